# SPDX-License-Identifier: GPL-3.0-or-later
"""The values that a channel returns."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..ndarrays import Complex, Indices, Mask, Real
from ..scenario import Place, Room


class Sites(NamedTuple):
    """Some places and their rows hᴴ, shape (A, N). A place with several rows is repeated."""

    places: Sequence[Place]
    responses: Complex

    def part(self, chosen: Mask) -> "Sites":
        """Return the chosen places."""
        return self.at(np.flatnonzero(chosen))

    def at(self, indices: Indices) -> "Sites":
        """Return the places with these numbers."""
        return Sites([self.places[index] for index in indices], self.responses[indices])


def unit_power_scale(users_rows: Complex) -> float:
    """Return the factor that gives these rows a mean squared length of 1."""
    return float(np.sqrt(len(users_rows)) / np.linalg.norm(users_rows))


class Receivers(NamedTuple):
    """The rows of three groups, each of shape (A, N) or, if they differ by draw, (D, A, N)."""

    users: Complex
    eavesdroppers: Complex
    places: Complex


# Gives each stream's figure at each site, shape (A, K). A search looks for the highest.
Score: TypeAlias = Callable[[Sites], Real]


class Paths(NamedTuple):
    """The P paths to one place, with the earliest first: in a room, the direct path.

    Attributes:
        responses: Each path's row, shape (P, N). A row includes the carrier phase of the path's
            delay, so the rows add up to the channel at the carrier.
        delays: Seconds after the direct path, shape (P,). A table's count from the earliest
            arrival at any place.
    """

    responses: Complex
    delays: Real

    def mean(self, values: Real) -> float:
        """Return the mean of a value for each path, weighted by the paths' power."""
        return float(np.average(values, weights=np.linalg.norm(self.responses, axis=1) ** 2))

    @property
    def delay_spread(self) -> float:
        """The rms delay spread in seconds."""
        return self.mean((self.delays - self.mean(self.delays)) ** 2) ** 0.5


class Floor(NamedTuple):
    """A level grid of Y by X points across a room.

    Attributes:
        room: The room.
        cell_area: The square metres that each point stands for.
        height: Metres above the floor.
        is_clear: Whether each point is clear of the array's elements, shape (Y, X).
        sites: The clear points, row by row.
    """

    room: Room
    cell_area: float
    height: float
    is_clear: Mask
    sites: Sites


class Coverage(NamedTuple):
    """A grid on which an audit measures how large the region is where a stream can be decoded.

    Attributes:
        key: The name of the results in the audit.
        sites: The grid, which has A places.
        measure: Takes a mask of shape (A,), and gives its size around the user and elsewhere.
    """

    key: str
    sites: Sites
    measure: Callable[[Mask], dict[str, float]]
