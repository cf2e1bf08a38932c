# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain sentences on whom the secret mode's bound keeps out, and whom it does not."""

from collections.abc import Iterator

import numpy as np

from ..channels.band import carrier_of
from ..channels.survey import is_flat
from ..scenario import Scenario, place_text
from ..scenario.secrecy import ALL, Secrecy
from .wideband import CALIBRATION_DRAWS
from .worst_case import keeps_out_places, listed_places, secrecy_of

_MOST_NAMES = 8


def scope(scenario: Scenario) -> list[str]:
    """Return the conditions under which `secret_plan`'s bound holds for this scenario."""
    secrecy = secrecy_of(scenario)
    return [
        *_kept_out(scenario, secrecy),
        *_beyond_the_guard(scenario, secrecy),
        *_beyond_the_model(scenario, secrecy),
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


def _kept_out(scenario: Scenario, secrecy: Secrecy) -> Iterator[str]:
    antenna = "Kept out: one antenna, with no thermal noise and any equaliser,"
    if secrecy.guard is not None:
        yield f"{antenna} {_setting(scenario)}{_guarded_region(scenario, secrecy)}."
    if scenario.channels and secrecy.places == ALL:
        yield f"{antenna} at any row of the channel table that is not a user's."
    elif places := listed_places(scenario):
        names = ", ".join(map(place_text, places[:_MOST_NAMES]))
        more = f" and {len(places) - _MOST_NAMES} more" if len(places) > _MOST_NAMES else ""
        error = scenario.largest_angle_error
        near = f"within {error:g} degrees of" if error else "at"
        yield f"{antenna} {_setting(scenario)}{near} these places: {names}{more}."
    if (sinr_db := secrecy.listener_sinr_db) is not None:
        yield (
            f"Kept out: anyone whose SINR is at most {sinr_db:g} dB at every frequency, with the "
            "other streams cancelled."
        )
        if not keeps_out_places(secrecy):
            yield "Not covered: anyone with more. Nothing has checked who that is, or where."
    if len(scenario.users) > 1:
        snr_db = scenario.snr_db + secrecy.user_advantage_db
        yield f"Kept out: every other user who stays in place, with an SNR of up to {snr_db:g} dB."


def _setting(scenario: Scenario) -> str:
    if scenario.channels:
        return ""
    return "in the modelled room, " if scenario.room else "in free space, "


def _guarded_region(scenario: Scenario, secrecy: Secrecy) -> str:
    beyond = f"more than {secrecy.guard:g} degrees from every user's nominal angle"
    if scenario.room:
        return f"at a user's height and {beyond}"
    distance = f"from {secrecy.nearest:g} m on" if secrecy.nearest else "in the far field"
    return f"{distance}, and {beyond}"


def _beyond_the_guard(scenario: Scenario, secrecy: Secrecy) -> Iterator[str]:
    """The places that a reader may take the guard to cover, although it does not."""
    if secrecy.guard is None:
        return
    array = scenario.array
    if (positions := array.positions_3d) is None:
        yield "Not covered: all but the angles of the response table."
        return
    if np.linalg.matrix_rank(positions, 1e-4) == 1:
        yield (
            "Not covered: each user's cone. A line array cannot separate directions that have the "
            "same angle to its axis, so the guard counts that angle. The cone passes above and "
            "below the user, and through the mirror lobe behind the array."
        )
    else:
        if not array.field.wraps:
            yield "Not covered: each user's mirror lobe behind the array."
        if not (array.has_height or scenario.room):
            yield "Not covered: anyone above or below the array's plane."
    if scenario.room:
        yield "Not covered: any other height."
    elif not secrecy.nearest:
        yield "Not covered: the near field, unless you set secrecy.nearest."
    if not is_flat(scenario):
        yield (
            "The places were searched from a grid, which can miss a narrow peak. The search also "
            "counts places in a user's cone, mirror lobe or direction that are far from the user. "
            "If one of those hears best, a wider guard will not help."
        )


def _beyond_the_model(scenario: Scenario, secrecy: Secrecy) -> Iterator[str]:
    if scenario.channels or not keeps_out_places(secrecy):
        return
    if scenario.room:
        yield "Not covered: whatever the real room has that the model lacks."
    else:
        yield "Not covered: any place in a room, whose echoes can give far more than planned."


def _assumptions(scenario: Scenario, secrecy: Secrecy) -> Iterator[str]:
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
