# SPDX-License-Identifier: GPL-3.0-or-later
"""What free space and a room share: places are points around an array of known geometry."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial

import numpy as np

from ..ndarrays import Mask, Real
from ..scenario import Place
from ..scenario.places import unit_vectors
from .channel import Channel
from .peaks import climb
from .sites import Score, Sites
from .space import Space


class Geometry(Channel):
    """The search region is a grid of points, from which a search climbs to the peaks between."""

    def outside(self, centres: Sequence[Place], guard: float | None = None) -> Sites:
        grid = _grid_of(self)
        return grid.part(self._are_outside(grid.places, centres, guard))

    def _are_outside(
        self, places: Sequence[Place], centres: Sequence[Place], guard: float | None = None
    ) -> Mask:
        """Return which points are away from every centre: in direction, or out of its focus."""
        space = Space(self.scenario)
        points, middles = space.coordinates(places), space.coordinates(centres)
        halves = space.main_lobes(middles, self.scenario.full_lobe_width / 2)
        is_near = space.separations(points, middles) <= halves
        if guard is None:
            return ~is_near.all(axis=-1).any(axis=1)
        directions, aims = (unit_vectors(each[:, 0], each[:, 1]) for each in (points, middles))
        is_aimed_at = directions @ aims.T > math.cos(math.radians(guard))
        return ~(is_aimed_at & is_near[..., 2]).any(axis=1)

    def search(self, outside: Sites, score: Score) -> Iterator[Sites]:
        users, guard = self.scenario.user_places, self._guard
        yield self._climbed(outside, score, partial(self._are_outside, centres=users, guard=guard))

    def _climbed(
        self, grid: Sites, score: Score, are_allowed: Callable[[Sequence[Place]], Mask]
    ) -> Sites:
        def score_at(points: Real) -> tuple[list[Place], Real]:
            places, are_free = self._places_at(points)
            scores = np.full((len(places), len(self.scenario.users)), -np.inf)
            if len(kept := np.flatnonzero(are_free & are_allowed(places))):
                scores[kept] = score(self.sites([places[index] for index in kept]))
            return places, scores

        points, steps = self._points_and_steps(grid.places)
        return self.sites(climb(grid.places, points, steps, score(grid), score_at))

    @abstractmethod
    def _grid(self) -> Sites:
        """Return a grid over all the space in which an eavesdropper is looked for."""

    @abstractmethod
    def _points_and_steps(self, places: Sequence[Place]) -> tuple[Real, Real]:
        """Return a grid's coordinates for a climb, shape (A, 3), and the size of one cell."""

    @abstractmethod
    def _places_at(self, points: Real) -> tuple[list[Place], Mask]:
        """Return the places at a climb's coordinates, and whether an antenna can stand at each."""

    @property
    def _guard(self) -> float | None:
        """The guard of a search. With an outage, the guard only narrows the population."""
        secrecy = self.scenario.secrecy
        return secrecy.guard if secrecy and not secrecy.outage else None

    def _mirror_lobes(self) -> Iterator[str]:
        """Yield a sentence on the directions that the array cannot tell from a user's."""
        if self.scenario.array.is_line:
            yield (
                "Not covered: each user's cone. A line array cannot separate directions that have "
                "the same angle to its axis. Those directions form a cone, which passes above "
                "and below the user, and through the mirror lobe behind the array."
            )
        elif not self.scenario.array.field.wraps:
            yield "Not covered: each user's mirror lobe behind the array."


GRID_CAVEAT = (
    "The places were searched from a grid, which can miss a narrow peak. The search also counts "
    "places in a user's cone, mirror lobe or direction that are far from the user. If one of those "
    "hears best, a wider guard will not help."
)


# An audit and a secret plan ask for the same grid many times.
@lru_cache(maxsize=1)
def _grid_of(channel: Geometry) -> Sites:
    return channel._grid()
