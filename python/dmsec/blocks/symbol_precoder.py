# SPDX-License-Identifier: GPL-3.0-or-later
"""The Symbol Precoder block."""

import warnings
from collections.abc import Sequence

from ..design import precoder_for
from ..errors import DesignWarning
from ..ndarrays import Complex
from ..phy.tx import modulator
from ..phy.tx.input_check import InputCheck, symbol_faults
from ..phy.tx.redesign import Design
from ..precoding import Precoder
from ..scenario import Scenario, check_scenario
from .precoding_block import PrecodingBlock


class symbol_precoder(PrecodingBlock):
    """Precodes the users' symbols and adds artificial noise (AN), for use with your own modem.

    For each symbol period it gives  s = beams d + noise z,  of total power 1, with d the K users'
    unit-power symbols and z Gaussian values from AES-256. It has K inputs and N outputs, and it
    neither shapes, backs off nor clips. The secret mode's bound needs a :class:`transmitter`.

    The AN is white, so it does not protect samples that are already shaped or oversampled. The
    block warns of those, which need a :class:`waveform_precoder`.

    Args:
        scenario: The array and the users.
        precoder: By default the scenario's design. `update` replaces it during a run.
        seed: Makes the AN repeatable, and so no longer secret: a secret stream is refused.
            None takes the key from the operating system.
    """

    def __init__(
        self, scenario: Scenario, precoder: Precoder | None = None, seed: int | None = None
    ) -> None:
        check_scenario(scenario)
        precoder = precoder_for(scenario, precoder)
        kernel = modulator.symbol_modulator(precoder, seed)
        super().__init__("dmsec_symbol_precoder", Design(scenario, precoder), kernel, 1, seed)
        self._inputs = InputCheck(len(scenario.users), 1, symbol_faults)

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        count = super().process(inputs, outputs)
        self._inputs.add(inputs, count)
        return count

    def finish(self) -> None:
        self._inputs.finish()

    def _begin_secret(self) -> None:
        message = (
            "the secret mode's bound does not hold on the air behind a Symbol Precoder. Once its "
            "symbols are shaped, one antenna can cancel their artificial noise. Use a Transmitter"
        )
        warnings.warn(message, DesignWarning, stacklevel=2)
