# SPDX-License-Identifier: GPL-3.0-or-later
"""Lobes as sets, so that an overlap counts once, for a batch of D draws at a time."""

import numpy as np

from ..ndarrays import Complex, Mask, Real
from .line import LineArray


class Lobes:
    """Cuts the directions into P pieces at every edge of C lobes.

    A set of directions is then a mask over the pieces, shape (..., D, P), and set operations are
    `|`, `&` and `~`. `masks`, shape (D, C, P), has each lobe's.
    """

    def __init__(self, array: LineArray, centres: Real, width: float) -> None:
        """`centres` has shape (D, C). It and the full `width` are in degrees."""
        edges = np.zeros((len(centres), 2 * centres.shape[1] + 2))
        edges[:, 1:-1] = np.sort(np.concatenate([centres - width / 2, centres + width / 2], axis=1))
        edges[:, -1] = 180
        edges = np.minimum(np.maximum(edges, 0), 180)
        middles = (edges[:, :-1] + edges[:, 1:]) / 2
        self.masks = np.abs(middles[:, None, :] - centres[:, :, None]) < width / 2
        self._widths = np.radians(edges[:, 1:] - edges[:, :-1])
        columns = array.integral_columns(edges[:, :-1], edges[:, 1:])
        elements = np.arange(array.elements)
        self._by_lag = np.concatenate([columns[..., :0:-1].conj(), columns], axis=-1)
        self._lags = elements[:, None] + elements[::-1]

    def radians(self, mask: Mask) -> Real:
        """The set's total width, shape (..., D)."""
        return (self._widths * mask).sum(axis=-1)

    def integral(self, mask: Mask) -> Complex:
        """R, shape (..., D, N, N): the integral of h h^H over the set. It is Hermitian Toeplitz."""
        return (mask[..., None, :] @ self._by_lag)[..., 0, :].take(self._lags, axis=-1)
