# SPDX-License-Identifier: GPL-3.0-or-later
"""Cancels DC and other steady tones, after the matched filter."""

from typing import NamedTuple

import numpy as np

from ..._kernels import cancel_tones, periodogram_peak
from ...ndarrays import Complex
from .carrier_recovery import Alignment
from .frequency_estimator import tone

# A tone's periodogram peak must be this many times the mean. Noise exceeds this ratio in fewer than
# one frame of a million.
_LEAST_STRENGTH = 24


class Tone(NamedTuple):
    """A frequency in cycles a symbol, which is known only modulo one, and a power."""

    frequency: float
    power: float


def cancel(rows: Complex) -> list[Tone]:
    """Subtract, in place, the tones that stand out of the signal's own spectrum.

    Tones are found down to about -22 dBc. Each tone's amplitude is smoothed for as long as the
    amplitude stays steady.

    Args:
        rows: Symbol-spaced outputs of the matched filter at one or more timing phases; complex64
            of shape (phases, n), where n is a multiple of 16 and at least 4096.
    """
    return [Tone(*each) for each in cancel_tones(rows)]


def among(points: Complex) -> list[Tone]:
    """Return the tones that `cancel` finds at two points a symbol, shape (2 n,)."""
    return cancel(_as_rows(points))


def without(points: Complex) -> Complex:
    """Return such points without those tones."""
    cancel(rows := _as_rows(points))
    return rows.T.ravel()


def _as_rows(points: Complex) -> Complex:
    return np.array(points.reshape(-1, 2).T, np.complex64, order="C")


def find_weak(aligned: Alignment) -> tuple[Complex, list[Tone]]:
    """Return the tones that show once the signal is taken away: their sum, and each one.

    Tones are found down to about 22 dB below the noise, as dense constellations need. The caller
    subtracts the sum from the symbols as they were before carrier recovery.
    """
    is_known = aligned.reference != 0
    errors = (aligned.symbols - aligned.reference) / aligned.factors * is_known
    if aligned.by_pilots:
        return _strongest_steady(errors, int(np.count_nonzero(is_known)))
    rest = np.array([errors])
    found = cancel(rest)
    return errors - rest[0], found


def _strongest_steady(errors: Complex, known: int) -> tuple[Complex, list[Tone]]:
    """Fit one tone by least squares to `errors`, of which only `known` many are not zero."""
    frequency, power = periodogram_peak(errors, 4 * len(errors), 0.5)
    if power <= _LEAST_STRENGTH * np.vdot(errors, errors).real:
        return np.zeros_like(errors), []
    unit = tone(frequency, len(errors))
    amplitude = complex(np.vdot(unit, errors)) / known
    return amplitude * unit, [Tone(frequency, abs(amplitude) ** 2)]
