# SPDX-License-Identifier: GPL-3.0-or-later
"""The SINRs that the secret mode plans for: each stream's best eavesdropper and weakest user.

Both are taken over the scenario's angle error and calibration error, in the true channels across
the signal's band.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..channels import Channel, Sites, channel_of
from ..errors import InputError
from ..precoding import Precoder
from ..scenario import Scenario
from ..scenario.link_budget import link_gains
from ..scenario.secrecy import Secrecy
from .outsiders import Outsiders, Threat
from .reception import decibels
from .wideband import Wideband


def secrecy_of(scenario: Scenario) -> Secrecy:
    """Return the scenario's `secrecy`, or refuse a scenario that has none."""
    if not scenario.secrecy:
        raise InputError(
            "secrecy: the secret mode needs to know whom to keep out. Add it to the scenario, as "
            "in `secrecy: {guard: 15}`"
        )
    return scenario.secrecy


def best_eavesdroppers(
    scenario: Scenario, precoder: Precoder, is_trial: bool
) -> tuple[Threat, ...]:
    """Return the strongest of the eavesdroppers that `scenario.secrecy` names, for each stream.

    Each has cancelled the other streams. With beam v and the artificial noise (AN) matrix T, one
    antenna's SINR at one frequency is  |hᴴ v|² / (‖hᴴ T‖² + σ²).  `Wideband` bounds what any
    receiver makes of all frequencies.

    A trial only compares designs. It is quicker, and leaves the plan's random positions unseen.
    """
    return _search(scenario, channel_of(scenario), precoder, is_trial)


# A source, its transmitter and the command that prints their plan all ask for the same search.
# The channel is in the key, because equal scenarios may have tables with different positions.
@lru_cache(maxsize=4)
def _search(
    scenario: Scenario, _: Channel, precoder: Precoder, is_trial: bool
) -> tuple[Threat, ...]:
    secrecy, band = secrecy_of(scenario), full_scale_band(scenario, precoder)
    threats = [*Outsiders(band, secrecy, is_trial).threats(), *_other_users(band, secrecy)]
    if secrecy.listener_sinr_db is not None:
        stated = Threat(secrecy.listener_sinr_db, "an eavesdropper at listener_sinr_db")
        threats.append([stated] * len(scenario.users))
    return tuple(map(max, zip(*threats, strict=True)))


def _other_users(band: Wideband, secrecy: Secrecy) -> Iterator[list[Threat]]:
    """Yield what each user gets of the others' streams, with one antenna and thermal noise."""
    scenario, advantage = band.channel.scenario, 10 ** (-secrecy.user_advantage_db / 10)
    users = range(len(scenario.users))
    for other in users if len(users) > 1 else ():
        sites = band.channel.around(scenario.places_of(other))
        sinrs_db = decibels(band.highest(sites, _noise_at(scenario, other) * advantage).max(axis=0))
        sinrs_db[other] = -np.inf
        yield [Threat(sinr_db, f"user {other}") for sinr_db in sinrs_db.tolist()]


def weakest_sinrs_db(scenario: Scenario, precoder: Precoder) -> list[float]:
    """Return each user's lowest SINR, with the other streams, the AN and thermal noise."""
    band = band_of(scenario, precoder)
    if secrecy_of(scenario).movement and not band.channel.displaced(scenario.user_places, 0):
        raise InputError(
            "secrecy.movement: it needs a modelled room. In free space, give angle_error. In a "
            "channel table, add rows from around each user under that user's name"
        )
    return [
        lowest_sinr_db(band, band.channel.around(scenario.places_of(user)), user)
        for user in range(len(scenario.users))
    ]


def lowest_sinr_db(band: Wideband, sites: Sites, user: int) -> float:
    """Return a user's lowest SINR at some bare sites."""
    return float(
        decibels(np.array(band.lowest(sites, user, _noise_at(band.channel.scenario, user))))
    )


def _noise_at(scenario: Scenario, user: int) -> float:
    """Return the thermal noise that stands for a user's link gain beside that user's bare rows."""
    return scenario.noise_power / float(link_gains(scenario)[scenario.streams.index(user)])


def band_of(scenario: Scenario, precoder: Precoder) -> Wideband:
    """Return the model of the secret signal that the users get."""
    delay_error = secrecy_of(scenario).delay_error_for(scenario.waveform)
    return Wideband(channel_of(scenario), precoder, delay_error)


def full_scale_band(scenario: Scenario, precoder: Precoder) -> Wideband:
    """Return the model for eavesdroppers.

    The back-off sends any precoder at full scale, so a lower power must not count as protection.
    """
    if (size := np.linalg.norm(precoder.matrix)) < 1 - 1e-6:
        precoder = Precoder(precoder.beams / size, precoder.noise / size)
    return band_of(scenario, precoder)
