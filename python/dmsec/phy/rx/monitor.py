# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver for displays. It gives recent figures, and symbols with or without a lock."""

from dataclasses import replace

import numpy as np

from ...errors import check_number
from ...ndarrays import Complex
from ...scenario import Waveform
from .. import pulse
from ..framing import frame
from .ber_meter import BerMeter, Report
from .receiver import ReceivedFrame, Receiver
from .states import Observer

# A frame is reported up to a frame's time after its end, so a shorter memory would show no lock.
_LEAST_MEMORY = 2 * frame.SYMBOLS


class Monitor:
    """Remembers the frames of the last `window` seconds of the stream, and at least two frames."""

    def __init__(self, waveform: Waveform, user: int, window: float, observer: Observer) -> None:
        window = check_number("window", window, 0, 10, "seconds")
        self._memory = max(window * waveform.symbol_rate, _LEAST_MEMORY)
        self._waveform, self._user = waveform, user
        self._receiver = Receiver(waveform, user, observer)
        self._recent: list[ReceivedFrame] = []
        self._now = 0

    def push(self, samples: Complex) -> Complex:
        """Take a frame's time of samples, and return as many unit-power symbols as a payload has.

        The symbols are the newest frame's payload. With no lock they are the matched filter's
        unsynchronised output.
        """
        self._now += frame.SYMBOLS
        frames = self._recent + self._receiver.push(samples)
        self._recent = [each for each in frames if self._age(each) <= self._memory]
        if self._recent and self._age(self._recent[-1]) <= _LEAST_MEMORY:
            symbols = self._recent[-1].symbols[frame.PAYLOAD]
        else:
            positions = (
                np.arange(frame.PAYLOAD_SYMBOLS) + frame.PREAMBLE.stop
            ) * self._waveform.sps
            finite = np.where(np.isfinite(samples), samples, np.complex64(0))
            symbols = pulse.matched_filter(self._waveform).at(finite, positions.astype(float))
        level = np.sqrt(np.mean(np.abs(symbols.astype(complex)) ** 2))
        return (symbols / (level or 1)).astype(np.complex64)

    def report(self) -> Report:
        """The figures of the remembered frames. Another thread may be in `push`."""
        meter = BerMeter(self._waveform, self._user)
        for received in self._recent:
            # The earlier copy of a repeat may have left the window.
            if not received.repeat_of:
                meter.add(received)
        report = meter.report(self._receiver.bad_samples)
        # Frames that were sent before the window do not count as missed.
        missed = report.frames_missed - (report.first_frame or 0)
        return replace(report, frames_missed=max(missed, 0))

    def _age(self, received: ReceivedFrame) -> float:
        return self._now - (received.start + frame.SYMBOLS)
