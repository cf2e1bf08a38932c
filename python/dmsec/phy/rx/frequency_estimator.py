# SPDX-License-Identifier: GPL-3.0-or-later
"""Frequency estimation from the peak of a zero-padded FFT, and tones that remove an offset."""

import numpy as np

from ..._kernels import periodogram_peak
from ...ndarrays import Complex

_BLOCK = 16


def tone(frequency: float, count: int) -> Complex:
    """exp(2 pi j frequency n) for n below `count`, from two short tables."""
    step = 2j * np.pi * frequency
    fine = np.exp(step * np.arange(128)).astype(np.complex64)
    coarse = np.exp(step * np.arange(0, count, 128)).astype(np.complex64)
    return (coarse[:, None] * fine).ravel()[:count]


def strongest_tone(values: Complex, limit: float) -> float:
    """Return the frequency f, within +-`limit`, that maximises |Σ values[n] exp(-2πj f n)|.

    Args:
        values: A slow tone in noise, such as symbols with their modulation removed; shape (n,),
            with n a multiple of 16.
        limit: Cycles a value, well below 1/32. The result has the same unit.
    """
    sums = values.reshape(-1, _BLOCK).sum(axis=1)
    size = 4 ** (((len(sums) - 1).bit_length() + 1) // 2 + 2)
    return periodogram_peak(sums, max(size, 256), limit * _BLOCK)[0] / _BLOCK
