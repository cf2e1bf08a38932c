# SPDX-License-Identifier: GPL-3.0-or-later
"""The filters that confine the Waveform Precoder's artificial noise (AN) to the signal's band.

White noise is drawn at the sample rate over a power of two: the lowest such rate that holds the
band and its skirts. One sharp low-pass filter shapes it, and short half-band filters then double
its rate until that is the sample rate. Every image falls in a stop band, so the AN is stationary.
lib/tx/band_noise.cc runs the filters.
"""

import math

import numpy as np
from scipy.special import roots_legendre

from ...errors import InputError
from ...ndarrays import Real

_LEAST_SHARE = 1e-6

# In bandwidths from the carrier: where the sharp filter is 6 dB down, and where it stops.
_CUTOFF, _STOP = 0.547, 0.64
# What Kaiser's formulas are asked for, in dB. Short filters fall well short of it.
_SHARP_DB, _HALF_BAND_DB = 56.0, 90.0
# Enough Gauss-Legendre nodes for the ripples of the sharp filter.
_NODES = 64


def stages(share: float) -> list[tuple[int, list[float]]]:
    """Each filter's interpolation factor and taps, for `share` = bandwidth B / sample rate.

    From white noise of unit variance they make noise with a power of 1 within |f| ≤ B/2. It is
    about 1 dB down at B/2, and at least 50 dB down from 0.64 B on.
    """
    if not _LEAST_SHARE <= share <= 1:
        raise InputError(
            f"the bandwidth must be from {_LEAST_SHARE:g} to 1 times the sample rate, not {share:g}"
        )
    doublings = max(math.floor(-math.log2(2 * _STOP * share)), 0)
    # The bandwidth over the rate of each filter's output.
    sharp, *rest = shares = share * 2.0 ** np.arange(max(doublings, 1))[::-1]
    filters = [_low_pass(_CUTOFF * sharp, _STOP * sharp, _SHARP_DB)]
    filters += [_low_pass(0.25, 0.5 - _STOP * each, _HALF_BAND_DB) for each in rest]

    factor = 2 if doublings else 1
    filters = [factor * taps for taps in filters]
    # Interpolating by 2 divides the density by 4 and doubles the rate that it is spread over.
    power = shares[0] / factor * _mean_gain(filters, shares) / factor ** (2 * len(rest))
    filters[0] /= math.sqrt(power)
    return [(factor, taps.tolist()) for taps in filters]


def _low_pass(cutoff: float, stop: float, attenuation_db: float) -> Real:
    """A Kaiser-windowed sinc of unit gain, which spares importing scipy.signal.

    Frequencies are in cycles a sample. With no room for a cutoff, the filter passes everything.
    """
    if cutoff >= 0.5:
        return np.ones(1)
    half = math.ceil((attenuation_db - 7.95) / (2.285 * 8 * math.pi * (stop - cutoff)))
    window = np.kaiser(2 * half + 1, 0.1102 * (attenuation_db - 8.7))
    taps: Real = np.sinc(2 * cutoff * np.arange(-half, half + 1)) * window
    return taps / taps.sum()


def _mean_gain(filters: list[Real], shares: Real) -> float:
    """The mean of the cascade's |H(f)|² over |f| ≤ B/2."""
    nodes, weights = roots_legendre(_NODES)
    for taps, share in zip(filters, shares, strict=True):
        weights = weights * np.abs(np.polyval(taps, np.exp(1j * np.pi * share * nodes))) ** 2
    return float(weights.sum() / 2)
