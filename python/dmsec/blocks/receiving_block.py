# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Receiver and the Link Monitor share: any input rate, four outputs and the lock log."""

import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from ..errors import check_integer
from ..ndarrays import Complex
from ..phy.framing import frame
from ..phy.resampler import Resampler
from ..phy.rx.ber_meter import Report
from ..phy.rx.states import Event, State
from ..scenario import Scenario, check_scenario
from .base import CALLED_PRODUCE, Block

# The manual documents this name, so it must not follow the module's.
LOCK_LOG = logging.getLogger("gnuradio.dmsec.lock")
# The outputs are the symbols, the BER, the SINR in dB and the lock.
_OUTPUTS = (np.complex64, np.float32, np.float32, np.float32)


class ReceivingBlock(Block):
    """A subclass writes `take` and `current_report`, and receives at `resampler.waveform`.

    The BER, SINR and lock outputs each give one item for each frame's time of input, with or
    without a lock. A figure that is not being measured is NaN.
    """

    def __init__(self, name: str, scenario: Scenario, user: int, samp_rate: float | None) -> None:
        check_scenario(scenario)
        super().__init__(name, 1, _OUTPUTS, scenario.waveform.symbol_rate, optional_outputs=True)
        self.user = check_integer("user", user, 0, len(scenario.users) - 1)
        self.resampler = Resampler(scenario.waveform, samp_rate)
        self.frame_samples = frame.SYMBOLS * self.resampler.waveform.sps
        self._input_rate = samp_rate or scenario.waveform.samp_rate
        self._until_reading = self.frame_samples
        self._waiting: list[NDArray[Any]] = []
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def take(self, samples: Complex) -> list[Complex]:
        """Receive the next resampled samples, and return symbols for the first output."""
        raise NotImplementedError

    def current_report(self) -> Report:
        """The figures for the other outputs. The report has no lock once the signal has gone."""
        raise NotImplementedError

    def has_output(self) -> bool:
        return any(map(len, self._waiting))

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        if not self.has_output():
            samples = self.resampler.push(inputs[0])
            if len(outputs) > 1:
                symbols, readings = self._take_with_readings(samples)
            else:
                symbols, readings = self.take(samples), []
            self.consume_each(len(inputs[0]))
            if not outputs:
                return 0
            columns = np.array(readings, np.float32).reshape(-1, len(_OUTPUTS) - 1).T
            self._waiting = [np.concatenate(symbols or [samples[:0]]), *columns][: len(outputs)]
        for port, output in enumerate(outputs):
            ready, self._waiting[port] = np.split(self._waiting[port], [len(output)])
            output[: len(ready)] = ready
            self.produce(port, len(ready))
        return CALLED_PRODUCE

    def _log_transition(self, source: State, event: Event) -> None:
        if not LOCK_LOG.isEnabledFor(logging.INFO):
            return
        # The first frame may seem to start a fraction of a symbol before the stream.
        seconds = max(event.position, 0) / self.resampler.waveform.symbol_rate
        position = f"sample {round(seconds * self._input_rate)} ({seconds:.6f} s)"
        change = f"{source.value} -> {event.transition.target_from(source).value}"
        LOCK_LOG.info(f"{self.alias()}, user {self.user}, {position}: {change}: {event.cause()}.")

    def _take_with_readings(self, samples: Complex) -> tuple[list[Complex], list[list[float]]]:
        symbols, readings = [], []
        while len(samples):
            piece, samples = np.split(samples, [self._until_reading])
            symbols += self.take(piece)
            self._until_reading -= len(piece)
            if not self._until_reading:
                self._until_reading = self.frame_samples
                report = self.current_report()
                figures = (report.ber, report.sinr_db, report.locked)
                readings.append([math.nan if each is None else each for each in figures])
        return symbols, readings
