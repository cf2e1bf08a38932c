# SPDX-License-Identifier: GPL-3.0-or-later
"""CSI for named places, where a lobe is the rows of a channel table that share a name."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import ChannelTable
from ..arrays.base import unit_rows
from ..ndarrays import Complex
from ..scenario import Place
from .csi import (
    MOST_NODES,
    Csi,
    Lobes,
    Nodes,
    Pieces,
    covariance,
    other_user_weights,
    rayleigh_rows,
)

# Every place is taken to be uncertain by at least this share of its power (-20 dB). A single row
# shows no spread, and a design would otherwise pay for deeper nulls than the row's accuracy allows.
LEAST_UNCERTAINTY = 0.01
_RANDOM_CHANNELS_AN_ELEMENT = 32
_MOST_SUSPECTS = 64
# The spill penalty has at most this number of random rows, and the same number of measured rows.
_MOST_SPILL_ROWS = 1024


class TableCsi(Csi):
    """All the draws are alike, because a table has no angles that could be off.

    Each lobe has the measure 1, and its R is the mean of h hᴴ over its rows. All other places
    together have the measure 1 too, with R = I / N, because an unknown eavesdropper in a room may
    have any channel.
    """

    def __init__(
        self,
        table: ChannelTable,
        scale: float,
        users: Sequence[Place],
        eavesdroppers: Sequence[Place],
        draws: int,
    ) -> None:
        self._table, self._scale, self._people = table, scale, (users, eavesdroppers)
        self._users, self._eavesdroppers = (
            [scale * table.rows_of(str(name)) for name in names] for names in self._people
        )
        self.draws, self.knows_eavesdroppers = draws, bool(eavesdroppers)

    @cached_property
    def users(self) -> Complex:
        return self._steering(self._users)

    @cached_property
    def eavesdroppers(self) -> Complex:
        return self._steering(self._eavesdroppers)

    def _steering(self, lobes: Sequence[Complex]) -> Complex:
        vectors = np.array([_principal_row(rows) for rows in lobes], complex)
        vectors = vectors.reshape(-1, self._table.elements).conj().T
        return np.repeat(vectors[None], self.draws, axis=0)

    def draw(self, index: int) -> Csi:
        return TableCsi(self._table, self._scale, *self._people, 1)

    def with_suspects(self) -> Csi:
        """Name the 64 other places of the table whose channels correlate most with a user's."""
        users, table = self._people[0], self._table
        if self.knows_eavesdroppers:
            return self
        shapes = unit_rows(table.rows)
        ranking = np.argsort(-np.abs(shapes @ self.users[0]).max(axis=1), kind="stable")
        by_likeness = dict.fromkeys(table.places[row] for row in ranking)
        suspects = [name for name in by_likeness if name not in users]
        return TableCsi(table, self._scale, users, suspects[:_MOST_SUSPECTS], self.draws)

    def lobes(self) -> Lobes:
        elements, count = self._table.elements, len(self._users)
        hostile = sum(map(_loaded_covariance, self._eavesdroppers), np.zeros((elements, elements)))
        integrals = [*map(_loaded_covariance, self._users), hostile, np.eye(elements) / elements]
        sizes = np.array([1.0] * count + [len(self._eavesdroppers), 1])
        pieces = Pieces(np.eye(count + 1, count + 2, dtype=bool), np.array(integrals), sizes)
        return Lobes.of([pieces] * self.draws)

    def nodes(self) -> Nodes:
        lobes, users = [*self._users, *self._eavesdroppers], len(self._users)
        count = min(max(map(len, lobes)), MOST_NODES)
        people = np.vstack([_evenly(rows, count) for rows in lobes])
        # The spill penalty covers the table's other places, and random channels for unlisted ones.
        others = self._table.rows[~np.isin(self._table.places, np.array(self._people[0]))]
        elements = self._table.elements
        groups = [
            rayleigh_rows(min(_RANDOM_CHANNELS_AN_ELEMENT * elements, _MOST_SPILL_ROWS), elements)
        ]
        if len(others):
            groups.append(self._scale * _evenly(others, min(len(others), _MOST_SPILL_ROWS)))
        importance = np.concatenate([np.full(len(g), 1 / len(g) / len(groups)) for g in groups])
        at_users = other_user_weights(users, count)
        return Nodes(
            np.vstack([people, *groups, people[: users * count]]),
            np.full(count, 1 / count),
            np.vstack([np.outer(importance, np.ones(users)), at_users]),
            len(importance),
            max(map(_missing_uncertainty, self._users)),
        )


def _evenly(rows: Complex, count: int) -> Complex:
    """Return `count` of the rows, evenly spaced, and repeated if there are fewer."""
    return rows[((np.arange(count) + 0.5) * len(rows) / count).astype(int)]


def _principal_row(rows: Complex) -> Complex:
    """Return the row that best stands for a lobe, with the phase of the lobe's first row."""
    left, sizes, right = np.linalg.svd(rows, full_matrices=False)
    return right[0] * sizes[0] * np.exp(1j * np.angle(left[0, 0])) / np.sqrt(len(rows))


def _missing_uncertainty(rows: Complex) -> float:
    """Return the share of power by which a lobe's own spread is short of LEAST_UNCERTAINTY."""
    powers = np.linalg.svd(rows, compute_uv=False) ** 2
    return max(LEAST_UNCERTAINTY - float(powers[1:].sum() / (powers.sum() + 1e-300)), 0)


def _loaded_covariance(rows: Complex) -> Complex:
    """Return the mean of h hᴴ, with diagonal loading for the uncertainty that the rows lack."""
    mean, elements = covariance(rows, 1 / len(rows)), rows.shape[1]
    return mean + _missing_uncertainty(rows) * mean.trace().real / elements * np.eye(elements)
