# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain sentences on whom the secret mode's bound keeps out, and whom it does not."""

from collections.abc import Iterator

from ..channels import Channel, channel_of
from ..channels.waves import carrier_of
from ..scenario import Scenario, place_text
from ..scenario.estimates import is_drawn
from ..scenario.link_budget import stream_snr_db
from ..scenario.secrecy import ALL, Secrecy
from .wideband import CALIBRATION_DRAWS
from .worst_case import keeps_out_places, listed_places, secrecy_of

_MOST_NAMES = 8


def scope(scenario: Scenario) -> list[str]:
    """Return the conditions under which `secret_plan`'s bound holds for this scenario."""
    secrecy, channel = secrecy_of(scenario), channel_of(scenario)
    return [
        *_kept_out(scenario, secrecy, channel),
        *(channel.not_covered() if keeps_out_places(secrecy) else ()),
        *filter(None, [unlisted_places(scenario)]),
        "Not covered: an eavesdropper who combines two or more antennas.",
        *_assumptions(scenario, secrecy),
        "The guarantee is computational, because the artificial noise comes from an AES key. "
        "It does not replace encryption.",
    ]


def unlisted_places(scenario: Scenario) -> str:
    """Return the warning that a plan for a list of places needs, or nothing for another plan."""
    secrecy = secrecy_of(scenario)
    if secrecy.guard is not None or not secrecy.places:
        return ""
    others = "that the table does not list" if secrecy.places == ALL else "that is not listed"
    return f"Not covered: every place {others}. Nearly every other spot in a room may hear more."


def _kept_out(scenario: Scenario, secrecy: Secrecy, channel: Channel) -> Iterator[str]:
    antenna = "Kept out: one antenna, with no thermal noise and any equaliser,"
    if secrecy.guard is not None:
        beyond = f"more than {secrecy.guard:g} degrees from every user's nominal angle"
        yield f"{antenna} {channel.setting}{channel.guarded_region(beyond)}."
    if secrecy.places == ALL:
        yield f"{antenna} at any row of the channel table that is not a user's."
    elif places := listed_places(scenario):
        names = ", ".join(map(place_text, places[:_MOST_NAMES]))
        more = f" and {len(places) - _MOST_NAMES} more" if len(places) > _MOST_NAMES else ""
        error = scenario.largest_angle_error
        near = f"within {error:g} degrees of" if error else "at"
        yield f"{antenna} {channel.setting}{near} these places: {names}{more}."
    if (sinr_db := secrecy.listener_sinr_db) is not None:
        yield (
            f"Kept out: anyone whose SINR is at most {sinr_db:g} dB at every frequency, with the "
            "other streams cancelled."
        )
        if not keeps_out_places(secrecy):
            yield "Not covered: anyone with more. Nothing has checked who that is, or where."
    if len(scenario.users) > 1:
        yield f"Kept out: every other user who stays in place, with {_other_users_snr(scenario)}."


def _other_users_snr(scenario: Scenario) -> str:
    is_total = scenario.total_snr_db is not None
    snr_db = stream_snr_db(scenario) if scenario.total_snr_db is None else scenario.total_snr_db
    most = f"of up to {snr_db + secrecy_of(scenario).user_advantage_db:g} dB"
    before = " before that user's link gain" * bool(
        scenario.user_gain_db or scenario.absolute_levels
    )
    return f"{'a total' if is_total else 'an'} SNR {most}{before}"


def _assumptions(scenario: Scenario, secrecy: Secrecy) -> Iterator[str]:
    if is_drawn(scenario):
        yield (
            "The plan is for this one draw of the channel, and knows everyone's true channel in "
            "it, although the design does not. Other draws need plans of their own."
        )
    if not keeps_out_places(secrecy) and len(scenario.users) == 1:
        return  # The user has stated the eavesdropper's SINR, so no channel was modelled.
    if scenario.array.positions_3d is None:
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
        )
    else:
        yield (
            "The chains' phases and gains are taken to be exact, and every real calibration is "
            "worse than that. Set phase_error and gain_error_db to allow for it."
        )
