# SPDX-License-Identifier: GPL-3.0-or-later
"""A rectangular room, in which each place hears the direct wave and its reflections."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..ndarrays import Complex, Mask, Real
from ..scenario import Place, Point, Room
from ..scenario.places import unit_vectors
from ..scenario.radio import SPEED_OF_LIGHT
from . import image_method
from .channel import KnownChannel
from .far_field import FarField, free_space_of
from .geometry import GRID_CAVEAT, Geometry
from .population import Population
from .room_population import RoomPopulation
from .sites import Coverage, Floor, Paths, Sites, unit_power_scale
from .space import grid_of
from .waves import are_clear, coordinates_of

# The fewest and the most points on one floor plan.
_FLOOR_POINTS = (1500, 12_000)
# The product of points, paths and elements that a floor plan aims for, to bound its time.
_FLOOR_WORK = 2e7
# A golden spiral, which spreads directions evenly over the sphere.
_DIRECTIONS = unit_vectors(137.508 * np.arange(64), np.degrees(np.arcsin(np.linspace(-1, 1, 64))))


@dataclass(frozen=True, eq=False)
class RoomChannel(Geometry):
    """The search region is a floor plan at each user's height. A design knows only free space."""

    room: Room

    setting = "in the modelled room, "

    @cached_property
    def _scale(self) -> float:
        offsets = self._offsets(self.scenario.user_places)
        return unit_power_scale(image_method.narrowband_sums(self.scenario, self.room, offsets))

    def _offsets(self, places: Sequence[Place]) -> Real:
        return np.array([self.room.offset_of(place) for place in places]).reshape(-1, 3)

    def _at_offsets(self, offsets: Real) -> Complex:
        return image_method.narrowband_sums(self.scenario, self.room, offsets) * self._scale

    def bare_responses(self, places: Sequence[Place]) -> Complex:
        return self._at_offsets(self._offsets(places))

    def across(self, sites: Sites, frequencies: Real) -> Complex:
        shifts = frequencies * self.scenario.wavelength / SPEED_OF_LIGHT
        offsets = self._offsets(sites.places)
        return image_method.wideband_sums(self.scenario, self.room, offsets, shifts) * self._scale

    def paths(self, place: Place) -> Paths:
        rows, detours = image_method.paths_to(self.scenario, self.room, self._offsets([place]))
        responses = self._amplified(rows[0] * self._scale, [place] * self.path_count)
        return Paths(responses, detours[0] / SPEED_OF_LIGHT)

    @property
    def direct_share(self) -> float:
        paths = map(self.paths, self.scenario.user_places)
        return float(np.mean([each.mean(np.arange(self.path_count) == 0) for each in paths]))

    @property
    def path_count(self) -> int:
        return image_method.path_count(self.room)

    @property
    def longest_delay(self) -> float:
        if not self.room.reflection:
            return 0.0
        # Moving the receiver changes each of two paths by the room's diagonal at the most.
        longest = self.paths(self.scenario.user_places[0]).delays.max()
        return float(longest + 2 * math.hypot(*self.room.size) / SPEED_OF_LIGHT)

    def peers(self, centres: Sequence[Place], is_coarse: bool = False) -> Sites:
        """For plain angles, return the arc at the room's `distance`, as far as the walls allow.

        The whole floor would include places right beside the array, which hear far more.
        """
        if not isinstance(believed := self.believed, FarField):
            return self.outside(centres)
        angles = believed.angles_outside(centres, is_coarse=True)
        offsets = self.room.distance * unit_vectors(angles, 0)
        are_free = self._are_free(offsets)
        return Sites(angles[are_free].tolist(), self._at_offsets(offsets[are_free]))

    def unnamed_eavesdroppers(self) -> dict[str, Sites]:
        if not isinstance(self.believed, FarField):
            return {}
        return {"elsewhere in the room": self.outside(self.scenario.user_places)}

    def population(self) -> Population:
        secrecy = self.scenario.secrecy
        assert secrecy
        rows = self.scenario, self.room, self._scale, self._identity
        return RoomPopulation(*rows, secrecy.keep_out, secrecy.guard if secrecy.outage else None)

    def displaced(self, places: Sequence[Place], metres: float) -> Sites:
        offsets = (self._offsets(places)[:, None] + metres * _DIRECTIONS).reshape(-1, 3)
        return self.bare_sites([*places, *_points_at(offsets[self.room.contains(offsets)])])

    def around(self, places: Sequence[Place]) -> Sites:
        """Include `secrecy.movement`."""
        sites, secrecy = super().around(places), self.scenario.secrecy
        return (
            self.displaced(sites.places, secrecy.movement)
            if secrecy and secrecy.movement
            else sites
        )

    def _are_free(self, offsets: Real) -> Mask:
        wavelengths = offsets / self.scenario.wavelength
        return self.room.contains(offsets) & are_clear(self.scenario.array, wavelengths)

    def _are_outside(
        self, places: Sequence[Place], centres: Sequence[Place], guard: float | None = None
    ) -> Mask:
        return super()._are_outside(places, _points_at(self._offsets(centres)), guard)

    def _grid(self) -> Sites:
        floors = [floor.sites for floor in _floors(self).values()]
        places = [place for floor in floors for place in floor.places]
        return Sites(places, np.vstack([floor.responses for floor in floors]))

    def _points_and_steps(self, places: Sequence[Place]) -> tuple[Real, Real]:
        """The coordinates are metres from the array's centre, and a climb keeps its height."""
        points = coordinates_of(self.scenario, places)
        step = math.sqrt(self.floor(self.scenario.user_places[0]).cell_area)
        distances = self.scenario.wavelength / points[:, 2:]
        return unit_vectors(points[:, 0], points[:, 1]) * distances, np.array([step, step, 0])

    def _places_at(self, points: Real) -> tuple[list[Place], Mask]:
        return _points_at(points), self._are_free(points)

    def guarded_region(self, beyond: str) -> str:
        return f"at a user's height and {beyond}"

    def not_covered(self) -> Iterator[str]:
        if self._guard is not None:
            yield from (*self._mirror_lobes(), "Not covered: any other height.", GRID_CAVEAT)
        yield "Not covered: whatever the real room has that the model lacks."

    @property
    def believed(self) -> KnownChannel:
        return free_space_of(self.scenario)

    def coverage(self, own: Sequence[Place], weakest: Place) -> Iterator[Coverage]:
        """Measure square metres. The area around a user is the part in the user's main lobe."""
        floor = self.floor(weakest)
        outside = self._are_outside(floor.sites.places, own)

        def measure(mask: Mask) -> dict[str, float]:
            return {
                "height": floor.height,
                "area": float((mask & ~outside).sum() * floor.cell_area),
                "elsewhere": float((mask & outside).sum() * floor.cell_area),
            }

        yield Coverage("areas", floor.sites, measure)

    def floor(self, place: Place) -> Floor:
        return _floors(self)[self.room.height_of(place)]

    def _floor_at(self, x: Real, y: Real, height: float) -> Floor:
        offsets = grid_of(np.array([height]), y, x)[:, ::-1] - self.room.array_at
        is_clear = are_clear(self.scenario.array, offsets / self.scenario.wavelength)
        sites = Sites(_points_at(offsets[is_clear]), self._at_offsets(offsets[is_clear]))
        return Floor(self.room, float(4 * x[0] * y[0]), height, is_clear.reshape(len(y), -1), sites)


# An audit, its plot and a secret plan all ask for the same floors.
@lru_cache(maxsize=1)
def _floors(channel: RoomChannel) -> dict[float, Floor]:
    """Return a grid over the whole room at each height that has a user."""
    scenario, room = channel.scenario, channel.room
    heights = sorted(set(map(room.height_of, scenario.user_places)))
    work = channel.path_count * scenario.array.elements * len(heights)
    step = math.sqrt(room.size[0] * room.size[1] / np.clip(_FLOOR_WORK / work, *_FLOOR_POINTS))
    counts = [min(math.ceil(length / step), _FLOOR_POINTS[0]) for length in room.size[:2]]
    x, y = ((np.arange(n) + 0.5) * size / n for n, size in zip(counts, room.size, strict=False))
    return {height: channel._floor_at(x, y, height) for height in heights}


def _points_at(offsets: Real) -> list[Place]:
    """Return the Points at offsets in metres from the centre of the array, shape (A, 3)."""
    x, y, z = offsets.T
    angles, elevations = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(6)
    coordinates = np.column_stack([angles % 360, elevations, np.linalg.norm(offsets, axis=1)])
    return [Point(*each) for each in coordinates.tolist()]
