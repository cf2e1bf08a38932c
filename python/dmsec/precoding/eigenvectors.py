# SPDX-License-Identifier: GPL-3.0-or-later
"""Solves batches of small Hermitian generalised eigenproblems."""

from itertools import product
from typing import Any

import numpy as np
from scipy.linalg.lapack import dsygvd, dsygvx, zhegvd, zhegvx

from ..errors import RunError
from ..ndarrays import Complex, Real


def leading_eigenvectors(
    wanted: Complex,
    leakage: Complex,
    loading: Real,
    count: int,
    is_centrohermitian: bool,
    tie_break: Real | None = None,
) -> Complex:
    """Return the `count` leading eigenvectors of  (loading · I + leakage)⁻¹ wanted.

    The first of them maximises the Rayleigh quotient  vᴴ wanted v / vᴴ (loading · I + leakage) v.

    Args:
        wanted: Positive semidefinite matrices, shape (..., N, N).
        leakage: The same.
        loading: Positive numbers, shape (...).
        count: How many vectors to return.
        is_centrohermitian: Whether the matrices have the symmetry of a uniform line array. This
            changes only the speed.
        tie_break: An amount of I to add to `wanted`, shape (...).

    Returns:
        Columns of any length and phase, shape (..., N, count).
    """
    top, bottom = (
        to_real_basis(each) if is_centrohermitian else each.copy() for each in (wanted, leakage)
    )
    for matrices, amounts in ((top, tie_break), (bottom, loading)):
        if amounts is not None:
            np.einsum("...ii->...i", matrices)[...] += amounts[..., None]
    vectors = _solve(top, bottom, count)
    return from_real_basis(vectors) if is_centrohermitian else vectors


def null_space(vectors: Complex) -> Complex:
    """Return orthonormal columns, shape (D, N, N - K), that are orthogonal to K `vectors`."""
    return np.linalg.qr(vectors, mode="complete")[0][..., vectors.shape[-1] :]


def to_real_basis(matrices: Complex) -> Real:
    """Return Qᴴ R Q, which is real for a centro-Hermitian R and takes a quarter of the work.

    Q is the unitary matrix ((1 + j) I + (1 - j) J) / 2, where J reverses a vector.
    """
    return matrices.real + matrices.imag[..., ::-1]


def from_real_basis(vectors: Real) -> Complex:
    """Return Q v for columns v, shape (..., N, count)."""
    return (0.5 + 0.5j) * vectors + (0.5 - 0.5j) * vectors[..., ::-1, :]


def _solve(top: Any, bottom: Any, count: int) -> Any:
    solve_some, solve_all = (zhegvx, zhegvd) if np.iscomplexobj(top) else (dsygvx, dsygvd)
    size = top.shape[-1]
    vectors = np.empty((*top.shape[:-1], count), top.dtype)
    # LAPACK is called directly, because scipy.linalg.eigh's checks cost more than these problems.
    for index in product(*map(range, top.shape[:-2])):
        # The subset solver is quicker, but unreliable on the AN's clustered eigenvalues.
        if count == 1:
            _, found, *_, failure = solve_some(
                top[index], bottom[index], range="I", il=size, iu=size
            )
        else:
            _, found, failure = solve_all(top[index], bottom[index])
        if failure:
            raise RunError(f"the design's eigenproblem has no solution (LAPACK gave {failure})")
        vectors[index] = found[:, : -count - 1 : -1]
    return vectors
