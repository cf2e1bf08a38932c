# SPDX-License-Identifier: GPL-3.0-or-later
"""Removes clicks and DC offsets from the samples that train the combiner.

The receiver deals with both later, so the weights should not spend an antenna on either. A limiter
would not do here, because its distortion differs between the antennas and can't be cancelled.
"""

import numpy as np

from ....ndarrays import Complex
from .weights import loaded

# A click has this many times the mean magnitude of its block, which Gaussian noise has once in
# 10^12 samples.
_CLICK, _BLOCK = 6, 512
# The spread of a batch's mean is measured on this many parts of the batch.
_DC_PARTS = 256


def without_clicks(samples: Complex) -> Complex:
    """Return the samples, shape (antennas, n), with all antennas zero wherever one has a click."""
    count = samples.shape[1] // _BLOCK * _BLOCK
    is_click = np.zeros(samples.shape[1], bool)
    for row in samples:
        blocks = np.abs(row[:count]).reshape(-1, _BLOCK)
        is_click[:count] |= (blocks > _CLICK * blocks.mean(axis=1, keepdims=True)).ravel()
    return np.where(is_click, np.complex64(0), samples) if is_click.any() else samples


def without_dc(samples: Complex, first: int) -> Complex:
    """Subtract the channels' means, unless Hotelling's test puts them down to chance.

    The means are measured from the index `first` on. The stream's own mean is about 45 dB below
    its power, so subtracting every mean would limit the SINR.
    """
    length = (samples.shape[1] - first) // _DC_PARTS
    whole = samples[:, first : first + length * _DC_PARTS]
    parts = whole.reshape(-1, _DC_PARTS, length).mean(axis=2, dtype=complex)
    means = parts.mean(axis=1, keepdims=True)
    covariance = (parts - means) @ (parts - means).conj().T / _DC_PARTS**2
    strength = np.vdot(means, np.linalg.solve(loaded(covariance), means)).real
    return samples - means.astype(np.complex64) if strength > 2 * len(means) + 12 else samples
