# SPDX-License-Identifier: GPL-3.0-or-later
"""Limits on impulsive noise, so that a few huge values can't outweigh all the others."""

import numpy as np

from .._kernels import peak
from ..ndarrays import Complex

# In median magnitudes. I or Q of Gaussian noise passes the first once in 10^8 values.
_CLICK, _LIMIT = 5, 1.4
_PROBES = 128
# In mean powers. No symbol counts for more than the second, so that one click is not a burst.
_BURST, _MOST_OF_ONE = 2.2, 5
_BLOCK = np.full(16, 1 / 16, np.float32)


def limit_clicks(values: Complex) -> Complex:
    """`values` with their magnitude limited to about the usual one, if there is a click in them."""
    probes = np.abs(values[:: max(len(values) // _PROBES, 1)])
    probes.partition(len(probes) // 2)
    median = float(probes[len(probes) // 2])
    if not median or peak(values) < _CLICK * median:
        return values
    limit = np.float32(_LIMIT * median)
    limited: Complex = values * (limit / np.maximum(np.abs(values), limit))
    return limited


def erase_bursts(symbols: Complex, power: float) -> Complex:
    """`symbols` with NaN in each block of 16 that is far louder than their mean `power` should be.

    The demapper takes NaN for an erasure, which harms a decoder far less than a wrong bit does.
    """
    powers = np.minimum(np.abs(symbols), (_MOST_OF_ONE * power) ** 0.5) ** 2
    is_loud = powers.reshape(-1, len(_BLOCK)) @ _BLOCK > _BURST * power
    if not is_loud.any():
        return symbols
    return np.where(is_loud.repeat(len(_BLOCK)), np.complex64(complex(np.nan, np.nan)), symbols)
