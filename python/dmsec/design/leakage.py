# SPDX-License-Identifier: GPL-3.0-or-later
"""The signal-to-leakage-and-noise problems that the methods share, for D draws at a time.

`wanted` and `leakage`, shape (D, N, N), have quadratic forms that give the power that a vector
delivers to two sets of directions. `extent`, shape (D,), is the size of the wanted set in the same
measure: radians for lobes, or a count for single angles.
"""

import numpy as np
from scipy.linalg.lapack import dsygvd

from ..errors import RunError
from ..ndarrays import Complex, Real
from ..scenario import Scenario

# `wanted` has low rank on a large array, and rounding alone would order its null space, where
# some vectors point at a user. This much of the identity orders it by least leakage instead.
_TIE_BREAK = 1e-10
# Keeps the denominator positive definite in floating point when there is next to no noise.
_LEAST_LOADING = 1e-13


def beam_loading(scenario: Scenario, leakage: Complex, extent: Real) -> Complex:
    """The denominator of a beam's ratio: leakage and noise."""
    return _loaded(leakage, extent * scenario.noise_power / scenario.stream_power)


def best_beam(scenario: Scenario, wanted: Complex, leakage: Complex, extent: Real) -> Complex:
    """The vector, shape (D, N), with the highest ratio of wanted power to leakage and noise."""
    return _eigenvectors(scenario, wanted, beam_loading(scenario, leakage, extent), 1)[..., 0]


def best_noise(scenario: Scenario, wanted: Complex, leakage: Complex, extent: Real) -> Complex:
    """The vectors, shape (D, N, N - K), with the highest ratios. They are not orthogonal."""
    count = scenario.array.elements - len(scenario.users)
    # With no power in them, any vectors will do.
    loading = count * extent * scenario.noise_power / (scenario.an_fraction or 1)
    # With nothing wanted, as when the users' lobes cover every direction, all of it is a tie.
    tie_break = np.where(extent > 0, _TIE_BREAK * _trace(wanted), 1)
    return _eigenvectors(
        scenario, _plus_identity(wanted, tie_break), _loaded(leakage, loading), count
    )


def null_space_noise(users: Complex) -> Complex:
    """Orthonormal vectors, shape (D, N, N - K), that put nothing on these steering vectors."""
    return np.linalg.qr(users, mode="complete")[0][..., users.shape[-1] :]


def _eigenvectors(
    scenario: Scenario, numerator: Complex, denominator: Complex, count: int
) -> Complex:
    """The leading generalised eigenvectors, found in a basis where the problem is real."""
    top, bottom = map(scenario.array.to_real_basis, (numerator, denominator))
    vectors = np.empty((*top.shape[:-1], count))
    for index, out in enumerate(vectors):
        # LAPACK itself: on matrices this small, scipy.linalg.eigh's checks cost more than the work.
        _, every, failure = dsygvd(top[index], bottom[index])
        if failure:
            raise RunError(f"the design's eigenproblem has no solution (LAPACK gave {failure})")
        out[:] = every[:, : -count - 1 : -1]
    return scenario.array.from_real_basis(vectors)


def _loaded(leakage: Complex, loading: Real) -> Complex:
    return _plus_identity(leakage, np.maximum(loading, _LEAST_LOADING * _trace(leakage)))


def _plus_identity(matrices: Complex, amounts: Real) -> Complex:
    result = matrices.copy()
    np.einsum("dii->di", result)[...] += amounts[:, None]
    return result


def _trace(matrices: Complex) -> Real:
    return matrices.trace(axis1=1, axis2=2).real
