# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a frame that was cut by a gap from one that is merely noisy."""

import numpy as np

from ..ndarrays import Complex

# Short stretches catch a brief gap in a strong signal, and long ones a gap in a weak signal.
_STRETCHES = (128, 512, 2048)
# The signal is gone where a correlation strength this high shows as one this low.
_EXPECTED_STRENGTH = 50
_ABSENT_STRENGTH = 8


def has_dropout(symbols: Complex, reference: Complex) -> bool:
    """Whether `reference` is plainly there in one stretch of `symbols`, and gone in another.

    Noise, however strong, only makes a stretch inconclusive, so a bad frame's errors still count.
    """
    products = symbols * reference.conj()
    counts = np.maximum(_stretch_sums(np.abs(reference) ** 2), 1e-3)
    totals = np.abs(_stretch_sums(products))
    energies = _stretch_sums(np.abs(products) ** 2)

    spreads = np.sqrt(np.maximum(energies - totals**2 / counts, 0))
    least_gain = max(float(((totals - 4 * spreads) / counts).max()), 0)
    expected = (counts > 1) & ((least_gain * counts) ** 2 > _EXPECTED_STRENGTH * energies)
    return bool(np.any(expected & (totals**2 <= _ABSENT_STRENGTH * energies)))


def _stretch_sums(values: Complex) -> Complex:
    shortest = values.reshape(-1, _STRETCHES[0]).sum(axis=1)
    return np.concatenate(
        [shortest.reshape(-1, size // _STRETCHES[0]).sum(axis=1) for size in _STRETCHES]
    )
