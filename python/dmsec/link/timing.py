# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol timing from frame to frame. Times are in symbol periods of the receiver's clock."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..ndarrays import Complex, Real
from . import frame

_FRACTIONS = np.arange(frame.SYMBOLS) / frame.SYMBOLS
# Variances of a frame's start and length: at acquisition, and added by each frame's wander.
_PRIOR = np.diag([0.3**2, (30e-6 * frame.SYMBOLS) ** 2])
_WANDER = np.diag([0.005**2, 0.002**2])
_NEXT_FRAME = np.array([[1.0, 1.0], [0.0, 1.0]])
# Timing is measured over each half of a frame, which shows a clock offset in the very first.
_HALVES = np.array([[1.0, 0.25], [1.0, 0.75]])
_LEAST_VARIANCE = 0.002**2


@dataclass(frozen=True)
class FrameClock:
    """A Kalman filter on when a frame starts and how long it lasts."""

    start: float
    length: float = frame.SYMBOLS
    covariance: Real = field(default_factory=_PRIOR.copy)

    @property
    def end(self) -> float:
        """When the next frame starts."""
        return self.start + self.length

    def positions(self) -> Real:
        """The centre of each symbol, shape (SYMBOLS,)."""
        return self.start + self.length * _FRACTIONS

    def corrected(
        self, symbols: Complex, reference: Complex, sinr: float, rolloff: float
    ) -> FrameClock:
        """The clock after seeing unit-gain `symbols`, taken at `positions`, beside those sent.

        Sampling late lets in more of the next symbol and less of the last (Mueller and Muller).
        """
        lagged = reference.conj()
        pairs = np.append(lagged[1:] * lagged[:-1] != 0, False).reshape(2, -1)
        errors = np.append((symbols[:-1] * lagged[1:] - symbols[1:] * lagged[:-1]).real, 0)
        counts = pairs.sum(axis=1)
        # Twice the raised cosine's slope one symbol from its peak.
        slope = math.pi / 2 * (np.sinc(rolloff + 0.5) + np.sinc(rolloff - 0.5))
        lateness = np.clip((errors.reshape(2, -1) * pairs).sum(axis=1) / (counts * slope), -1, 1)
        variances = 1 / (sinr * counts * slope**2) + _LEAST_VARIANCE

        shared = self.covariance @ _HALVES.T
        gain = shared @ np.linalg.inv(_HALVES @ shared + np.diag(variances))
        start, length = (np.array([self.start, self.length]) - gain @ lateness).tolist()
        return FrameClock(start, length, self.covariance - gain @ shared.T)

    def advanced(self) -> FrameClock:
        """The prediction for the next frame."""
        covariance = _NEXT_FRAME @ self.covariance @ _NEXT_FRAME.T + _WANDER
        return FrameClock(self.end, self.length, covariance)
