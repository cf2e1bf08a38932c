# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing recovery from frame to frame. Times are in symbol periods of the receiver's clock."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._kernels import timing_error
from ...ndarrays import Complex
from ..framing import frame
from .carrier_recovery import Alignment
from .states import SLIP_DEVIATIONS, SLIP_SYMBOLS

# The clock's wander adds these variances to each frame's start and length.
_START_WANDER = 0.005**2
_LENGTH_WANDER = 0.002**2
# Timing is measured over each half of a frame, so even the first frame shows a clock offset.
FIRST_HALF, SECOND_HALF = slice(0, frame.SYMBOLS // 2), slice(frame.SYMBOLS // 2, None)
_HALVES = ((0.25, FIRST_HALF), (0.75, SECOND_HALF))
# Without decisions, timing is measured on the preamble and on each half of the pilots.
_PREAMBLE_MIDDLE = frame.PREAMBLE.stop / 2 / frame.SYMBOLS
_PILOTS = np.arange(frame.SYMBOLS - 1)[frame.PILOTS][1:].reshape(2, -1)
_PILOT_MIDDLES = (_PILOTS.mean(axis=1) / frame.SYMBOLS).tolist()
_LEAST_VARIANCE = 0.002**2
# The blind estimate reads this many points a symbol, and divides the frame into this many parts.
BLIND_PHASES, _BLIND_PARTS = 4, 15
_BLIND_VARIANCE = 0.02**2
# Before the first frame, the clock offset is taken to have a standard deviation of 60 ppm.
_LENGTH_VARIANCE = (60e-6 * frame.SYMBOLS) ** 2


class Slip(NamedTuple):
    """How many symbols late a frame was sampled, and the `limit` that noise and wander explain."""

    lateness: float
    limit: float


class TimingRecovery(NamedTuple):
    """A Kalman filter on when a frame starts and how long it lasts.

    The covariance is stored once, because rounding would make a matrix asymmetric, and the filter
    would then diverge.
    """

    start: float
    length: float = frame.SYMBOLS
    start_variance: float = 0.3**2
    length_variance: float = _LENGTH_VARIANCE
    covariance: float = 0.0

    @property
    def end(self) -> float:
        """When the next frame starts."""
        return self.start + self.length

    @property
    def step(self) -> float:
        """The time from one symbol to the next."""
        return self.length / frame.SYMBOLS

    def corrected(self, seen: Alignment, rolloff: float) -> TimingRecovery:
        """The Kalman update, from a frame that was sampled with this clock."""
        clock = self
        for middle, (lateness, variance) in _measurements(seen, rolloff):
            clock = clock._updated(middle, self.start + middle * self.length - lateness, variance)
        return clock

    def with_blind_length(self, rows: Complex) -> TimingRecovery:
        """The clock with its rate estimated without decisions (Oerder and Meyr).

        The signal's power has a line at the symbol rate, whose phase is the timing. A clock offset
        makes the phase drift. Without this estimate, decisions at the end of a first frame fail.

        Args:
            rows: The frame as this clock samples it, shape (BLIND_PHASES, SYMBOLS).
        """
        line = np.exp(2j * np.pi * np.arange(BLIND_PHASES) / BLIND_PHASES) @ np.abs(rows) ** 2
        # The parts are overlapping Hann windows, because sharp ends would add noise of their own.
        halves = line.reshape(_BLIND_PARTS + 1, -1)
        rising = np.sin(np.linspace(0, np.pi / 2, halves.shape[1])) ** 2
        delays = np.unwrap(np.angle(halves[:-1] @ rising + halves[1:] @ (1 - rising))) / (2 * np.pi)
        times = (np.arange(_BLIND_PARTS) - (_BLIND_PARTS - 1) / 2) / (_BLIND_PARTS + 1)
        drift = float(times @ delays / (times @ times))
        variance = float(2 * np.var(delays - drift * times) / (times @ times)) + _LEAST_VARIANCE
        # The line is weak for a small roll-off, and then the estimate counts for little.
        trust = _LENGTH_VARIANCE / (_LENGTH_VARIANCE + variance)
        # The added variance lets later decisions correct the blind estimate.
        spread = _LENGTH_VARIANCE * (1 - trust) + _BLIND_VARIANCE
        return TimingRecovery(self.start, self.length + trust * drift, length_variance=spread)

    def slip(self, seen: Alignment, part: slice, rolloff: float) -> Slip | None:
        """The slip in this `part` of a frame, or None if noise and wander explain its timing.

        Dropped samples move the timing in one step, which the filter would take frames to follow.
        """
        lateness, variance = _lateness(seen, part, rolloff)
        limit = SLIP_SYMBOLS + SLIP_DEVIATIONS * math.sqrt(variance + self.start_variance)
        return Slip(lateness, limit) if abs(lateness) > limit else None

    def advanced(self) -> TimingRecovery:
        """The prediction for the next frame."""
        return TimingRecovery(
            self.end,
            self.length,
            self.start_variance + 2 * self.covariance + self.length_variance + _START_WANDER,
            self.length_variance + _LENGTH_WANDER,
            self.covariance + self.length_variance,
        )

    def _updated(self, fraction: float, position: float, variance: float) -> TimingRecovery:
        """The update for the measured `position` of the point `fraction` into the frame."""
        with_start = self.start_variance + fraction * self.covariance
        with_length = self.covariance + fraction * self.length_variance
        total = with_start + fraction * with_length + variance
        innovation = (position - self.start - fraction * self.length) / total
        return TimingRecovery(
            self.start + with_start * innovation,
            self.length + with_length * innovation,
            self.start_variance - with_start**2 / total,
            self.length_variance - with_length**2 / total,
            self.covariance - with_start * with_length / total,
        )


def _measurements(seen: Alignment, rolloff: float) -> list[tuple[float, tuple[float, float]]]:
    """Each part's middle as a fraction of the frame, with its timing error and that variance."""
    if not seen.by_pilots:
        return [(middle, _lateness(seen, part, rolloff)) for middle, part in _HALVES]
    # A pilot's neighbours are unknown, so their received values stand in for decisions.
    symbols, count, slope = seen.levelled, _PILOTS.shape[1], _slope(rolloff)
    errors = symbols[_PILOTS] - seen.reference[_PILOTS]
    sums = (errors * (symbols[_PILOTS + 1] - symbols[_PILOTS - 1]).conj()).real.sum(axis=1)
    noise = 1 / seen.levelled_sinr
    variance = noise * (1 + noise) / (count * slope**2) + _LEAST_VARIANCE
    halves = [(min(max(each / (count * slope), -1), 1), variance) for each in sums.tolist()]
    at_start = (_PREAMBLE_MIDDLE, _lateness(seen, frame.PREAMBLE, rolloff))
    return [at_start, *zip(_PILOT_MIDDLES, halves, strict=True)]


def _lateness(seen: Alignment, part: slice, rolloff: float) -> tuple[float, float]:
    """The timing error over part of a frame, and its variance.

    This is the Mueller and Muller detector: sampling late lets in more of the next symbol and
    less of the last.
    """
    error, count = timing_error(seen.levelled[part], seen.reference[part])
    slope, count = _slope(rolloff), max(count, 1)
    variance = 1 / (seen.levelled_sinr * count * slope**2) + _LEAST_VARIANCE
    return min(max(error / (count * slope), -1), 1), variance


@cache
def _slope(rolloff: float) -> float:
    """Twice the raised cosine's slope one symbol from its peak."""
    return math.pi / 2 * float(np.sinc(rolloff + 0.5) + np.sinc(rolloff - 0.5))
