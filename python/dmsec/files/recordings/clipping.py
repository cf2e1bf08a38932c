# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the samples that an overloaded converter clipped, at any scale.

A converter's limits need not be those of the samples' type: 12 bits may lie at the bottom of 16,
and floats have no limit at all. So a rail is recognised by the samples that pile up on it.
"""

from collections.abc import Iterator

import numpy as np

from ...ndarrays import Complex, Real

# Rails are sought in about this many samples of a piece. The strides are prime, so that they
# don't keep to one phase of the symbols.
_PROBED, _STRIDES = 8192, (1, 3, 7, 11, 17, 23, 31, 61, 127)
# A rail is the extreme of at least half of these groups, so a click beyond it doesn't hide it.
_GROUPS = 13
# Unfiltered 64-QAM has as many values along each of its edges.
_MOST_LEVELS = 8
# The last step of an 8-bit converter is at 127/128.
_FULL_SCALE = 0.99


def count_clipped(samples: Complex) -> int:
    """How many of one channel's `samples`, shape (n,), have their I or their Q on a rail."""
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
    """This finds even one clipped sample, but only where the converter's range is +-1."""
    sizes = np.maximum(np.abs(samples.real), np.abs(samples.imag))
    return int(np.count_nonzero(sizes >= _FULL_SCALE)) if sizes.max(initial=0) <= 1 else 0


def _find_rails(part: Real, other: Real) -> Iterator[float]:
    """The values at which `part` is clipped. It is I and `other` is Q, or the reverse."""
    low = float(np.sort(part.min(axis=1))[_GROUPS // 2])
    high = float(np.sort(part.max(axis=1))[_GROUPS // 2])
    for rail in (low, high) if low < high else ():
        if np.count_nonzero(on_rail := part == rail) <= _MOST_LEVELS:
            continue
        beside = other[on_rail].astype(float)
        if np.count_nonzero(part < low if rail == low else part > high) > len(beside) / 2:
            continue
        inner, counts = np.unique(part[(low < part) & (part < high)], return_counts=True)
        # A signal that is only coarsely quantised has as many samples on the next step.
        if len(inner) and len(beside) < 2 * counts[0 if rail == low else -1]:
            continue
        # Far beyond the converter's range, hardly a sample is left between the rails.
        is_saturated = counts.sum() < len(beside) / 10 and (
            len(inner) > 1 or _is_integer_maximum(high)
        )
        is_varied = len(np.unique(beside)) > _MOST_LEVELS
        if is_saturated or (is_varied and not _is_clean_tone(part, other, (low + high) / 2)):
            yield rail


def _is_integer_maximum(value: float) -> bool:
    """Whether this is the highest value of an integer type."""
    return _FULL_SCALE <= value < 1


def _is_clean_tone(part: Real, other: Real, centre: float) -> bool:
    """A tone without noise dwells at its peaks too, but its envelope is constant."""
    envelope = np.hypot(part.astype(float) - centre, other - (other.min() / 2 + other.max() / 2))
    envelope = envelope[(part != 0) | (other != 0)]
    return bool(envelope.std() < 0.03 * envelope.mean())
