# SPDX-License-Identifier: GPL-3.0-or-later
"""The Transmitter block."""

from collections.abc import Sequence

from ..design import Precoder, precoder_for
from ..link import modulation
from ..ndarrays import Complex
from ..scenario import Scenario
from .base import Block


class transmitter(Block):
    """K streams of unit-power symbols in; N streams of shaped samples, with AN, out.

    `precoder` defaults to the scenario's design. A `seed` makes the AN repeatable, and so no
    longer secret. `backoff` is the amplitude factor that keeps the outputs inside +-1.
    """

    def __init__(
        self, scenario: Scenario, precoder: Precoder | None = None, seed: int | None = None
    ) -> None:
        waveform = scenario.waveform
        super().__init__(
            "dmsec_transmitter", len(scenario.users), scenario.array.elements, waveform.samp_rate
        )
        precoder = precoder_for(scenario, precoder)
        self.backoff = modulation.backoff(precoder, waveform)
        self._modulator = modulation.sample_modulator(precoder, waveform, seed)
        self._sps = waveform.sps
        self._symbols = self._clipped = 0
        self.set_relative_rate(self._sps, 1)
        self.set_output_multiple(self._sps)

    def symbols(self) -> int:
        """How many symbols of each stream it has sent."""
        return self._symbols

    def clipped(self) -> int:
        """How many samples, over all channels, had I or Q limited to +-1."""
        return self._clipped

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        count = min(len(inputs[0]), len(outputs[0]) // self._sps)
        self._clipped += self._modulator.process([stream[:count] for stream in inputs], outputs)
        self._symbols += count
        self.consume_each(count)
        return count * self._sps
