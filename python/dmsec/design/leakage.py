# SPDX-License-Identifier: GPL-3.0-or-later
"""The signal-to-leakage-and-noise problems that the methods share, for D draws at a time.

`wanted` and `leakage`, shape (..., N, N), have quadratic forms that give the power that a vector
delivers to two sets of directions. `extent`, shape (...), is the size of the wanted set in the same
measure: radians for lobes, or a count for single angles.
"""

from itertools import product

import numpy as np
from scipy.linalg.lapack import dsygvd, dsygvx

from ..errors import RunError
from ..ndarrays import Complex, Real
from ..scenario import Scenario

# `wanted` has low rank on a large array, and rounding alone would order its null space, where
# some vectors point at a user. This much of the identity, times the trace, orders it by least
# leakage instead. Steering vectors have unit length, so the trace is the extent.
_TIE_BREAK = 1e-10
# Keeps the denominator positive definite in floating point when there is next to no noise.
_LEAST_LOADING = 1e-12


def beam_loading(scenario: Scenario, extent: Real) -> Real:
    """The noise in a beam's ratio, as an amount of the identity; shape (...)."""
    return np.maximum(extent * (scenario.noise_power / scenario.stream_power), _LEAST_LOADING)


def best_beam(scenario: Scenario, wanted: Complex, leakage: Complex, extent: Real) -> Complex:
    """The vector, shape (..., N), with the highest ratio of wanted power to leakage and noise."""
    array = scenario.array
    top, bottom = array.to_real_basis(wanted), array.to_real_basis(leakage)
    _add_identity(bottom, beam_loading(scenario, extent))
    return array.from_real_basis(_leading_vectors(top, bottom, 1))[..., 0]


def best_noise(scenario: Scenario, wanted: Complex, leakage: Complex, extent: Real) -> Complex:
    """The vectors, shape (D, N, N - K), with the highest ratios. They are not orthogonal."""
    array = scenario.array
    count = array.elements - len(scenario.users)
    top, bottom = array.to_real_basis(wanted), array.to_real_basis(leakage)
    # With nothing wanted, as when the users' lobes cover every direction, all of it is a tie.
    _add_identity(top, np.where(extent > 0, _TIE_BREAK * extent, 1))
    # With no power in them, any vectors will do.
    loading = extent * (count * scenario.noise_power / (scenario.an_fraction or 1))
    _add_identity(bottom, np.maximum(loading, _LEAST_LOADING))
    return array.from_real_basis(_leading_vectors(top, bottom, count))


def null_space_noise(users: Complex) -> Complex:
    """Orthonormal vectors, shape (D, N, N - K), that put nothing on these steering vectors."""
    return np.linalg.qr(users, mode="complete")[0][..., users.shape[-1] :]


def _leading_vectors(top: Real, bottom: Real, count: int) -> Real:
    """The leading generalised eigenvectors of each pair, shape (..., N, count)."""
    size = top.shape[-1]
    vectors = np.empty((*top.shape[:-1], count))
    # LAPACK itself: on matrices this small, scipy.linalg.eigh's checks cost more than the work.
    for index in product(*map(range, top.shape[:-2])):
        # The subset solver is quicker, but unreliable on the noise's clustered eigenvalues.
        if count == 1:
            _, found, *_, failure = dsygvx(top[index], bottom[index], range="I", il=size, iu=size)
        else:
            _, found, failure = dsygvd(top[index], bottom[index])
        if failure:
            raise RunError(f"the design's eigenproblem has no solution (LAPACK gave {failure})")
        vectors[index] = found[:, : -count - 1 : -1]
    return vectors


def _add_identity(matrices: Real, amounts: Real) -> None:
    np.einsum("...ii->...i", matrices)[...] += amounts[..., None]
