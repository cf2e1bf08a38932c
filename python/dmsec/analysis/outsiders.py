# SPDX-License-Identifier: GPL-3.0-or-later
"""What the eavesdroppers that `secrecy` describes get of each stream, other than the users."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..channels import Channel, Sites
from ..channels.population import Population
from ..channels.sites import Score
from ..errors import InputError
from ..labels import describe_place
from ..ndarrays import Real
from ..scenario import Person, Scenario
from ..scenario.places import all_places, places_in
from ..scenario.secrecy import ALL, NAMED, Secrecy
from .gain_budget import GainBudget
from .outage import outage_sinrs
from .placement import best_placements
from .reception import decibels
from .wideband import Wideband

# Stands for no thermal noise: 120 dB under the transmit power.
_LEAST_NOISE = 1e-12


class Threat(NamedTuple):
    """An eavesdropper's SINR on one stream, and words for who it is."""

    sinr_db: float
    who: str


def listed_people(scenario: Scenario, secrecy: Secrecy) -> list[Person]:
    """Return the eavesdroppers at known places who are kept out, beside any region."""
    if not secrecy.keeps_out_places:
        return []
    listed = () if isinstance(secrecy.places, str) else secrecy.places
    return list(dict.fromkeys((*listed, *scenario.eavesdroppers)))


def least_noise(channel: Channel) -> float:
    """Return the thermal noise power that stands for none."""
    return _LEAST_NOISE * channel.level


class Outsiders:
    """Finds the best of each kind of eavesdropper. See `best_eavesdroppers` for `is_trial`."""

    def __init__(self, band: Wideband, secrecy: Secrecy, is_trial: bool) -> None:
        self._band, self._secrecy, self._is_trial = band, secrecy, is_trial
        self._channel, self._scenario = band.channel, band.channel.scenario
        self._noise_power = least_noise(band.channel)
        self._listed = listed_people(self._scenario, secrecy)

    def threats(self) -> Iterator[list[Threat]]:
        """Yield a Threat for each stream, once for each kind of eavesdropper."""
        secrecy, channel, listed = self._secrecy, self._channel, self._listed
        if secrecy.places == NAMED and not listed:
            raise InputError(f"secrecy.places: it says `{NAMED}`, but the scenario names none")
        if isinstance(secrecy.antennas, str):
            yield from self._within_budget()
            return
        fixed = []
        if secrecy.outage:
            yield self._at_random(channel.population(), secrecy.antennas)
        for person in listed:
            if population := channel.population_at(places_in(person)):
                yield self._at_random(population, len(places_in(person)))
            else:
                fixed.append(person)
        found = [
            channel.with_nulls(sites, self._band.precoder.noise)
            for sites in self._regions(self._one_antenna, fixed)
        ]
        for sites in found:
            yield _best_of(sites.places, self._one_antenna(sites), "an antenna {}")
        for person in fixed:
            if isinstance(person, tuple):
                yield self._best_placed([channel.around([place]) for place in person])
        if secrecy.antennas > 1 and found and not secrecy.outage:
            yield self._best_placed([_joined([*self._outside(), *found])] * secrecy.antennas)

    def _one_antenna(self, sites: Sites) -> Real:
        return decibels(self._band.highest(sites, self._noise_power))

    def _outside(self) -> Iterator[Sites]:
        """Yield the grid of the region that is kept out whole, if there is one."""
        secrecy = self._secrecy
        if not secrecy.outage and (secrecy.guard is not None or secrecy.places == ALL):
            outside = self._channel.outside(self._scenario.user_places, secrecy.guard)
            if not outside.places:
                key = "places" if secrecy.guard is None else "guard"
                raise InputError(f"secrecy.{key}: it leaves no place to keep out")
            yield outside

    def _regions(self, score: Score, people: Sequence[Person]) -> Iterator[Sites]:
        """Yield each set of places that is kept out. A region is searched for its best `score`."""
        for outside in self._outside():
            yield from self._channel.search(outside, score)
        if people:
            yield self._channel.around(all_places(people))

    def _at_random(self, population: Population, antennas: int) -> list[Threat]:
        outage = self._secrecy.outage
        assert outage
        sinrs = outage_sinrs(
            self._band, population, outage, antennas, self._noise_power, self._is_trial
        )
        with_antennas = f" with {antennas} antennas" * (antennas > 1)
        who = f"an eavesdropper{with_antennas} at the edge of the {100 * outage:g} % outage"
        return [Threat(sinr_db, who) for sinr_db in decibels(sinrs).tolist()]

    def _best_placed(self, pools: Sequence[Sites]) -> list[Threat]:
        """Search at the carrier, and bound the best finds over the band and the chains' errors."""
        band, rows = self._band, [pool.responses for pool in pools]
        beams, noise = band.precoder.beams, band.precoder.noise
        chosen = np.vstack(
            [best_placements(rows, v, noise, self._noise_power, self._is_trial) for v in beams.T]
        )
        antennas = [pool.at(indices) for pool, indices in zip(pools, chosen.T, strict=True)]
        across = np.stack([self._channel.across(each, band.grid) for each in antennas], axis=2)
        sinrs = band.combining(across, self._noise_power)
        for chains in band.draws:
            sinrs = np.maximum(sinrs, band.combining(across * chains, self._noise_power))
        placements = list(zip(*(each.places for each in antennas), strict=True))
        return _best_of(placements, decibels(sinrs), "an eavesdropper with antennas {}")

    def _within_budget(self) -> Iterator[list[Threat]]:
        scenario, channel = self._scenario, self._channel
        own = np.sum(np.abs(channel.responses(scenario.user_places)) ** 2, axis=1)
        own_gain = own.max() / scenario.noise_power
        gain = own_gain * 10 ** ((self._secrecy.advantage_db or 0) / 10)
        region = _joined([*self._outside(), *self._regions(self._one_antenna, self._listed)])
        budget = GainBudget(self._band, region.responses, gain)

        def score(sites: Sites) -> Real:
            return decibels(budget.highest(sites))

        for sites in self._regions(score, self._listed):
            who = "any number of antennas within advantage_db"
            yield [Threat(sinr_db, who) for sinr_db in score(sites).max(axis=0).tolist()]


def _best_of(people: Sequence[Person], sinrs_db: Real, words: str) -> list[Threat]:
    return [
        Threat(float(column.max()), words.format(describe_place(people[int(column.argmax())])))
        for column in sinrs_db.T
    ]


def _joined(parts: Sequence[Sites]) -> Sites:
    """Return all the sites in their order, with each row once."""
    places = [place for part in parts for place in part.places]
    joined = Sites(places, np.vstack([part.responses for part in parts]))
    first = {row.tobytes(): index for index, row in reversed(list(enumerate(joined.responses)))}
    return joined.at(np.sort(list(first.values())))
