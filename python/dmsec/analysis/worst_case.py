# SPDX-License-Identifier: GPL-3.0-or-later
"""The SINRs that the secret mode plans for: each stream's best eavesdropper and weakest user.

Both are taken over the scenario's angle error and calibration error, in the true channels across
the signal's band.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..channels import Survey, places_outside, true_responses
from ..channels.peaks import climbed
from ..channels.survey import fine_step, is_flat, is_outside, survey_of
from ..errors import InputError
from ..labels import describe_place
from ..ndarrays import Complex, Mask, Real
from ..precoding import Precoder
from ..scenario import Place, Point, Scenario
from ..scenario.places import as_point
from ..scenario.secrecy import ALL, NAMED, Secrecy
from .reception import decibels
from .wideband import Wideband, nearest_to_zero

_DISTANCES = 12
# A search with elevations climbs between its distances, so it needs fewer.
_DISTANCES_IN_SPACE = 3
# Stands for no thermal noise: 120 dB under the transmit power.
_LEAST_NOISE = 1e-12


# Says which places belong to a region that a grid of points stands for.
_Region = Callable[[Sequence[Place]], Mask]


class Threat(NamedTuple):
    """An eavesdropper's SINR on one stream, and words for who it is."""

    sinr_db: float
    who: str


def secrecy_of(scenario: Scenario) -> Secrecy:
    """Return the scenario's `secrecy`, or refuse a scenario that has none."""
    if not scenario.secrecy:
        raise InputError(
            "secrecy: the secret mode needs to know whom to keep out. Add it to the scenario, as "
            "in `secrecy: {guard: 15}`"
        )
    return scenario.secrecy


def keeps_out_places(secrecy: Secrecy) -> bool:
    """Return whether it names a region or places, and not only an eavesdropper's SINR."""
    return secrecy.guard is not None or bool(secrecy.places)


def listed_places(scenario: Scenario) -> list[Place]:
    """Return the single places that are kept out, beside any region."""
    secrecy = secrecy_of(scenario)
    if not keeps_out_places(secrecy):
        return []
    listed = () if isinstance(secrecy.places, str) else secrecy.places
    return list(dict.fromkeys((*listed, *scenario.eavesdroppers)))


# A source, its transmitter and the command that prints their plan all ask for the same search.
@lru_cache(maxsize=4)
def best_eavesdroppers(scenario: Scenario, precoder: Precoder) -> tuple[Threat, ...]:
    """Return the strongest of the eavesdroppers that `scenario.secrecy` names, for each stream.

    Each has one antenna, and has cancelled the other streams. With beam v and the artificial noise
    (AN) matrix T, its SINR at one frequency is  |hᴴ v|² / (‖hᴴ T‖² + σ²).  Only other users have
    thermal noise σ². `Wideband.highest` bounds what any receiver makes of all frequencies.
    """
    secrecy, users = secrecy_of(scenario), range(len(scenario.users))
    band = _band_of(scenario, precoder)
    threats: list[list[Threat]] = [[] for _ in users]
    if secrecy.listener_sinr_db is not None:
        for each in threats:
            each.append(Threat(secrecy.listener_sinr_db, "an eavesdropper at listener_sinr_db"))

    def score(survey: Survey, noise_power: float = _LEAST_NOISE) -> Real:
        return decibels(band.highest(survey, noise_power))

    for survey, region in _outsiders(scenario, secrecy):
        survey = _with_nulls(scenario, survey, precoder.noise)
        if region:
            survey = climbed(scenario, survey, score(survey), score, region)
        for each, column in zip(threats, score(survey).T, strict=True):
            place = survey.places[int(column.argmax())]
            each.append(Threat(float(column.max()), f"an antenna {describe_place(place)}"))
    noise_power = scenario.noise_power * 10 ** (-secrecy.user_advantage_db / 10)
    for other in users if len(users) > 1 else ():
        sinrs = score(_around(scenario, scenario.places_of(other)), noise_power).max(axis=0)
        for user in set(users) - {other}:
            threats[user].append(Threat(float(sinrs[user]), f"user {other}"))
    return tuple(max(each) for each in threats)


def weakest_sinrs_db(scenario: Scenario, precoder: Precoder) -> list[float]:
    """Return each user's lowest SINR, with the other streams, the AN and thermal noise."""
    band, users = _band_of(scenario, precoder), range(len(scenario.users))
    lowest = [band.lowest(_around(scenario, scenario.places_of(user)), user) for user in users]
    return decibels(np.array(lowest)).tolist()


def _band_of(scenario: Scenario, precoder: Precoder) -> Wideband:
    return Wideband(scenario, precoder, secrecy_of(scenario).delay_error_for(scenario.waveform))


