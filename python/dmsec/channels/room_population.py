# SPDX-License-Identifier: GPL-3.0-or-later
"""Positions that are spread evenly through the whole volume of a modelled room."""

from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..ndarrays import Mask, Real
from ..scenario import Room, Scenario
from ..scenario.radio import SPEED_OF_LIGHT
from . import image_method
from .population import Population, Positions

_DEFAULT_KEEP_OUT = 1.0
# The positions that count must fill at least one part in so many of the room.
_MOST_TRIES = 200
# A piece of the sum over the paths has this many values, so that it stays in the processor's cache.
_VALUES_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class RoomPopulation(Population):
    """All positions in the room but those near a user, or within the guard of a user's direction.

    Attributes:
        scenario: Gives the array and the users.
        room: The scenario's room.
        scale: The factor from the image method's sums to the channel's rows.
        key: All else that the rows depend on.
    """

    scenario: Scenario = field(compare=False)
    room: Room
    scale: float
    key: object
    keep_out: float | None
    guard: float | None

    @property
    def elements(self) -> int:
        return self.scenario.array.elements

    @property
    def words(self) -> str:
        limits = [f"{self._keep_out:g} m"] * bool(self._keep_out)
        limits += [f"{self.guard:g} degrees"] if self.guard else []
        beyond = f" that are more than {' and '.join(limits)} from every user" * bool(limits)
        return f"the positions in the modelled room{beyond}"

    @property
    def _keep_out(self) -> float:
        return _DEFAULT_KEEP_OUT if self.keep_out is None else self.keep_out

    def draw(
        self, generator: np.random.Generator, count: int, grid: Real, antenna: int
    ) -> Positions:
        offsets, room = self._offsets(generator, count), self.room
        shifts = grid * self.scenario.wavelength / SPEED_OF_LIGHT
        pieces = min(
            1 + count * image_method.path_count(room) * self.elements // _VALUES_AT_ONCE, count
        )
        sums = [
            image_method.wideband_sums(self.scenario, room, piece, shifts, is_quick=True)
            for piece in np.array_split(offsets, pieces)
        ]
        rows = np.concatenate(sums, axis=1) * self.scale
        return Positions(rows[:, :, None], (offsets + room.array_at)[:, None])

    def _offsets(self, generator: np.random.Generator, count: int) -> Real:
        """Draw metres from the array's centre, and reject those that do not count."""
        kept, size = np.empty((0, 3)), max(count, 1000)
        for _ in range(_MOST_TRIES):
            offsets = generator.uniform(0, self.room.size, (size, 3)) - self.room.array_at
            kept = np.vstack([kept, offsets[self._count(offsets)]])
            if len(kept) >= count:
                return kept[:count]
        keys = "keep_out and secrecy.guard leave" if self.guard else "keep_out leaves"
        raise InputError(f"secrecy.{keys} almost no position in the room. Give a smaller value")

    def _count(self, offsets: Real) -> Mask:
        users = np.array([self.room.offset_of(place) for place in self.scenario.user_places])
        are_far = np.linalg.norm(offsets[:, None] - users, axis=2) > self._keep_out
        if self.guard:
            lengths = np.outer(*(np.linalg.norm(each, axis=1) for each in (offsets, users)))
            are_far &= offsets @ users.T < np.cos(np.radians(self.guard)) * lengths
        return are_far.all(axis=1)
