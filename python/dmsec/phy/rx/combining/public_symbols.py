# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbols of a frame that anyone knows, and a stream's gain as measured on them.

The other users send their own preambles and pilots at the same time, and the same ones in every
frame. Their chance correlation with the wanted symbols would therefore never average out. So the
gain comes from a least-squares fit of all the users' symbols together.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ....ndarrays import Complex, Indices
from ...framing import frame
from ...framing.frame import Header, Kind

# The symbols are divided into this many folds for cross-validation.
FOLDS = 8
# Each fitted column costs accuracy. The other users get at most this many in the preamble, and
# as many in the pilots. A few users get more columns each, for their intersymbol interference.
_MOST_COLUMNS, _COLUMNS_WITH_LAGS, _MOST_LAG = 32, 10, 2


class PublicSymbols(NamedTuple):
    """The n public symbols of one frame.

    Attributes:
        positions: Their indices in the frame, shape (n,).
        columns: Shape (n, C). The first column holds the wanted user's symbols, and the others
            hold the other users'. C depends only on the number of users.
        folds: The fold of each symbol, shape (n,). A position has the same fold in every frame.
        inverse: The pseudo-inverse of `columns`, shape (C, n).
    """

    positions: Indices
    columns: Complex
    folds: Indices
    inverse: Complex

    @property
    def dual(self) -> Complex:
        """The row, shape (n,), whose product with what was heard is the wanted stream's gain."""
        return self.inverse[0]

    @property
    def variance(self) -> float:
        """The variance of the fitted gain, in white noise of power 1. It is about 1 / n."""
        return float(np.vdot(self.dual, self.dual).real)

    def fit(self, heard: Complex) -> tuple[float, float]:
        """Return the powers of the wanted stream and of all the rest in `heard`, shape (n,).

        The stream's power has its estimate's variance taken off, and may be negative.
        """
        gains = self.inverse @ heard
        errors, noise = heard - gains[0] * self.columns[:, 0], heard - self.columns @ gains
        rest = float(np.vdot(errors, errors).real) / (len(heard) - 1) + 1e-300
        # The other users' symbols interfere, but add nothing to the estimate's variance.
        unfitted = float(np.vdot(noise, noise).real) / (len(heard) - np.count_nonzero(gains))
        return float(abs(gains[0])) ** 2 - unfitted * self.variance, rest


@cache
def fixed_symbols(user: int, users: int, has_pilots: bool) -> PublicSymbols:
    """Return the preamble, and the pilots if the frame has any."""
    return _chosen(user, users, frame.preamble(user), has_pilots)


def header_symbols(user: int, users: int, header: Header) -> PublicSymbols:
    """Return the preamble, the header and any pilots.

    The test sequence is left out, so that the BER is counted on symbols that trained nothing.
    """
    head = frame.reference(user, header)[: frame.HEADER.stop]
    return _chosen(user, users, head, header.modcod.has_pilots and header.kind != Kind.TEST)


def _chosen(user: int, users: int, head: Complex, has_pilots: bool) -> PublicSymbols:
    every = np.arange(frame.SYMBOLS, dtype=np.int32)
    parts = [every[frame.PREAMBLE], every[frame.HEADER.start : len(head)]]
    parts += [every[frame.PILOTS]] * has_pilots
    positions = np.concatenate(parts)
    folds = np.concatenate([every[: len(part)] * FOLDS // max(len(part), 1) for part in parts])
    own = np.concatenate([head, *[frame.pilots(user)] * has_pilots])
    columns = np.column_stack([own, _other_users(user, users)[positions]]).astype(complex)
    inverse = np.linalg.solve(regularised(columns.conj().T @ columns), columns.conj().T)
    return PublicSymbols(positions, columns, folds, inverse)


def regularised(gram: Complex) -> Complex:
    """Return the columns' Gram matrix made invertible, since the pilots' columns may be zero."""
    return gram + np.diag(gram.diagonal() == 0)


@cache
def _other_users(user: int, users: int) -> Complex:
    """Columns of shape (SYMBOLS, C - 1), with the other users' preambles and pilots."""
    others = [each for each in range(users) if each != user][:_MOST_COLUMNS]
    reach = min(max(_COLUMNS_WITH_LAGS // max(len(others), 1) - 1, 0) // 2, _MOST_LAG)
    columns = np.zeros((len(others), 2 * reach + 2, frame.SYMBOLS), np.complex64)
    for rows, other in zip(columns, others, strict=True):
        preamble = np.pad(frame.preamble(other), reach)
        for lag, row in enumerate(rows[:-1]):
            row[frame.PREAMBLE] = preamble[lag : lag + frame.PREAMBLE.stop]
        rows[-1, frame.PILOTS] = frame.pilots(other)
    return columns.reshape(-1, frame.SYMBOLS).T
