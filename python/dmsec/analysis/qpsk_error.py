# SPDX-License-Identifier: GPL-3.0-or-later
"""The probability that binary interferers and Gaussian noise flip a decision."""

import itertools
import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from ..ndarrays import Complex, Real

_MOST_ENUMERATED = 10
_LOG_SMALLEST = math.log(1e-300)
_TERMS_AT_ONCE = 1 << 20
# The work grows with interference over noise, so noise counts as at most 60 dB below its peak.
_MOST_REACH = 1000
_NODES_AT_ONCE = 4096


def error_probability(margins: Real, interferers: Real) -> Real:
    """P(margin + sum of +-interferer + n < 0), for standard normal n and equally likely signs.

    `margins` has shape (A,) and `interferers` (A, J). Returns shape (A,).
    """
    if interferers.shape[1] > _MOST_ENUMERATED:
        return np.array([_by_inversion(*case) for case in zip(margins, interferers, strict=True)])
    signs = np.array(list(itertools.product((-1.0, 1.0), repeat=interferers.shape[1])))
    parts = np.array_split(np.arange(len(margins)), 1 + len(margins) * len(signs) // _TERMS_AT_ONCE)
    return np.concatenate(
        [ndtr(-(margins[part, None] + interferers[part] @ signs.T)).mean(axis=1) for part in parts]
    )


def _by_inversion(margin: float, interferers: Real) -> float:
    """Invert the moment-generating function M, where the 2^J sign patterns are too many.

    P is the integral of M(s) / (2 pi j s) up a vertical line. Through the saddle point there is
    little cancellation, so even tiny probabilities keep their relative accuracy.
    """
    sizes = np.abs(interferers)
    scale = min(1, _MOST_REACH / (sizes.sum() + 1))
    margin, sizes = margin * scale, sizes * scale
    reach = float(sizes.sum())

    def slope(s: float) -> float:
        return s - margin - 1 / s + float(np.sum(sizes * np.tanh(s * sizes)))

    def log_transform(s: Complex) -> Complex:
        log_cosh_rest = np.log((1 + np.exp(-2 * np.outer(s, sizes))) / 2).sum(axis=1)
        return s * (s / 2 - margin + reach) + log_cosh_rest

    saddle = brentq(slope, 1 / (reach + 2), margin + 2)
    log_bound = log_transform(np.array([saddle], complex))[0].real
    if log_bound < _LOG_SMALLEST:
        return 0.0
    # The trapezoid rule aliases the distribution with this period; push both images below 1e-15.
    period = max((35 - log_bound) / saddle, reach + 2 * saddle + 10)
    step = 2 * math.pi / period
    nodes = saddle + 1j * np.arange(step / 2, 9, step)
    total = sum(
        np.sum(np.exp(log_transform(part)) / part).real
        for part in np.array_split(nodes, 1 + len(nodes) // _NODES_AT_ONCE)
    )
    return float(total * step / math.pi)
