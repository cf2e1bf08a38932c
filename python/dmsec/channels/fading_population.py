# SPDX-License-Identifier: GPL-3.0-or-later
"""Eavesdroppers under Rician fading, each with a draw of the scattered part of their own."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..ndarrays import Real
from ..scenario import Place, place_text
from ..scenario.estimates import is_drawn
from .channel import Channel
from .draws import scattered_rows
from .free_space import FreeSpace
from .population import Population, Positions


@dataclass(frozen=True)
class FadingPopulation(Population):
    """Antennas in random directions beyond the guard or, if there are `places`, one at each."""

    direct: FreeSpace
    direct_share: float
    guard: float
    places: tuple[Place, ...] = ()

    @property
    def elements(self) -> int:
        return self.direct.scenario.array.elements

    @property
    def words(self) -> str:
        if self.places:
            return f"the draws of the fading at {place_text(self.places)}"
        beyond = f" more than {self.guard:g} degrees from every user" * bool(self.guard)
        return f"the draws of the fading, each in a random direction{beyond}"

    def draw(
        self, generator: np.random.Generator, count: int, grid: Real, antenna: int
    ) -> Positions:
        if self.places:
            pool = self.direct.bare_sites([self.places[antenna]])
        else:
            pool = self.direct.outside(self.direct.scenario.user_places, self.guard)
        if not pool.places:
            raise InputError("secrecy.guard: it leaves no place to keep out")
        sites = pool.at(generator.integers(len(pool.places), size=count).astype(np.int32))
        rows = math.sqrt(self.direct_share) * self.direct.across(sites, grid)
        rows = rows + math.sqrt(1 - self.direct_share) * scattered_rows(
            generator, count, self.elements
        )
        return Positions(rows[:, :, None].astype(np.complex64))


def expected_population(channel: Channel) -> Population | None:
    """Return the eavesdroppers that a design may expect, or None if no direction is likelier.

    A design never sees a room. It takes one for Rician fading with the same direct share.
    """
    scenario, direct = channel.scenario, channel.believed
    if not (isinstance(direct, FreeSpace) and is_drawn(scenario) and channel.direct_share):
        return None
    guard = scenario.secrecy.guard if scenario.secrecy else None
    return FadingPopulation(direct, channel.direct_share, guard or 0.0)
