# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a receiver is: at an angle far away, at a point, or at a named place in a table."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, TypeAlias

import numpy as np

from ..errors import InputError, check_number
from ..ndarrays import Real
from ..printable import printable

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*"
_DEGREES = rf"{_NUMBER}(?:°|deg)?\s*"
_POINT = re.compile(rf"{_DEGREES}(?:/{_DEGREES})?(?:@{_NUMBER}(km|m|cm|mm)?\s*)?", re.IGNORECASE)
METRES = {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3}


@dataclass(frozen=True)
class Point:
    """A place in three dimensions, as seen from the centre of the array.

    Args:
        angle: Azimuth in degrees. 0 is along +x, and 90 along +y.
        elevation: Degrees above the x-y plane, from -90 to 90.
        distance: Metres. None means far away, where the waves are plane. In a room, None takes
            the room's `distance`.
    """

    angle: float
    elevation: float = 0.0
    distance: float | None = None

    def __post_init__(self) -> None:
        for name, limit in (("angle", 360), ("elevation", 90)):
            value = check_number(name, getattr(self, name), -limit, limit, "degrees")
            object.__setattr__(self, name, value)
        if self.distance is not None:
            distance = check_number("distance", self.distance, 1e-3, 1e15, "metres")
            object.__setattr__(self, "distance", distance)

    def __str__(self) -> str:
        elevation = f"/{self.elevation:g}" if self.elevation else ""
        distance = f"@{self.distance:g}m" if self.distance else ""
        return f"{self.angle:g}{elevation}{distance}"


Place: TypeAlias = float | Point | str
# A user or an eavesdropper. A user with several places gets a broadcast, and an eavesdropper with
# several places combines an antenna at each.
Person: TypeAlias = Place | tuple[Place, ...]


def places_in(person: Person) -> tuple[Place, ...]:
    """Return a person's one place, or all of their places."""
    return person if isinstance(person, tuple) else (person,)


def all_places(people: Iterable[Person]) -> tuple[Place, ...]:
    """Return everyone's places in one row."""
    return tuple(place for person in people for place in places_in(person))


def unit_vectors(angles: Real | float, elevations: Real | float) -> Real:
    """Return the [x, y, z] of directions in degrees, shape (..., 3)."""
    azimuth, elevation = np.broadcast_arrays(np.radians(angles), np.radians(elevations))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


def point_at(offset: Real) -> Point:
    """Return the Point at [x, y, z] metres from the centre of the array."""
    x, y, z = offset
    angle, elevation = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(6)
    return Point(float(angle % 360), float(elevation), max(float(np.linalg.norm(offset)), 1e-3))


def read_point(value: object) -> Point:
    """Return the Point that a Point, a dict or text such as `120/10@3m` stands for."""
    if isinstance(value, Point):
        return value
    if isinstance(value, Mapping):
        if "angle" not in value or set(value) - {"angle", "elevation", "distance"}:
            raise InputError(
                f"a place has an angle, and may have an elevation and a distance, not {value!r:.80}"
            )
        return Point(**value)
    match = _POINT.fullmatch(str(value))
    if not match or not (match[2] or match[3]):
        raise InputError(
            f"give a number of degrees, or ANGLE/ELEVATION@DISTANCE as in 120/10@3m, not "
            f"{value!r:.60}. A named place needs a channel table, in `channels`"
        )
    distance = float(match[3]) * METRES[(match[4] or "m").lower()] if match[3] else None
    return Point(float(match[1]), float(match[2] or 0), distance)


def as_point(place: Place) -> Point:
    """Return an angle or a Point as a Point."""
    return read_point(place) if isinstance(place, str | Point) else Point(place)


def angle_of(place: Place) -> float | None:
    """Return a place's azimuth in degrees. A named place has none."""
    if isinstance(place, str):
        return None
    return place.angle if isinstance(place, Point) else place


def place_text(place: Person) -> str:
    """Return a place as the command line takes it: `60`, `120/10@3m` or `bench`.

    The text is for a person, so a name's control characters are escaped.
    """
    if isinstance(place, tuple):
        return " and ".join(map(place_text, place))
    return printable(str(place)) if isinstance(place, str | Point) else f"{place:g}"


def place_fields(place: Place) -> dict[str, Any]:
    """Return the keys that say where a row of results is. A plain angle needs only `angle`."""
    named = {"place": str(place)} if isinstance(place, str | Point) else {}
    return {"angle": angle_of(place), **named}


def place_setting(place: Person) -> Any:
    """Return a place as a scenario file has it, for JSON."""
    if isinstance(place, tuple):
        return list(map(place_setting, place))
    return asdict(place) if isinstance(place, Point) else place


def plain_angle(purpose: str, place: Place) -> float:
    """Return a place that is a plain angle, and refuse any other kind for this `purpose`."""
    if isinstance(place, str):
        kind = "is a named place in a channel table"
    elif isinstance(place, Point):
        kind = "has an elevation" if place.elevation else "has a distance"
    else:
        return place
    raise InputError(f"{purpose} works only with plain angles, and {place_text(place)} {kind}")
