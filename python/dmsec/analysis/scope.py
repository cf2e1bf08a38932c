# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain sentences on whom the secret mode's bound keeps out, and whom it does not."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ..channels import Channel, channel_of
from ..channels.population import Population
from ..channels.waves import carrier_of
from ..scenario import Scenario, place_text
from ..scenario.estimates import is_drawn
from ..scenario.link_budget import stream_snr_db
from ..scenario.places import all_places
from ..scenario.secrecy import ALL, ANY, Secrecy
from .outage import CONFIDENCE, sample_for
from .outsiders import listed_people
from .unknown_chains import anywhere, gain_spread_db
from .wideband import CALIBRATION_DRAWS
from .worst_case import secrecy_of

_MOST_NAMES = 8
_STRENGTH = "with no thermal noise and any equaliser"
_ONE_ANTENNA = f"Kept out: one antenna, {_STRENGTH},"
_COMPUTATIONAL = (
    "The guarantee is computational, because the artificial noise comes from an AES key. "
    "It does not replace encryption."
)
_NAMED_UNTRACKED = (
    "Not covered: the scenario's named eavesdroppers. A tracked array does not know what they "
    "hear, so they count only as any other position does."
)
_UNHEARD_USER = (
    "Not covered: another user while the tracker does not hear that user, or is switched off. "
    "Such a user counts only as any other eavesdropper does."
)
_FIXED_SCRAMBLER = (
    "The bound is a mean over scramblers. Frames with the convolutional code have a fixed "
    "scrambler, which is taken to be as good as the mean. LDPC frames need no such assumption."
)


def scope(scenario: Scenario, has_fixed_scrambler: bool = False) -> list[str]:
    """Return the conditions under which `secret_plan`'s bound holds for this scenario."""
    secrecy, channel = secrecy_of(scenario), channel_of(scenario)
    # A survey takes time to sort and count, so all the sentences share one.
    population = channel.population() if secrecy.outage else None
    return [
        *_kept_out(scenario, secrecy, channel, population),
        *(_outage_limits(secrecy, population) if population else ()),
        *(channel.not_covered() if secrecy.keeps_out_places else ()),
        *filter(None, [unlisted_places(scenario), _unseen(population)]),
        *_more_antennas(scenario, secrecy),
        *_assumptions(scenario, secrecy),
        *[_FIXED_SCRAMBLER] * has_fixed_scrambler,
        _COMPUTATIONAL,
    ]


def tracked_scope(scenario: Scenario, has_fixed_scrambler: bool = False) -> list[str]:
    """Return the same conditions for the plans that follow a tracker."""
    scenario = anywhere(scenario)
    secrecy, channel = secrecy_of(scenario), channel_of(scenario)
    population = channel.population() if secrecy.outage else None
    advantage_db = secrecy.user_advantage_db
    snr = "the measured SNR" + f" plus {advantage_db:g} dB" * bool(advantage_db)
    of_outage = [
        *(_outage_limits(secrecy, population) if population else ()),
        *channel.not_covered(),
        "Each plan holds for the worst phases of the chains that a search finds, so it still holds "
        "while they drift or a user moves. The chains must be linear, and their gains within "
        f"{gain_spread_db(scenario):g} dB of the mean (twice gain_error_db).",
    ]
    return [
        *_kept_out(replace(scenario, eavesdroppers=()), secrecy, channel, population, snr),
        *(of_outage if population else ()),
        *[_NAMED_UNTRACKED] * bool(population and scenario.eavesdroppers),
        *[_UNHEARD_USER] * (len(scenario.users) > 1),
        *_more_antennas(scenario, secrecy),
        "The users' samples hold what the users receive. Whoever can read them, or send others in "
        "their place, gets the streams.",
        *[_FIXED_SCRAMBLER] * has_fixed_scrambler,
        _COMPUTATIONAL,
    ]


