# SPDX-License-Identifier: GPL-3.0-or-later
"""The SINRs that the secret mode plans for: each stream's best eavesdropper and weakest user.

Both are taken over the scenario's angle error and calibration error, in the true channels across
the signal's band.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..channels import Channel, Sites, channel_of
from ..channels.sites import Score
from ..errors import InputError
from ..labels import describe_place
from ..ndarrays import Real
from ..precoding import Precoder
from ..scenario import Place, Scenario
from ..scenario.link_budget import link_gains
from ..scenario.secrecy import ALL, NAMED, Secrecy
from .reception import decibels
from .wideband import Wideband

# Stands for no thermal noise: 120 dB under the transmit power.
_LEAST_NOISE = 1e-12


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
    channel = channel_of(scenario)
    # The back-off sends any precoder at full scale, so a lower power must not count as protection.
    if (size := np.linalg.norm(precoder.matrix)) < 1 - 1e-6:
        precoder = Precoder(precoder.beams / size, precoder.noise / size)
    band = _band_of(channel, precoder)
    threats: list[list[Threat]] = [[] for _ in users]
    if secrecy.listener_sinr_db is not None:
        for each in threats:
            each.append(Threat(secrecy.listener_sinr_db, "an eavesdropper at listener_sinr_db"))

    def score(sites: Sites, noise_power: float = _LEAST_NOISE * channel.level) -> Real:
        return decibels(band.highest(sites, noise_power))

    for found in _outsiders(channel, secrecy, score):
        sites = channel.with_nulls(found, precoder.noise)
        for each, column in zip(threats, score(sites).T, strict=True):
            place = sites.places[int(column.argmax())]
            each.append(Threat(float(column.max()), f"an antenna {describe_place(place)}"))
    advantage = 10 ** (-secrecy.user_advantage_db / 10)
    for other in users if len(users) > 1 else ():
        sites = channel.around(scenario.places_of(other))
        sinrs = score(sites, _noise_at(scenario, other) * advantage).max(axis=0)
        for user in set(users) - {other}:
            threats[user].append(Threat(float(sinrs[user]), f"user {other}"))
    return tuple(max(each) for each in threats)


def weakest_sinrs_db(scenario: Scenario, precoder: Precoder) -> list[float]:
    """Return each user's lowest SINR, with the other streams, the AN and thermal noise."""
    channel = channel_of(scenario)
    band, users = _band_of(channel, precoder), range(len(scenario.users))
    lowest = [
        band.lowest(channel.around(scenario.places_of(user)), user, _noise_at(scenario, user))
        for user in users
    ]
    return decibels(np.array(lowest)).tolist()


def _noise_at(scenario: Scenario, user: int) -> float:
    """Return the thermal noise that stands for a user's link gain beside that user's bare rows."""
    return scenario.noise_power / float(link_gains(scenario)[scenario.streams.index(user)])


def _band_of(channel: Channel, precoder: Precoder) -> Wideband:
    scenario = channel.scenario
    return Wideband(channel, precoder, secrecy_of(scenario).delay_error_for(scenario.waveform))


def _outsiders(channel: Channel, secrecy: Secrecy, score: Score) -> Iterator[Sites]:
    """Yield each set of places that is kept out. A region is searched for its highest `score`."""
    scenario = channel.scenario
    if secrecy.guard is not None or secrecy.places == ALL:
        outside = channel.outside(scenario.user_places, secrecy.guard)
        if not outside.places:
            key = "places" if secrecy.guard is None else "guard"
            raise InputError(f"secrecy.{key}: it leaves no place to keep out")
        yield from channel.search(outside, score)
    if named := listed_places(scenario):
        yield channel.around(named)
    elif secrecy.places == NAMED:
        raise InputError(f"secrecy.places: it says `{NAMED}`, but the scenario names none")
