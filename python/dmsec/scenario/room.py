# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenario's `room` section."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, as_tuple, check_number
from ..ndarrays import Mask, Real
from .places import Place, as_point, unit_vectors


@dataclass(frozen=True)
class Room:
    """A box with six reflecting surfaces. It is the truth in a simulation, and no design sees it.

    One corner is at the origin. The array's axes are parallel to the room's, so 0 degrees is
    along +x, 90 degrees is along +y, and z is up.

    Args:
        size: [x, y, z] in metres.
        array_at: The centre of the array, [x, y, z] in metres.
        distance: Metres from the array to each place that gives no distance of its own.
        reflection: The share of its amplitude that a wave keeps at each surface, from 0 to 1.
    """

    size: Sequence[float]
    array_at: Sequence[float]
    distance: float = 3.0
    reflection: float = 0.4

    def __post_init__(self) -> None:
        checked = {
            "size": _triple("room.size", self.size, 0.01),
            "array_at": _triple("room.array_at", self.array_at, 0),
            "distance": check_number("room.distance", self.distance, 1e-3, 1e9, "metres"),
            "reflection": check_number("room.reflection", self.reflection, 0, 1, "(an amplitude)"),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def offset_of(self, place: Place) -> Real:
        """Return a place's [x, y, z] in metres from the centre of the array."""
        point = as_point(place)
        return unit_vectors(point.angle, point.elevation) * (point.distance or self.distance)

    def height_of(self, place: Place) -> float:
        """Return a place's height above the floor in metres, rounded so that equals match."""
        return round(float(self.array_at[2] + self.offset_of(place)[2]), 9)

    def contains(self, offsets: Real) -> Mask:
        """Return whether each offset from the array, shape (..., 3), is clear of the surfaces."""
        positions = offsets + np.array(self.array_at)
        return ((positions > 1e-9) & (positions < np.array(self.size) - 1e-9)).all(axis=-1)

    def check_contains(self, what: str, offset: Real, advice: str) -> None:
        """Refuse an offset from the array that is outside the room, or on one of its surfaces."""
        if not self.contains(offset):
            position = ", ".join(f"{round(value, 3) + 0:g}" for value in offset + self.array_at)
            size = " x ".join(f"{length:g}" for length in self.size)
            raise InputError(
                f"{what} is at [{position}] m, which is not inside the room of {size} m. {advice}"
            )


def _triple(name: str, given: object, least: float) -> tuple[float, ...]:
    if len(values := as_tuple(given)) != 3:
        raise InputError(f"{name}: give [x, y, z] in metres, not {given!r:.60}")
    return tuple(check_number(name, value, least, 1e10, "metres") for value in values)