def unlisted_places(scenario: Scenario) -> str:
    """Return the warning that a plan for a list of places needs, or nothing for another plan."""
    secrecy = secrecy_of(scenario)
    if secrecy.guard is not None or secrecy.outage or not secrecy.places:
        return ""
    others = "that the table does not list" if secrecy.places == ALL else "that is not listed"
    return (
        f"Not covered: every place {others}. Nearly every other spot in a room may hear more. "
        "secrecy.outage covers a share of all of them."
    )


def unseen_survey(scenario: Scenario) -> str:
    """Return the condition that a plan from a survey puts on the weights, or nothing."""
    return _unseen(channel_of(scenario).population() if secrecy_of(scenario).outage else None)


def _unseen(population: Population | None) -> str:
    if not population or population.size is None:
        return ""
    return (
        "The outage holds only for weights that were designed without the survey's rows. With "
        "secrecy.outage in the scenario, every method designs without them."
    )


def _antennas(secrecy: Secrecy) -> str:
    """Return the start of a sentence on who is kept out."""
    if secrecy.antennas == ANY:
        return (
            "Kept out: any number of antennas, with any equaliser, whose gains over their thermal "
            f"noise add up to at most {secrecy.advantage_db:+g} dB relative to the best user's,"
        )
    if secrecy.antennas == 1:
        return _ONE_ANTENNA
    placed = "placed independently" if secrecy.outage else "placed as well as possible"
    return f"Kept out: {secrecy.antennas} antennas, {placed}, {_STRENGTH},"


def _kept_out(
    scenario: Scenario,
    secrecy: Secrecy,
    channel: Channel,
    population: Population | None,
    others_snr: str = "",
) -> Iterator[str]:
    antennas = _antennas(secrecy)
    if secrecy.outage and population:
        yield f"{antennas} at {_percent(1 - secrecy.outage)} of {population.words}."
    elif secrecy.guard is not None:
        beyond = f"more than {secrecy.guard:g} degrees from every user's nominal angle"
        yield f"{antennas} {channel.setting}{channel.guarded_region(beyond)}."
    if secrecy.places == ALL:
        yield f"{antennas} at any row of the channel table that is not a user's."
    yield from _listed(scenario, secrecy, channel)
    if (sinr_db := secrecy.listener_sinr_db) is not None:
        yield (
            f"Kept out: anyone whose SINR is at most {sinr_db:g} dB at every frequency, with the "
            "other streams cancelled."
        )
        if not secrecy.keeps_out_places:
            yield "Not covered: anyone with more. Nothing has checked who that is, or where."
    if len(scenario.users) > 1:
        snr = others_snr or _other_users_snr(scenario)
        yield f"Kept out: every other user who stays in place, with one antenna and {snr}."


def _listed(scenario: Scenario, secrecy: Secrecy, channel: Channel) -> Iterator[str]:
    people, error = listed_people(scenario, secrecy), scenario.largest_angle_error
    near = f"within {error:g} degrees of" if error else "at"
    if secrecy.outage and people and channel.population_at(all_places(people)):
        near = f"in {_percent(1 - secrecy.outage)} of the draws of the fading at"
    if people and secrecy.places != ALL:
        places = list(dict.fromkeys(all_places(people)))
        names = ", ".join(map(place_text, places[:_MOST_NAMES]))
        more = f" and {len(places) - _MOST_NAMES} more" if len(places) > _MOST_NAMES else ""
        antennas = _ONE_ANTENNA if secrecy.outage else _antennas(secrecy)
        yield f"{antennas} {channel.setting}{near} these places: {names}{more}."
    for person in people if secrecy.antennas != ANY else ():
        if isinstance(person, tuple):
            yield (
                f"Kept out: {len(person)} antennas, {_STRENGTH}, {channel.setting}{near} "
                f"{place_text(person)}."
            )


