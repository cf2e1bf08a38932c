# SPDX-License-Identifier: GPL-3.0-or-later
"""Filters that are evaluated between samples: the matched filter, and a fractional delay."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import i0

from .._kernels import PolyphaseFilter
from ..ndarrays import Real
from ..scenario import Waveform
from ..scenario.pulse import root_raised_cosine
from ..scenario.pulse import span as span
from ..scenario.pulse import taps as taps

INTERPOLATOR_TAPS = 24
_BANK_STEPS = 512


@cache
def matched_filter(waveform: Waveform) -> PolyphaseFilter:
    """The matched filter, as a polyphase bank that can be evaluated between samples."""
    length = 4 * math.ceil((span(waveform) * waveform.sps + 1) / 4)
    return filter_bank(lambda offsets: root_raised_cosine(waveform, offsets), length)


def filter_bank(response: Callable[[Real], Real], length: int) -> PolyphaseFilter:
    """Return a polyphase filter bank, which interpolates at any fraction of a sample.

    Args:
        response: The impulse response, as a function of time in samples from its centre.
        length: The number of taps in each branch.
    """
    fractions = np.linspace(0, 1, _BANK_STEPS + 1)[:, None]
    return PolyphaseFilter(response(np.arange(length) - (length - 1) // 2 - fractions))


def windowed_sinc(offsets: Real) -> Real:
    """Return the impulse response of a fractional delay at `offsets` samples from its centre.

    It is a sinc under a Kaiser window with β = 8, and is INTERPOLATOR_TAPS samples long.
    """
    inside = 1 - (2 * offsets / INTERPOLATOR_TAPS) ** 2
    return np.sinc(offsets) * i0(8 * np.sqrt(np.abs(inside))) / i0(8) * (inside > 0)
