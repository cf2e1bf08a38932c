# SPDX-License-Identifier: GPL-3.0-or-later
"""Solves batches of small Hermitian generalised eigenproblems."""

from itertools import product
from typing import Any

import numpy as np
from scipy.linalg.lapack import dsygvd, dsygvx, zhegvd, zhegvx

from ..errors import RunError
from ..ndarrays import Complex, Real


def leading_eigenvectors(
    top: Complex, bottom: Complex, count: int, is_centrohermitian: bool = False
) -> Complex:
    """Return the eigenvectors of bottom⁻¹ top that have the `count` largest eigenvalues.

    The first of them maximises the Rayleigh quotient  vᴴ top v / vᴴ bottom v.

    Args:
        top: Hermitian matrices, shape (..., N, N).
        bottom: Positive definite matrices of the same shape.
        count: How many vectors to return.
        is_centrohermitian: Whether reversing the rows and the columns of each matrix conjugates
            it, as on a uniform line array. This changes only the speed.

    Returns:
        Columns of any length and phase, shape (..., N, count).
    """
    if is_centrohermitian:
        return from_real_basis(_solve(to_real_basis(top), to_real_basis(bottom), count))
    return _solve(top, bottom, count)


def plus_identity(matrices: Complex, amounts: Real) -> Complex:
    """Return matrices + amounts · I, for the shapes (..., N, N) and (...)."""
    result = matrices.copy()
    np.einsum("...ii->...i", result)[...] += amounts[..., None]
    return result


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
