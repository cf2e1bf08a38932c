# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the samples that an overloaded converter clipped, at any scale.

A converter's limits, or rails, may differ from the limits of the samples' type: 12 bits may be
stored in the low bits of 16, and floats have no limit. A rail is therefore recognised as an extreme
value that many samples share.
"""

from collections.abc import Iterator

import numpy as np

from ...ndarrays import Complex, Real

# The search for rails uses about _PROBED samples of a piece. The strides are prime, so that the
# probed samples don't all fall on one phase of the symbols.
_PROBED, _STRIDES = 8192, (1, 3, 7, 11, 17, 23, 31, 61, 127)
# A rail is the median of the extremes of this many groups, so one spike can't hide the rail.
_GROUPS = 13
# Unfiltered 64-QAM has this many distinct values along each edge, and is not clipped.
_MOST_LEVELS = 8
# The last step of an 8-bit converter is at 127/128.
_FULL_SCALE = 0.99


def count_clipped(samples: Complex) -> int:
    """Return how many of one channel's `samples`, shape (n,), have their I or Q on a rail."""
    stride = next((each for each in _STRIDES if len(samples) < 1.5 * _PROBED * each), _STRIDES[-1])
    probed = np.ascontiguousarray(samples[::stride])
    probed = probed[np.isfinite(probed)]
    if len(probed) < _GROUPS:
        return 0
    groups = probed[: len(probed) // _GROUPS * _GROUPS].reshape(-1, _GROUPS).T
    on_rails = [
        whole == rail
        for whole, part, other in (
            (samples.real, groups.real, groups.imag),
            (samples.imag, groups.imag, groups.real),
        )
        for rail in _find_rails(part.copy(), other)
    ]
    return int(np.count_nonzero(np.any(on_rails, axis=0))) if on_rails else 0


def count_at_full_scale(samples: Complex) -> int:
    """Return how many samples reach +-1. One is enough, but the converter's range must be +-1."""
    sizes = np.maximum(np.abs(samples.real), np.abs(samples.imag))
    return int(np.count_nonzero(sizes >= _FULL_SCALE)) if sizes.max(initial=0) <= 1 else 0


def _find_rails(part: Real, other: Real) -> Iterator[float]:
    """Yield the values at which `part` is clipped. One of `part` and `other` is I, and one is Q."""
    low = float(np.sort(part.min(axis=1))[_GROUPS // 2])
    high = float(np.sort(part.max(axis=1))[_GROUPS // 2])
    for rail in (low, high) if low < high else ():
        if np.count_nonzero(on_rail := part == rail) <= _MOST_LEVELS:
            continue
        beside = other[on_rail].astype(float)
        if np.count_nonzero(part < low if rail == low else part > high) > len(beside) / 2:
            continue
        inner, counts = np.unique(part[(low < part) & (part < high)], return_counts=True)
        # A signal that is coarsely quantised, but not clipped, has as many samples on the next
        # step.
        if len(inner) and len(beside) < 2 * counts[0 if rail == low else -1]:
            continue
        # If the signal far exceeds the converter's range, few samples remain between the rails.
        is_saturated = counts.sum() < len(beside) / 10 and (
            len(inner) > 1 or _is_integer_maximum(high)
        )
        is_varied = len(np.unique(beside)) > _MOST_LEVELS
        if is_saturated or (is_varied and not _is_clean_tone(part, other, (low + high) / 2)):
            yield rail


def _is_integer_maximum(value: float) -> bool:
    """Return whether this is the highest value of an integer type, after scaling to +-1."""
    return _FULL_SCALE <= value < 1


def _is_clean_tone(part: Real, other: Real, centre: float) -> bool:
    """Recognise a noiseless tone by its constant envelope, since it also dwells at its peaks."""
    envelope = np.hypot(part.astype(float) - centre, other - (other.min() / 2 + other.max() / 2))
    envelope = envelope[(part != 0) | (other != 0)]
    return bool(envelope.std() < 0.03 * envelope.mean())
