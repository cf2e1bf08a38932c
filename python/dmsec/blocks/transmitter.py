# SPDX-License-Identifier: GPL-3.0-or-later
"""The Transmitter block."""

from collections.abc import Sequence

import numpy as np
from gnuradio import gr

from ..design import precoder_for
from ..ndarrays import Complex
from ..phy import pulse
from ..phy.tx import modulator
from ..phy.tx.backlog import Backlog
from ..phy.tx.correction import Correction
from ..phy.tx.framing_check import FramingCheck
from ..phy.tx.redesign import Design
from ..precoding import Precoder
from ..scenario import Scenario, check_scenario
from .precoding_block import PrecodingBlock


class transmitter(PrecodingBlock):
    """Precodes the users' symbols, adds artificial noise (AN), and shapes the pulses.

    For each symbol period it forms  s = backoff · (beams d + noise z),  with d the K users'
    symbols and z Gaussian values from AES-256. Each of the N elements of s then passes the
    root-raised-cosine filter. The inputs are K streams of unit-power symbols, and the outputs N
    streams of samples with I and Q inside ±1.

    From the first secret frame on, it draws z for every sample and filters it to the signal's band,
    so that one antenna can't cancel it. It ends the run rather than send a secret frame under a
    design that the frame's randomness does not cover.

    Args:
        scenario: The array, the users and the waveform.
        precoder: By default the scenario's design. `update` replaces it during a run.
        seed: Makes the AN repeatable, and so no longer secret: a secret stream is refused.
            None takes the key from the operating system.

    Attributes:
        backoff: The amplitude factor that keeps the outputs inside ±1. Each design has its own.
    """

    def __init__(
        self, scenario: Scenario, precoder: Precoder | None = None, seed: int | None = None
    ) -> None:
        check_scenario(scenario)
        waveform = scenario.waveform
        precoder = precoder_for(scenario, precoder)
        kernel = modulator.sample_modulator(precoder, scenario, seed)
        super().__init__(
            "dmsec_transmitter", Design(scenario, precoder), kernel, waveform.sps, seed
        )
        self._framing = FramingCheck(len(scenario.users), gr.logger(self.name()).warn)
        self._correction: Correction | None = None
        # Where this run's samples are to be made, if not here, and where the last ones were.
        self._next_backlog: Backlog | None = None
        self._backlog: Backlog | None = None
        self._matrix_due: Complex | None = None
        # The last symbols of each stream, whose pulses may still be ringing.
        memory = pulse.span(waveform) + pulse.INTERPOLATOR_TAPS
        self._recent = np.zeros((len(scenario.users), memory), np.complex64)

    def clipped(self) -> int:
        """How many samples, over all channels, had I or Q limited to +-1.

        If the block feeds a USRP Array Sink and nothing else, the sink counts them instead.
        """
        return self._clipped

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        if (backlog := self._next_backlog) is not self._backlog:
            self._backlog, self._matrix_due = backlog, None
            self._apply_calibration(backlog.correction if backlog else None)
        written = super().process(inputs, outputs)
        count, memory = written // self._sps, self._recent.shape[1]
        self._framing.add(inputs, count)
        if not self._checked_db:
            newest = [stream[max(count - memory, 0) : count] for stream in inputs]
            self._recent = np.hstack([self._recent, newest])[:, -memory:]
        return written

    def finish(self) -> None:
        self._framing.finish()

    def stop(self) -> bool:
        self._next_backlog = None
        return super().stop()

    def _defer(self, correction: Correction) -> Backlog:
        """Leave this run's samples to the `corrector`, which calls this as the run starts."""
        self._next_backlog = Backlog(self._sps, correction)
        return self._next_backlog

    def _modulate(self, symbols: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        if not self._backlog:
            return super()._modulate(symbols, outputs)
        if len(symbols[0]):
            self._backlog.add(self._modulator, self._matrix_due, symbols)
            self._matrix_due = None
        return 0

    def _load(self, precoder: Precoder) -> None:
        precoder = modulator.triangular(precoder) if self._checked_db else precoder
        if self._backlog:
            self._matrix_due = modulator.mixing_matrix(precoder, self.backoff, self._chain_gains)
        else:
            super()._load(precoder)

    def _apply_calibration(self, correction: Correction | None) -> None:
        """Apply the chains' correction inside the kernel, replacing any earlier correction.

        The method is not public, because a flowgraph that also had a USRP Array Sink could then
        correct the samples twice.
        """
        scenario, precoder = self.design()
        self._correction = correction
        self._chain_gains = correction.gains if correction else np.ones_like(self._chain_gains)
        self._modulator = modulator.sample_modulator(precoder, scenario, self._seed, correction)
        # The next secret frame is checked again, and so the secret signal gets this correction.
        self._checked_db = {}

    def _begin_secret(self) -> None:
        scenario, precoder = self.design()
        self._modulator = modulator.secret_modulator(precoder, scenario, self._correction)
        shape = (scenario.array.elements, self._recent.shape[1] * self._sps)
        self._modulator.process(list(self._recent), list(np.empty(shape, np.complex64)))

    def _backoff_for(self, precoder: Precoder, scenario: Scenario) -> float:
        return modulator.backoff(precoder, scenario)
