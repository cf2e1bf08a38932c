# SPDX-License-Identifier: GPL-3.0-or-later
"""The Symbol Precoder block."""

from collections.abc import Sequence

from ..design import Precoder, precoder_for
from ..link import modulation
from ..ndarrays import Complex
from ..scenario import Scenario
from .base import Block


class symbol_precoder(Block):
    """K streams of unit-power symbols in; N streams of beams d + noise z out, of total power 1.

    For use with your own modem: it neither shapes, backs off nor clips. `precoder` defaults to
    the scenario's design. A `seed` makes the AN repeatable, and so no longer secret.
    """

    def __init__(
        self, scenario: Scenario, precoder: Precoder | None = None, seed: int | None = None
    ) -> None:
        super().__init__(
            "dmsec_symbol_precoder",
            len(scenario.users),
            scenario.array.elements,
            scenario.waveform.symbol_rate,
        )
        self._modulator = modulation.symbol_modulator(precoder_for(scenario, precoder), seed)

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        count = min(len(inputs[0]), len(outputs[0]))
        self._modulator.process([stream[:count] for stream in inputs], outputs)
        self.consume_each(count)
        return count
