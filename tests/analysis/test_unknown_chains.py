# SPDX-License-Identifier: GPL-3.0-or-later
"""A tracked plan holds for any phases of the chains, against rows that it has not seen."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import room_model
from gnuradio import dmsec
from gnuradio.dmsec.analysis.measured_link import MeasuredLink
from gnuradio.dmsec.analysis.scope import tracked_scope
from gnuradio.dmsec.codes import Ldpc
from gnuradio.dmsec.design.tracked import TrackedPlanner, design_for
from oracle import noise
from tracked_secret import ELEMENTS, ROOM

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")

OUTAGE = ROOM.secrecy.outage


@cache
def room_rows():
    """The users' rows, and those of random positions."""
    points = room_model.random_points(ROOM, 6000, np.random.default_rng(1), keep_out=0)
    return [room_model.rows_at(ROOM, each) for each in (room_model.user_points(ROOM), points)]


def phases(rng):
    return np.exp(2j * np.pi * rng.random(ELEMENTS))


def measured(rows, are_heard=(True, True)):
    """An exact measurement at a total SNR of 35 dB."""
    rows = 10 ** (35 / 20) * rows / np.linalg.norm(rows, axis=1, keepdims=True)
    errors = np.zeros((2, ELEMENTS, ELEMENTS))
    return MeasuredLink(rows, errors, np.zeros(2), np.array(are_heard), np.zeros(ELEMENTS))


def planned(planner, link):
    running = dmsec.Precoder(*np.hsplit(np.eye(ELEMENTS) / ELEMENTS**0.5, [2]))
    precoder = design_for(ROOM, link, running, 1)
    return precoder, planner.plans(precoder, link, 1, 10 * np.log10(link.sinrs(precoder, 1)))


def shares(scenario, users, others, rng, count=3):
    """The shares over the plan, for the true chains of each design and after they have drifted."""
    planner, found = TrackedPlanner(scenario, Ldpc), []
    rows = others.reshape(-1, scenario.secrecy.antennas, ELEMENTS)
    for _ in range(count):
        chains = phases(rng)
        precoder, plans = planned(planner, measured(users * chains))
        assert all(plan.rate for plan in plans)
        for true in (chains, phases(rng)):
            found.append(room_model.share_over_plan(rows * true, precoder, plans))
    return np.array(found)


@pytest.mark.parametrize("antennas", [1, 2])
def test_an_independent_room_exceeds_the_plan_at_most_as_often_as_stated(antennas, rng):
    scenario = replace(ROOM, secrecy={"outage": OUTAGE, "antennas": antennas})
    assert OUTAGE / 50 < shares(scenario, *room_rows(), rng).max() <= OUTAGE


@pytest.mark.parametrize("antennas", [1, 2])
def test_the_plan_holds_for_chains_that_turn_a_beam_onto_the_most_positions(antennas, rng):
    """Random phases are seldom bad ones. These make a beam a plane wave in some direction."""
    users, others = room_rows()
    scenario = replace(ROOM, secrecy={"outage": OUTAGE, "antennas": antennas})
    precoder, plans = planned(TrackedPlanner(scenario, Ldpc), measured(users * phases(rng)))
    rows = others[:3000].reshape(-1, antennas, ELEMENTS)
    waves = np.exp(1j * np.pi * np.outer(np.linspace(-1, 1, 12, False), np.arange(ELEMENTS)))
    turns = np.exp(-1j * np.angle(precoder.beams.T))
    found = [
        room_model.share_over_plan(rows * w * t, precoder, plans) for w in waves for t in turns
    ]
    assert OUTAGE / 10 < max(found) <= OUTAGE


def test_a_survey_through_other_chains_gives_a_plan_for_the_room(rng):
    users, others = room_rows()
    names = ["a", "b", *map(str, range(600))]
    table = dmsec.ChannelTable(names, np.vstack([users, others[:600]]) * phases(rng))
    settings = {"total_snr_db": 35, "an_fraction": 0.8, "secrecy": {"outage": OUTAGE}}
    survey = dmsec.Scenario(channels=table, users=["a", "b"], **settings)
    assert OUTAGE / 50 < shares(survey, users, others[600:], rng).max() <= OUTAGE
    with pytest.raises(dmsec.InputError, match="needs a survey of at least 999 rows"):
        TrackedPlanner(replace(survey, secrecy={"outage": 0.001}), Ldpc)


def test_under_rayleigh_fading_the_plan_holds_for_fresh_draws(rng):
    fading = replace(ROOM, room=None, fading={"k_factor": 0})
    found = shares(fading, noise(rng, 2, ELEMENTS), noise(rng, 6000, ELEMENTS), rng)
    assert OUTAGE / 5 < found.max() <= OUTAGE


def test_a_user_who_is_not_heard_gets_no_plan():
    planner = TrackedPlanner(ROOM, Ldpc)
    for rows in (room_rows()[0], room_rows()[0] * [[1], [0]]):
        link = replace(measured(room_rows()[0], (True, False)), rows=1e3 * rows)
        with np.errstate(divide="ignore"):
            plans = planned(planner, link)[1]
        assert [bool(plan.modcod) for plan in plans] == [True, False]


@pytest.mark.parametrize(
    ("secrecy", "cause"),
    [
        ({"outage": 0.05, "guard": 20}, "secrecy.guard: a tracked array does not know"),
        ({"places": [90]}, "secrecy.places: a tracked array does not know"),
        ({"outage": 0.0005}, "with a tracker, give 0.1 % or more"),
    ],
)
def test_what_cannot_be_planned_is_refused(secrecy, cause):
    with pytest.raises(dmsec.InputError, match=cause):
        TrackedPlanner(replace(ROOM, secrecy=secrecy), Ldpc)


def test_the_scope_names_those_whom_only_an_untracked_plan_keeps_out():
    said = " ".join(tracked_scope(replace(ROOM, eavesdroppers=[90])))
    assert "Not covered: the scenario's named eavesdroppers" in said
    assert "Not covered: another user while the tracker does not hear" in said
    assert "named eavesdroppers" not in " ".join(tracked_scope(ROOM))
