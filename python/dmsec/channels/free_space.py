# SPDX-License-Identifier: GPL-3.0-or-later
"""Free space in three dimensions: each place hears one spherical wave from each element."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..ndarrays import Complex, Mask, Real
from ..scenario import Place, Point
from ..scenario.places import angle_of, as_point, unit_vectors
from .channel import KnownChannel
from .csi import Csi
from .cuts import Cut, cuts_through
from .geometry import GRID_CAVEAT, Geometry
from .overlap import describe_aliases, describe_like_channels
from .patch_csi import PatchCsi
from .sites import Score, Sites
from .space import Space, across_layers
from .waves import are_clear, carrier_of, coordinates_of, path_differences, responses_at

_MOST_POINTS = 30_000
# The near field is searched at this many distances. A search that climbs needs fewer.
_ARC_DISTANCES, _CLIMBED_DISTANCES = 12, 3


class FreeSpace(Geometry, KnownChannel):
    """Every row has length 1, so all receivers have the same link budget at any distance.

    This class ignores the scenario's room, and so it also serves as what a design knows of a room.
    """

    is_line_of_sight = True
    setting = "in free space, "

    def bare_responses(self, places: Sequence[Place]) -> Complex:
        angles = [place for place in places if isinstance(place, int | float)]
        if len(angles) == len(places):
            return self.scenario.array.responses(angles)
        return responses_at(self.scenario.array, coordinates_of(self.scenario, places))

    def across(self, sites: Sites, frequencies: Real) -> Complex:
        """Include the delay across the array, which makes a beam squint."""
        scenario = self.scenario
        if scenario.array.positions_3d is None:
            return super().across(sites, frequencies)
        angles, elevations, curvatures = coordinates_of(scenario, sites.places).T
        cycles, _ = path_differences(scenario.array, unit_vectors(angles, elevations), curvatures)
        shifts = frequencies / carrier_of(scenario)
        return sites.responses * np.exp(-2j * np.pi * np.multiply.outer(shifts, cycles))

    def _grid(self) -> Sites:
        scenario, array, space = self.scenario, self.scenario.array, Space(self.scenario)
        layers = space.layers(space.coordinates(scenario.user_places), fineness=8)[0]
        step = max(array.fine_step, array.field.span * len(layers) / _MOST_POINTS)
        points = across_layers(array.field.grid(step), layers)
        reaches = 1 / np.maximum(points[:, 2:], 1e-12)
        points = points[are_clear(array, unit_vectors(points[:, 0], points[:, 1]) * reaches)]
        places = [
            Point(angle, elevation, scenario.wavelength / curvature if curvature else None)
            for angle, elevation, curvature in points.tolist()
        ]
        return Sites(places, responses_at(array, points))

    def _points_and_steps(self, places: Sequence[Place]) -> tuple[Real, Real]:
        points = coordinates_of(self.scenario, places)
        # A single layer lies in the middle of a cell that starts at 0.
        axes = [np.unique(axis.round(9)) for axis in points.T]
        return points, np.array([np.diff(a).min() if len(a) > 1 else 2 * abs(a[0]) for a in axes])

    def _places_at(self, points: Real) -> tuple[list[Place], Mask]:
        scenario, array = self.scenario, self.scenario.array
        angles, elevations = array.field.confine(points[:, 0]), points[:, 1].clip(-90, 90)
        reaches = 1 / np.maximum(points[:, 2], 1e-12)
        metres = [scenario.wavelength * each if each < 1e9 else None for each in reaches.tolist()]
        places: list[Place] = list(map(Point, angles.tolist(), elevations.tolist(), metres))
        return places, are_clear(array, unit_vectors(angles, elevations) * reaches[:, None])

    def search(self, outside: Sites, score: Score) -> Iterator[Sites]:
        yield from super().search(outside, score)
        yield from self._near_arcs()
        if not (nearest := self._nearest):
            return

        def are_allowed(places: Sequence[Place]) -> Mask:
            are_far = [(as_point(each).distance or math.inf) >= nearest for each in places]
            users = _directions(self.scenario.user_places)
            return self._are_outside(_directions(places), users, self._guard) & are_far

        directions = list(dict.fromkeys(_directions(outside.places)))
        directions = [directions[index] for index in np.flatnonzero(are_allowed(directions))]
        distances = _distances(nearest, _CLIMBED_DISTANCES)
        if points := [Point(a.angle, a.elevation, each) for each in distances for a in directions]:
            yield self._climbed(self.sites(points), score, are_allowed)

    def _near_arcs(self) -> Iterator[Sites]:
        """Yield level arcs beyond the guard, at distances from `secrecy.nearest` outward."""
        if not self._nearest or self._guard is None:
            return
        array = self.scenario.array
        centres = [as_point(place).angle for place in self.scenario.user_places]
        angles = array.field.outside(centres, self._guard, array.fine_step).tolist()
        for distance in _distances(self._nearest, _ARC_DISTANCES) if angles else []:
            yield self.sites([Point(each, 0, distance) for each in angles])

    @property
    def _nearest(self) -> float | None:
        return self.scenario.secrecy.nearest if self.scenario.secrecy else None

    def guarded_region(self, beyond: str) -> str:
        distance = f"from {self._nearest:g} m on" if self._nearest else "in the far field"
        return f"{distance}, and {beyond}"

    def not_covered(self) -> Iterator[str]:
        if self._guard is not None:
            yield from self._beyond_the_search()
        yield "Not covered: any place in a room, whose echoes can give far more than planned."

    def _beyond_the_search(self) -> Iterator[str]:
        yield from self._beyond_the_plane()
        yield GRID_CAVEAT

    def _beyond_the_plane(self) -> Iterator[str]:
        yield from self._mirror_lobes()
        if not (self.scenario.array.is_line or self.scenario.array.has_height):
            yield "Not covered: anyone above or below the array's plane."
        if not self._nearest:
            yield "Not covered: the near field, unless you set secrecy.nearest."

    def csi_of_places(self, angle_errors: Real | None = None) -> Csi:
        return PatchCsi(self.scenario, self._estimated_angles(angle_errors))

    def _estimated_angles(self, angle_errors: Real | None) -> Real:
        scenario, field = self.scenario, self.scenario.array.field
        places = (*scenario.user_places, *scenario.eavesdropper_places)
        angles = field.wrap(np.array([list(map(angle_of, places))]))
        return angles if angle_errors is None else field.confine(angles + angle_errors)

    def confusions(self) -> list[str]:
        return describe_like_channels(self.scenario, self.csi_of_places()) + describe_aliases(
            self.scenario
        )

    def cuts(self, places: Sequence[Place]) -> Iterator[Cut]:
        return cuts_through(self.scenario, places)


def _directions(places: Sequence[Place]) -> list[Point]:
    return [Point(each.angle, each.elevation) for each in map(as_point, places)]


def _distances(nearest: float, count: int) -> list[float]:
    """Return distances whose wavefronts' curvatures are evenly spaced, as the patterns then are."""
    return (nearest / np.linspace(1, 0, count, endpoint=False)).tolist()
