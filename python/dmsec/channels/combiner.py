# SPDX-License-Identifier: GPL-3.0-or-later
"""The MVDR combiner, which gives an eavesdropper with M antennas the best SINR for one stream.

Let H hold the antennas' rows hᴴ, v be the stream's beam, and T hold the artificial noise and any
streams that interfere. With thermal noise of power σ² at each antenna, the best SINR is

    vᴴ Hᴴ (H T Tᴴ Hᴴ + σ² I)⁻¹ H v  =  ‖U v‖²

where U = C H, and the matrix C whitens all that disturbs the stream.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from ..ndarrays import Complex, Real
from ..scenario import Person
from ..scenario.places import places_in


def whitened(rows: Complex, unwanted: Complex, noise_power: float) -> tuple[Complex, Complex]:
    """Return U, shape (..., M, N), and C, shape (..., M, M).

    This is the modified Gram-Schmidt process on the rows of [H T, √σ² I]. Unlike a Cholesky factor
    of the covariance, it stays accurate with almost no thermal noise.

    Args:
        rows: H, shape (..., M, N).
        unwanted: T, shape (N, L) or (..., N, L).
        noise_power: σ².
    """
    heard, antennas = times(rows, unwanted), rows.shape[-2]
    columns, leading = heard.shape[-1], heard.shape[:-1]
    thermal = np.broadcast_to(np.sqrt(noise_power) * np.eye(antennas), (*leading, antennas))
    carried = np.broadcast_to(rows, (*leading, rows.shape[-1]))
    # The antennas come first and the placements last, so that each step works on long vectors.
    work = np.concatenate([np.moveaxis(a, (-2, -1), (0, 1)) for a in (heard, thermal, carried)], 1)
    size = columns + antennas
    for done, row in enumerate(work, 1):
        row /= np.linalg.norm(row[:size], axis=0)
        for later in work[done:]:
            later -= np.sum(later[:size] * row[:size].conj(), axis=0) * row
    work = np.moveaxis(work, (0, 1), (-2, -1))
    return work[..., size:], work[..., columns:size] / np.sqrt(noise_power)


def best_rows(white: Complex, beams: Complex) -> tuple[Real, Complex]:
    """Return each stream's SINR, shape (..., K), and its combined row q, shape (..., K, N).

    `white` is U, and the streams in `beams`, shape (N, K), do not interfere with each other. The
    row is q = (U v)ᴴ U, so q v is the SINR.
    """
    gains = times(white, beams)
    rows = np.sum(gains.conj()[..., None] * white[..., None, :], axis=-3)
    return np.sum(np.abs(gains) ** 2, axis=-2), rows


def combined(rows: Complex, beam: Complex, unwanted: Complex, noise_power: float) -> Complex:
    """Return the combiner's output as one row, shape (..., N), for a beam of shape (..., N, 1).

    The weights have length 1, so the row has the thermal noise of one antenna. See `whitened` for
    the other arguments.
    """
    white, whitener = whitened(rows, unwanted, noise_power)
    matched = times(white, beam).conj().swapaxes(-1, -2)
    length = np.linalg.norm(matched @ whitener, axis=-1)
    return (matched @ white)[..., 0, :] / (length + 1e-300)


def eavesdropper_rows(
    people: Sequence[Person], rows: Complex, beams: Complex, noise: Complex, noise_power: float
) -> Complex:
    """Return rows of single antennas that stand for eavesdroppers who may have several.

    Such an eavesdropper gets K rows, which are the best combinations for the K streams.

    Args:
        people: The scenario's `eavesdroppers`.
        rows: The rows of all their places, shape (..., M, N).
        beams: Shape (..., N, K).
        noise: The AN matrix, shape (..., N, L).
        noise_power: Each antenna's thermal noise.
    """
    if not any(isinstance(person, tuple) for person in people):
        return rows
    leading = np.broadcast_shapes(rows.shape[:-2], beams.shape[:-2])
    rows, parts = np.broadcast_to(rows, (*leading, *rows.shape[-2:])), []
    for first, end in pairwise(accumulate((len(places_in(each)) for each in people), initial=0)):
        own = rows[..., first:end, :]
        if end - first == 1:
            parts.append(own)
            continue
        for user in range(beams.shape[-1]):
            unwanted = np.concatenate([np.delete(beams, user, axis=-1), noise], axis=-1)
            parts.append(combined(own, beams[..., [user]], unwanted, noise_power)[..., None, :])
    return np.concatenate(parts, axis=-2)


def times(rows: Complex, matrix: Complex) -> Complex:
    """Return `rows @ matrix`. One large product is much faster than a stack of small ones."""
    return np.tensordot(rows, matrix, 1) if matrix.ndim == 2 else rows @ matrix
