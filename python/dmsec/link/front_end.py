# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's window on the sample stream, read through the matched filter."""

import math

import numpy as np

from ..ndarrays import Complex, Real
from ..scenario import Waveform
from . import pulse
from .carrier import tone


class FrontEnd:
    """Holds recent samples. Positions count symbol periods from the start of the stream."""

    def __init__(self, waveform: Waveform) -> None:
        self._sps = waveform.sps
        self._filter = pulse.matched_filter(waveform)
        self.reach = pulse.span(waveform) / 2 + 2
        self._samples: Complex = np.zeros(0, np.complex64)
        self._first = 0
        self.bad_samples = 0

    @property
    def end(self) -> float:
        """The position just past the newest sample."""
        return (self._first + len(self._samples)) / self._sps

    def append(self, samples: Complex) -> None:
        """Add samples. One that is NaN or infinite is counted and taken as zero."""
        samples = np.ascontiguousarray(samples, np.complex64)
        if not np.isfinite(samples.view(np.float32)).all():
            finite = np.isfinite(samples)
            self.bad_samples += int(np.count_nonzero(~finite))
            samples = np.where(finite, samples, np.complex64(0))
        self._samples = np.concatenate([self._samples, samples])

    def forget_before(self, position: float) -> None:
        """Drop the samples that no read from `position` on will need."""
        spent = min(self._index(position - self.reach), len(self._samples))
        self._samples = self._samples[spent:]
        self._first += spent

    def read(self, positions: Real, frequency: float = 0.0) -> Complex:
        """The filter's output at rising `positions`, after removing `frequency` (cycles a symbol).

        Each read is scaled by its own peak, so that no input level overflows what follows.
        """
        start = self._index(positions[0] - self.reach)
        parts = self._samples[start : self._index(positions[-1] + self.reach)].view(np.float32)
        peak = np.abs(parts).max(initial=np.finfo(np.float32).tiny)
        window = (parts / peak).view(np.complex64)
        if frequency:
            window *= tone(-frequency / self._sps, len(window))
        return self._filter.at(window, positions * self._sps - (self._first + start))

    def _index(self, position: float) -> int:
        return max(0, math.floor(position * self._sps) - self._first)
