# SPDX-License-Identifier: GPL-3.0-or-later
"""The checks that a Scenario makes of its room and its places."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError, as_tuple
from ..ndarrays import Real
from .places import Place, Point, User, as_point, place_text, read_point, unit_vectors
from .room import Room

if TYPE_CHECKING:
    from .scenario import Scenario

# Wavelengths. Closer to an element than this, its field is no spherical wave.
LEAST_CLEARANCE = 1.0


def checked_place(scenario: Scenario, name: str, value: object) -> Place:
    """Return one place for an array with a geometry, or refuse it under this `name`."""
    place: Place
    if isinstance(value, str | Point | Mapping):
        try:
            point = read_point(value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        # A receiver may stand behind a line in a room. A design can't tell that from its front.
        is_anywhere = scenario.room and point.distance and name not in ("users", "eavesdroppers")
        angle = point.angle if is_anywhere else scenario.array.check_angle(name, point.angle)
        place = point if point.elevation or point.distance else angle
    else:
        place = scenario.array.check_angle(name, value)
    if scenario.room or isinstance(place, Point):
        _check_position(scenario, f"{name}: the place {place_text(place)}", as_point(place))
    return place


def _check_position(scenario: Scenario, what: str, point: Point) -> None:
    elements = _element_positions(scenario, what)
    distance = point.distance or (scenario.room and scenario.room.distance)
    if not distance:
        return
    offset = distance * unit_vectors(point.angle, point.elevation)
    if scenario.room:
        scenario.room.check_contains(what, offset, "Move it, or give it a shorter distance")
    gaps = np.linalg.norm(offset / scenario.wavelength - elements, axis=1)
    if gaps.min() < LEAST_CLEARANCE:
        raise InputError(
            f"{what} is within a wavelength of element {gaps.argmin()}. Move it further away"
        )


def _element_positions(scenario: Scenario, what: str) -> Real:
    if (positions := scenario.array.positions_3d) is None:
        table = "a channel table" if scenario.channels else "array.response"
        raise InputError(
            f"{what} needs the positions of the elements, which {table} doesn't give. "
            "Describe the array by elements or positions"
        )
    return positions


def checked_room(scenario: Scenario, room: object) -> Room:
    """Return a Room, or a dict of its arguments, as a Room that holds the whole array."""
    if isinstance(room, Mapping):
        try:
            room = Room(**room)
        except TypeError:
            raise InputError(
                "room: give size and array_at, and optionally distance and reflection"
            ) from None
    if not isinstance(room, Room):
        raise InputError(f"room: give a Room, not {room!r:.60}")
    offsets = _element_positions(scenario, "room: it") * scenario.wavelength
    element = int(room.contains(offsets).argmin())
    room.check_contains(f"room.array_at: element {element}", offsets[element], "Move the array")
    return room


def checked_users(scenario: Scenario) -> tuple[User, ...]:
    """Return the users, if the array can give each of their places a stream."""
    groups = [scenario.check_places("users", user) for user in as_tuple(scenario.users)]
    users = [place for group in groups for place in group]
    if not groups or not all(groups):
        raise InputError(f"users: give at least one {'place' if scenario.channels else 'angle'}")
    if len(users) >= scenario.array.elements:
        raise InputError(
            f"users: {len(users)} users need at least {len(users) + 1} elements, to leave "
            f"room for the artificial noise, and array.elements is {scenario.array.elements}. "
            "Remove users or add elements"
        )
    seen = []
    for place in users:
        same: Place = place
        text, gain = place_text(place), 1.0
        if isinstance(place, float):
            same, text = float(scenario.array.coverage.wrap(place)), f"{text} degrees"
            gain = float(np.linalg.norm(scenario.array.steering(place)))
        elif scenario.channels:
            gain = np.abs(scenario.channels.rows_of(str(place))[0]).max()
            gain /= np.abs(scenario.channels.rows).max()
        if gain < 1e-9:
            raise InputError(f"users: the array sends nothing toward {text}")
        if same in seen:
            raise InputError(f"users: {text} stands twice. Give each user their own place")
        seen.append(same)
    return tuple(group if len(group) > 1 else group[0] for group in groups)
