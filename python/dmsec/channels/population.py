# SPDX-License-Identifier: GPL-3.0-or-later
"""The positions that an eavesdropper may have, of which a secret plan keeps out a share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..ndarrays import Complex, Real

# A batch has at most this many positions, and this many values.
_BATCH, _BATCH_VALUES = 1000, 1 << 17
# Only the first batches of a series are kept, so that a long series needs no more memory.
_KEPT_BATCHES = 10


class Series(IntEnum):
    """Independent positions for each job, so that no choice is scored on those that shaped it."""

    PLAN = 0  # These give the plan's SINR.
    TRIAL = 1  # These choose the split of the power, and how the streams share the outage.
    AUDIT = 2  # These test the plan.
    DESIGN = 3  # `refined` is fitted to these.


class Positions(NamedTuple):
    """A positions of an eavesdropper with M antennas.

    Attributes:
        rows: The antennas' rows at F frequencies, shape (F, A, M, N).
        points: Their [x, y, z] in metres from the room's corner, shape (A, M, 3), if they have any.
    """

    rows: Complex
    points: Real | None = None


class Population(ABC):
    """A distribution of channels. Equal populations share their cached positions."""

    @property
    @abstractmethod
    def elements(self) -> int:
        """N."""

    @property
    @abstractmethod
    def words(self) -> str:
        """A phrase that follows "99 % of", such as "the positions in the room"."""

    @abstractmethod
    def draw(
        self, generator: np.random.Generator, count: int, grid: Real, antenna: int
    ) -> Positions:
        """Return `count` new positions of one of the antennas, so M is 1. See `take` for `grid`."""

    @property
    def size(self) -> int | None:
        """The number of antennas' positions in `Series.PLAN`, or None if they never run out."""
        return None

    def take(self, series: Series, count: int, antennas: int, grid: Real) -> Iterator[Positions]:
        """Yield the first `count` positions of a series, a few at a time.

        Each antenna is placed independently. `grid` has F frequencies in Hz from the carrier.
        """
        size = int(np.clip(_BATCH_VALUES // (len(grid) * self.elements), 1, _BATCH))
        for index, first in enumerate(range(0, count, size)):
            batch = _kept_batch if index < _KEPT_BATCHES else _batch
            parts = [batch(self, (series, index, m), size, tuple(grid)) for m in range(antennas)]
            rows = np.concatenate([part.rows[:, : count - first] for part in parts], axis=2)
            points = [part.points[: count - first] for part in parts if part.points is not None]
            yield Positions(rows.astype(complex), np.hstack(points) if points else None)


def _batch(
    population: Population, key: tuple[int, int, int], size: int, grid: tuple[float, ...]
) -> Positions:
    # The constant keeps these draws apart from those of a channel's seed.
    generator = np.random.default_rng([*key, 0x706F70])
    return population.draw(generator, size, np.array(grid), key[2])


# The search for `auto`, the sources and the transmitter all ask for the same positions.
_kept_batch = lru_cache(maxsize=48)(_batch)
