# SPDX-License-Identifier: GPL-3.0-or-later
"""The signal-to-leakage-and-noise problems that the methods share.

`wanted` and `leakage` are (N, N) matrices whose quadratic forms give the power that a vector
delivers to two sets of directions. `extent` is the size of the wanted set in the same measure:
radians for lobes, or a count for single angles.
"""

import numpy as np
from scipy.linalg import eigh, svd

from ..ndarrays import Complex
from ..scenario import Scenario

# `wanted` has low rank on a large array, and rounding alone would order its null space, where
# some vectors point at a user. This much of the identity orders it by least leakage instead.
_TIE_BREAK = 1e-10
# Keeps the denominator positive definite in floating point when there is next to no noise.
_LEAST_LOADING = 1e-13


def best_beam(scenario: Scenario, wanted: Complex, leakage: Complex, extent: float) -> Complex:
    """The vector, shape (N,), with the highest ratio of wanted power to leakage and noise."""
    loading = extent * scenario.noise_power / scenario.stream_power
    return _leading_vectors(wanted, leakage, loading, 1)[:, 0]


def best_noise(scenario: Scenario, wanted: Complex, leakage: Complex, extent: float) -> Complex:
    """The N - K vectors, shape (N, N - K), with the highest ratios. They are not orthogonal."""
    if scenario.an_fraction == 0:
        return null_space_noise(scenario)
    count = scenario.array.elements - len(scenario.users)
    loading = count * extent * scenario.noise_power / scenario.an_fraction
    # With nothing wanted, as when the users' lobes cover every direction, all of it is a tie.
    tie_break = _TIE_BREAK * np.trace(wanted).real if extent else 1.0
    return _leading_vectors(wanted + tie_break * np.eye(len(wanted)), leakage, loading, count)


def null_space_noise(scenario: Scenario) -> Complex:
    """Orthonormal vectors, shape (N, N - K), that put nothing at the users' exact angles."""
    return svd(scenario.array.steering(scenario.users))[0][:, len(scenario.users) :]


def _leading_vectors(wanted: Complex, leakage: Complex, loading: float, count: int) -> Complex:
    size = len(wanted)
    loading = max(loading, _LEAST_LOADING * np.trace(leakage).real)
    denominator = leakage + loading * np.eye(size)
    # The subset solver is quicker, but unreliable on the clustered eigenvalues of the noise.
    subset = [size - 1, size - 1] if count == 1 else None
    return eigh(wanted, denominator, subset_by_index=subset)[1][:, ::-1][:, :count]
