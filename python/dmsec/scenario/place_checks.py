# SPDX-License-Identifier: GPL-3.0-or-later
"""The checks that a Scenario makes of its room and its places."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, ChannelTable
from ..arrays.base import MAX_ANGLES, MAX_ELEMENTS
from ..errors import InputError, as_tuple
from ..ndarrays import Real
from .places import Person, Place, Point, as_point, place_text, read_point, unit_vectors
from .radio import Radio, wavelength_of
from .room import Room

# Within this many wavelengths of an element, its field is not yet a spherical wave.
LEAST_CLEARANCE = 1.0


@dataclass(frozen=True)
class PlaceChecks:
    """Knows which places make sense for an array, at the radio's frequency, in a room or not."""

    array: Array
    radio: Radio
    room: Room | None = None

    def places(self, name: str, places: object) -> tuple[Place, ...]:
        """Return one place or a list of them as a tuple, or refuse them under this `name`."""
        values = as_tuple(places)
        if len(values) > MAX_ANGLES:
            raise InputError(f"{name}: give at most {MAX_ANGLES} angles or places")
        return tuple(self._place(name, value) for value in values)

    def _place(self, name: str, value: object) -> Place:
        if isinstance(self.array, ChannelTable):
            return self.array.check_name(name, value)
        place: Place
        if isinstance(value, str | Point | Mapping):
            try:
                point = read_point(value)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            # A receiver may stand behind a line in a room, but a design knows only the front.
            is_anywhere = self.room and point.distance and name not in ("users", "eavesdroppers")
            angle = point.angle if is_anywhere else self.array.check_angle(name, point.angle)
            place = point if point.elevation or point.distance else angle
        else:
            place = self.array.check_angle(name, value)
        if self.room or isinstance(place, Point):
            self._check_position(f"{name}: the place {place_text(place)}", as_point(place))
        return place

    def _check_position(self, what: str, point: Point) -> None:
        elements = self._element_positions(what)
        distance = point.distance or (self.room and self.room.distance)
        if not distance:
            return
        offset = distance * unit_vectors(point.angle, point.elevation)
        if self.room:
            self.room.check_contains(what, offset, "Move it, or give it a shorter distance")
        gaps = np.linalg.norm(offset / wavelength_of(self.radio) - elements, axis=1)
        if gaps.min() < LEAST_CLEARANCE:
            raise InputError(
                f"{what} is within a wavelength of element {gaps.argmin()}. Move it further away"
            )

    def _element_positions(self, what: str) -> Real:
        if (positions := self.array.positions_3d) is None:
            table = "a channel table" if isinstance(self.array, ChannelTable) else "array.response"
            raise InputError(
                f"{what} needs the positions of the elements, which {table} doesn't give. "
                "Describe the array by elements or positions"
            )
        return positions

    def checked_room(self, room: object) -> Room:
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
        offsets = self._element_positions("room: it") * wavelength_of(self.radio)
        element = int(room.contains(offsets).argmin())
        room.check_contains(f"room.array_at: element {element}", offsets[element], "Move the array")
        return room

    def users(self, given: object) -> tuple[Person, ...]:
        """Return the users, if the array can give each of their places a stream."""
        array, groups = self.array, [self.places("users", user) for user in as_tuple(given)]
        users = [place for group in groups for place in group]
        if not groups or not all(groups):
            noun = "place" if isinstance(array, ChannelTable) else "angle"
            raise InputError(f"users: give at least one {noun}")
        if len(users) >= array.elements:
            raise InputError(
                f"users: {len(users)} users need at least {len(users) + 1} elements, to leave "
                f"room for the artificial noise, and array.elements is {array.elements}. "
                "Remove users or add elements"
            )
        seen = []
        for place in users:
            same: Place = place
            text, gain = place_text(place), 1.0
            if isinstance(place, float):
                same, text = float(array.coverage.wrap(place)), f"{text} degrees"
                gain = float(np.linalg.norm(array.steering(place)))
            elif isinstance(array, ChannelTable):
                gain = np.abs(array.rows_of(str(place))[0]).max() / np.abs(array.rows).max()
            if gain < 1e-9:
                raise InputError(f"users: the array sends nothing toward {text}")
            if same in seen:
                raise InputError(f"users: {text} stands twice. Give each user their own place")
            seen.append(same)
        return tuple(group if len(group) > 1 else group[0] for group in groups)

    def eavesdroppers(self, given: object) -> tuple[Person, ...]:
        """Return the eavesdroppers. One with several antennas is a tuple of places."""
        people = () if given is None else as_tuple(given)
        if len(people) > MAX_ANGLES:
            raise InputError(f"eavesdroppers: give at most {MAX_ANGLES} angles or places")
        groups = [self.places("eavesdroppers", person) for person in people]
        if not all(1 <= len(group) <= MAX_ELEMENTS for group in groups):
            raise InputError(
                f"eavesdroppers: an inner list holds one eavesdropper's 1 to {MAX_ELEMENTS} "
                "antennas, as in [30, [76, 80]]"
            )
        return tuple(group if len(group) > 1 else group[0] for group in groups)