def _outage_limits(secrecy: Secrecy, population: Population) -> Iterator[str]:
    assert secrecy.outage
    sample = sample_for(population, secrecy.outage, int(secrecy.antennas))
    yield (
        f"Not covered: the other {_percent(secrecy.outage)}, and every position that does not "
        "count for the share. An eavesdropper there may read everything. One who stands in a "
        "user's direction, or who tries many positions, is far more likely to find such a place."
    )
    if population.size is None:
        yield (
            f"The share is estimated from {sample.positions:,} random positions, and holds with a "
            f"confidence of {_percent(CONFIDENCE)}."
        )
    else:
        yield (
            f"The share holds on average over surveys like this one, which has {population.size:,} "
            "rows that count. They must be independent, and spread as an eavesdropper's position "
            f"is. For this one survey, the outage is under {100 * sample.likely_share:.2g} % "
            f"with a confidence of {_percent(CONFIDENCE)}."
        )


def _more_antennas(scenario: Scenario, secrecy: Secrecy) -> Iterator[str]:
    has_groups = any(isinstance(person, tuple) for person in listed_people(scenario, secrecy))
    who = "any other eavesdropper" if has_groups else "an eavesdropper"
    if secrecy.antennas == ANY:
        yield "Not covered: antennas with more gain, such as those that are nearer than a user."
    elif secrecy.antennas == 1:
        yield f"Not covered: {who} who combines two or more antennas."
    else:
        yield f"Not covered: {who} who combines more than {secrecy.antennas} antennas."
        if secrecy.outage:
            yield (
                "Not covered: antennas that are close together, as on one radio. They can exceed "
                "the plan more often than independent ones."
            )
        else:
            yield (
                "A search can miss the best placement, above all for three or more antennas. It "
                "also leaves them thermal noise 120 dB under the transmit power, which limits a "
                f"tight cluster. `antennas: {ANY}` gives a bound that needs no such search."
            )


def _percent(share: float) -> str:
    return f"{100 * share:g} %"


def _other_users_snr(scenario: Scenario) -> str:
    is_total = scenario.total_snr_db is not None
    snr_db = stream_snr_db(scenario) if scenario.total_snr_db is None else scenario.total_snr_db
    tenths = math.floor(round(10 * (snr_db + secrecy_of(scenario).user_advantage_db), 6))
    most = f"of up to {tenths / 10:g} dB"
    before = " before that user's link gain" * bool(
        scenario.user_gain_db or scenario.absolute_levels
    )
    return f"{'a total' if is_total else 'an'} SNR {most}{before}"


def _assumptions(scenario: Scenario, secrecy: Secrecy) -> Iterator[str]:
    if is_drawn(scenario) and secrecy.outage:
        yield (
            "The plan is for this one draw of the users' channels and of their estimates, and it "
            "knows their true SINRs. Other draws need plans of their own."
        )
    elif is_drawn(scenario):
        yield (
            "The plan is for this one draw of the channel, and knows everyone's true channel in "
            "it, although the design does not. Other draws need plans of their own."
        )
    if not secrecy.keeps_out_places and len(scenario.users) == 1:
        return  # The user has stated the eavesdropper's SINR, so no channel was modelled.
    if scenario.array.positions_3d is None:
        if not (scenario.channels and scenario.channels.sweeps):
            yield "The table's channels are taken to hold across the signal's whole band."
    elif scenario.radio.frequency is None:
        yield (
            f"The carrier is taken to be {carrier_of(scenario) / 1e6:g} MHz or more, because "
            "radio.frequency is not set."
        )
    delay_error = secrecy.delay_error_for(scenario.waveform)
    yield f"The chains must be linear, with delay errors of at most {delay_error:.2g} samples rms."
    if scenario.phase_error or scenario.gain_error_db:
        yield (
            f"With errors of {scenario.phase_error:.2g} degrees and {scenario.gain_error_db:.2g} "
            f"dB rms, about one calibration in {CALIBRATION_DRAWS} is worse for a stream than this "
            "plan allows, and then the bound does not hold."
            + " The outage is a share of positions and calibrations together."
            * bool(secrecy.outage)
        )
    else:
        yield (
            "The chains' phases and gains are taken to be exact, and every real calibration is "
            "worse than that. Set phase_error and gain_error_db to allow for it."
        )
