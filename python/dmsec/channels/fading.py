# SPDX-License-Identifier: GPL-3.0-or-later
"""Rician fading: the free-space channel, plus a random part that differs for each receiver."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..ndarrays import Complex, Real
from ..scenario import Fading, Place
from ..scenario.places import as_point
from .channel import Channel
from .draws import Seeds, own_seeds, scatter_at, scatter_of
from .fading_population import FadingPopulation
from .far_field import free_space_of
from .free_space import FreeSpace
from .population import Population
from .sites import Coverage, Receivers, Sites


@dataclass(frozen=True, eq=False)
class FadingChannel(Channel):
    """The row of a place is  √(κ / (κ + 1)) hᴴ + √(1 / (κ + 1)) wᴴ,  and is not scaled again.

    The scattered part w is the same across the band. It is that of the scenario's own draw, except
    in the methods that take seeds.
    """

    fading: Fading

    @property
    def _identity(self) -> tuple[Any, ...]:
        return (*super()._identity, self.fading, own_seeds(self.scenario))

    @property
    def believed(self) -> FreeSpace:
        return free_space_of(self.scenario)

    @property
    def mean(self) -> Channel:
        return self.believed

    @property
    def direct_share(self) -> float:
        return self.fading.k_factor / (self.fading.k_factor + 1)

    def _faded(self, direct: Complex, scattered: Complex) -> Complex:
        return math.sqrt(self.direct_share) * direct + scattered / math.sqrt(
            self.fading.k_factor + 1
        )

    def _faded_sites(self, direct: Sites) -> Sites:
        scattered = scatter_at(self.scenario, direct.places)
        return Sites(direct.places, self._faded(direct.responses, scattered))

    def bare_responses(self, places: Sequence[Place]) -> Complex:
        return self._faded_sites(self.believed.bare_sites(places)).responses

    def across(self, sites: Sites, frequencies: Real) -> Complex:
        direct = self.believed.bare_sites(sites.places)
        squint = self.believed.across(direct, frequencies) - direct.responses
        return sites.responses + math.sqrt(self.direct_share) * squint

    def at_eavesdroppers(self) -> Complex:
        scattered = scatter_of(self.scenario, own_seeds(self.scenario)).eavesdroppers[0]
        return self._faded(self.believed.at_eavesdroppers(), scattered)

    def in_draws(self, mean: Receivers, places: Sequence[Place], seeds: Seeds) -> Receivers:
        """An unnamed eavesdropper is one antenna, which has the same w wherever it stands."""
        scenario, scatter = self.scenario, scatter_of(self.scenario, seeds)
        people = (*scenario.user_places, *scenario.eavesdropper_places)
        everyone = np.concatenate([scatter.users, scatter.eavesdroppers, scatter.unnamed], axis=1)
        index = {place: number for number, place in reversed(list(enumerate(people)))}
        at_places = everyone[:, [index.get(place, -1) for place in places]]
        return Receivers(
            self._faded(mean.users, self._amplified(scatter.users, scenario.user_places)),
            self._faded(
                mean.eavesdroppers,
                scatter.eavesdroppers if scenario.eavesdroppers else scatter.unnamed,
            ),
            self._faded(mean.places, self._amplified(at_places, places)),
        )

    def _users_in_draws(self, seeds: Seeds) -> Complex:
        direct = self.believed.bare_responses(self.scenario.user_places)
        return self._faded(direct, scatter_of(self.scenario, seeds).users)

    def around(self, places: Sequence[Place]) -> Sites:
        """An error in a person's angle does not change what is scattered toward that person."""
        direct = self.believed.around(places)
        each = len(direct.places) // len(places)
        scattered = np.repeat(scatter_at(self.scenario, places), each, axis=0)
        return Sites(direct.places, self._faded(direct.responses, scattered))

    def outside(self, centres: Sequence[Place], guard: float | None = None) -> Sites:
        return self._faded_sites(self.believed.outside(centres, guard))

    def population(self) -> Population:
        secrecy = self.scenario.secrecy
        assert secrecy
        return FadingPopulation(self.believed, self.direct_share, secrecy.guard or 0.0)

    def population_at(self, places: Sequence[Place]) -> Population:
        return FadingPopulation(self.believed, self.direct_share, 0.0, tuple(places))

    def not_covered(self) -> Iterator[str]:
        yield "Not covered: an eavesdropper whose fading is correlated with a user's."
        if self.scenario.secrecy and self.scenario.secrecy.keep_out:
            yield "secrecy.keep_out has no effect, because fading knows no distances."
        directions = self.believed.outside(self.scenario.user_places, 0).places
        if self.direct_share and not any(as_point(each).elevation for each in directions):
            yield (
                "Not covered: the near field, and anyone above or below the array's plane. The "
                "random directions are spread evenly over the angles in that plane."
            )

    @property
    def audited_places(self) -> Sequence[Place]:
        return self.believed.audited_places

    def coverage(self, own: Sequence[Place], weakest: Place) -> Iterator[Coverage]:
        for grid in self.believed.coverage(own, weakest):
            yield grid._replace(sites=self._faded_sites(grid.sites))
