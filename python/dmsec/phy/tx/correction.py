# SPDX-License-Identifier: GPL-3.0-or-later
"""The correction of the transmit chains: a complex gain and a fractional delay for each."""

import math
from dataclasses import dataclass

import numpy as np

from ...ndarrays import Complex, Real
from ..pulse import INTERPOLATOR_TAPS, windowed_sinc

# A delayed pulse is kept to within this many samples of each of its ends. What lies further out
# is the interpolator's ringing at the cut ends, near half the sample rate.
_RINGING_SAMPLES = 1
# In a fit, an error beyond the band counts this much.
_OUTSIDE_WEIGHT = 1e-6


@dataclass(frozen=True, eq=False)
class Correction:
    """Channel n is multiplied by `gains[n]` and advanced by `advances[n]` samples; shape (N,).

    To stay causal, a correction with any advance also delays all channels alike.
    """

    gains: Complex
    advances: Real

    def filters(self) -> Real:
        """The FIR filter of each channel, shape (N, n), for samples that are already shaped."""
        if not self.advances.any():
            return np.ones((len(self.gains), 1))
        return windowed_sinc(np.arange(2 * self._latency + 1) - self._delays[:, None])

    def pulses(self, taps: Real, ringing: int = _RINGING_SAMPLES) -> Real:
        """The pulse `taps` through each channel's filter, shape (N, n).

        Shaping with these corrects the delays at next to no cost, because each ends within
        `ringing` samples of where the delayed `taps` end. Its other values are zeros.
        """
        pulses = np.array([np.convolve(taps, each) for each in self.filters()])
        first, last = np.flatnonzero(taps)[[0, -1]]
        times = np.arange(pulses.shape[1]) - self._delays[:, None]
        return pulses * (times > first - ringing) * (times < last + ringing)

    def fitted(self, taps: Real, ringing: int, edge: float) -> Real:
        """Like `pulses`, but a least-squares fit up to `edge` cycles a sample, and not a cut.

        This suits taps that have power near half the sample rate, and so would ring for long.
        """
        whole, fitted = self.pulses(taps, len(taps) + 2 * self._latency), self.pulses(taps, ringing)
        lags = np.subtract.outer(*[np.arange(whole.shape[1])] * 2)
        weights = 2 * edge * np.sinc(2 * edge * lags) + _OUTSIDE_WEIGHT * (lags == 0)
        for row, wanted in zip(fitted if self.advances.any() else (), whole, strict=False):
            kept = slice(*np.flatnonzero(row)[[0, -1]] + [0, 1])
            row[kept] = np.linalg.solve(weights[kept, kept], weights[kept] @ wanted)
        return fitted

    @property
    def _latency(self) -> int:
        most = np.abs(self.advances).max()
        return INTERPOLATOR_TAPS // 2 + math.ceil(most) if most else 0

    @property
    def _delays(self) -> Real:
        return self._latency - self.advances


def scaling(elements: int, amplitude: float) -> Correction:
    """The correction that only scales all channels alike."""
    return Correction(np.full(elements, amplitude, complex), np.zeros(elements))