def _shifted(scenario: Scenario, place: Place, offsets: Real) -> list[Place]:
    """Return a place with its azimuth moved by each of `offsets` degrees. A name can't move."""
    if isinstance(place, str):
        return [place] * len(offsets)
    field, centre = scenario.array.field, place.angle if isinstance(place, Point) else place
    angles = field.confine(field.wrap(centre) + offsets).tolist()
    return [replace(place, angle=each) for each in angles] if isinstance(place, Point) else angles


def _outsiders(scenario: Scenario, secrecy: Secrecy) -> Iterator[tuple[Survey, _Region | None]]:
    """Each set of places to keep out and, if it is a coarse grid, the region that it covers."""
    if not keeps_out_places(secrecy):
        return
    if secrecy.guard is not None or secrecy.places == ALL:
        outside = places_outside(scenario, scenario.user_places, secrecy.guard)
        if not outside.places:
            key = "places" if secrecy.guard is None else "guard"
            raise InputError(f"secrecy.{key}: it leaves no place to keep out")
        is_coarse = not (scenario.channels or is_flat(scenario))
        region = partial(is_outside, scenario, centres=scenario.user_places, guard=secrecy.guard)
        yield outside, region if is_coarse else None
        if secrecy.nearest and secrecy.guard is not None:
            for survey in _near_field(scenario, secrecy.guard, secrecy.nearest):
                yield survey, None
            if is_coarse:
                yield from _near_space(scenario, outside, secrecy.guard, secrecy.nearest)
    if named := listed_places(scenario):
        yield _around(scenario, named), None
    elif secrecy.places == NAMED:
        raise InputError(f"secrecy.places: it says `{NAMED}`, but the scenario names none")


def _distances(nearest: float, count: int) -> list[float]:
    """The wavefront's curvature is what changes the pattern, so that is stepped evenly."""
    return (nearest / np.linspace(1, 0, count, endpoint=False)).tolist()


def _near_field(scenario: Scenario, guard: float, nearest: float) -> Iterator[Survey]:
    """Arcs beyond the guard, at no elevation."""
    centres = [as_point(place).angle for place in scenario.user_places]
    angles = scenario.array.field.outside(centres, guard, fine_step(scenario)).tolist()
    for distance in _distances(nearest, _DISTANCES) if angles else []:
        yield survey_of(scenario, [Point(each, 0, distance) for each in angles])


def _near_space(
    scenario: Scenario, outside: Survey, guard: float, nearest: float
) -> Iterator[tuple[Survey, _Region]]:
    """The directions of `outside`, with their elevations, from `nearest` on."""

    def far(places: Sequence[Place]) -> list[Point]:
        return [Point(each.angle, each.elevation) for each in map(as_point, places)]

    def region(places: Sequence[Place]) -> Mask:
        is_far_enough = [(as_point(each).distance or math.inf) >= nearest for each in places]
        return is_outside(scenario, far(places), far(scenario.user_places), guard) & is_far_enough

    directions = list(dict.fromkeys(far(outside.places)))
    directions = [directions[index] for index in np.flatnonzero(region(directions))]
    distances = _distances(nearest, _DISTANCES_IN_SPACE)
    if points := [Point(a.angle, a.elevation, each) for each in distances for a in directions]:
        yield survey_of(scenario, points), region


def _around(scenario: Scenario, places: Sequence[Place]) -> Survey:
    """Everywhere that someone at one of these places may be, within the angle error."""
    if not (reach := scenario.largest_angle_error):
        return survey_of(scenario, places)
    offsets = np.linspace(-reach, reach, 2 * math.ceil(reach / fine_step(scenario)) + 1)
    return survey_of(
        scenario, [each for place in places for each in _shifted(scenario, place, offsets)]
    )


def _with_nulls(scenario: Scenario, survey: Survey, noise: Complex) -> Survey:
    """Add the angles between the grid's at which the AN is weakest: its nulls can be narrow."""
    if not (is_flat(scenario) and all(isinstance(place, float) for place in survey.places)):
        return survey
    order = np.argsort(np.array(survey.places))
    angles, heard = np.array(survey.places)[order], survey.responses[order] @ noise
    gaps, (shares, _) = np.diff(angles), nearest_to_zero(heard[:-1], heard[1:])
    between = (shares > 0) & (shares < 1) & (gaps < 1.01 * fine_step(scenario))
    nulls = (angles[:-1] + shares * gaps)[between].tolist()
    if not nulls:
        return survey
    return Survey(
        [*survey.places, *nulls], np.vstack([survey.responses, true_responses(scenario, nulls)])
    )
