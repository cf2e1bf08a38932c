# SPDX-License-Identifier: GPL-3.0-or-later
"""Plans for an outage, against an independent room, fresh surveys and a closed form."""

import re
import tracemalloc
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import room_model
from gnuradio import dmsec
from gnuradio.dmsec.analysis.scope import scope
from gnuradio.dmsec.analysis.secret_plan import plan_report, plan_streams
from gnuradio.dmsec.design import allocated
from gnuradio.dmsec.scenario import METHODS
from helpers import SCENARIOS, invoke, invoke_with_warnings
from oracle import noise
from scipy.stats import betaprime

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")

# This is the share that the example's `auto` finds.
ROOM = replace(dmsec.load_scenario(SCENARIOS / "secret-room.yaml"), an_fraction=0.78)
SMALL_ROOM = replace(ROOM, room=replace(ROOM.room, reflection=0.2), method="slnr")


@cache
def independent_rows():
    return room_model.rows_at(
        ROOM, room_model.random_points(ROOM, 20_000, np.random.default_rng(1))
    )


def planned(scenario, **secrecy):
    scenario = replace(scenario, secrecy=secrecy or scenario.secrecy)
    precoder = dmsec.design_precoder(scenario)
    return precoder, dmsec.secret_plan(scenario, precoder)


def survey(rows, names=None, positions=None, **settings):
    """The first two rows are the users'."""
    names = ["a", "b", *(names or map(str, range(len(rows) - 2)))]
    table = dmsec.ChannelTable(names, rows, positions)
    usual = {"total_snr_db": 35, "an_fraction": 0.8, "secrecy": {"outage": 0.05}}
    return dmsec.Scenario(channels=table, users=["a", "b"], **usual | settings)


def test_fresh_positions_of_an_independent_room_exceed_a_plan_as_often_as_it_says():
    for antennas in (1, 2):
        rows = independent_rows().reshape(-1, antennas, 8)
        share = room_model.share_over_plan(rows, *planned(ROOM, outage=0.01, antennas=antennas))
        assert 0.004 < share <= 0.013

    users = room_model.rows_at(ROOM, room_model.user_points(ROOM))
    samples = np.random.default_rng(2).choice(independent_rows(), (30, 150))
    for method in METHODS:
        plans = (planned(survey(np.vstack([users, rows]), method=method)) for rows in samples)
        shares = [room_model.share_over_plan(independent_rows()[:2000, None], *p) for p in plans]
        assert np.mean(shares) <= 0.065
        # With matched beams, the other user hears most, and the plan is higher than the survey's.
        assert np.mean(shares) > 0.025 or method in ("op", "mmse")


@pytest.mark.parametrize(("elements", "antennas"), [(4, 1), (8, 1), (8, 2), (8, 4)])
def test_rayleigh_fading_meets_the_closed_form(elements, antennas):
    scenario = dmsec.Scenario(
        dmsec.LineArray(elements),
        users=[60],
        method="op",
        total_snr_db=40,
        an_fraction=0.5,
        fading={"k_factor": 0},
        csi_error_db=-60,
    )
    (plan,) = planned(scenario, outage=0.01, antennas=antennas, delay_error=0)[1]
    sinr = 10 ** ((plan.listener_sinr_db - room_model.SECRET_SIGNAL_DB) / 10)
    assert 0.006 < betaprime.sf(sinr / (elements - 1), antennas, elements - antennas) <= 0.011


def test_under_strong_direct_paths_a_guard_and_named_places_count():
    scenario = replace(SMALL_ROOM, room=None, fading={"k_factor": 100})
    anywhere, guarded = (planned(scenario, outage=0.02, guard=each)[1][0] for each in (None, 20))
    assert anywhere.listener_sinr_db > guarded.listener_sinr_db + 15
    named = planned(replace(scenario, eavesdroppers=[62], method="op"), outage=0.02, guard=20)[1]
    assert named[0].listener_sinr_db > guarded.listener_sinr_db + 10


def test_refined_beats_the_closed_forms_for_the_population():
    rates = {
        method: sum(plan.rate for plan in planned(replace(ROOM, method=method))[1])
        for method in ("refined", "mli", "slnr")
    }
    assert rates.pop("refined") > max(rates.values()) + 0.2


@pytest.mark.parametrize("method", METHODS)
def test_no_design_and_no_split_depends_on_the_rows_that_score_it(method, rng):
    users = noise(rng, 2, 6)
    scenarios = [survey(np.vstack([users, noise(rng, 40, 6)]), method=method) for _ in range(2)]
    if method == "refined":
        scenarios = [allocated(replace(each, an_fraction="auto")) for each in scenarios]
    first, second = map(dmsec.design_precoder, scenarios)
    np.testing.assert_array_equal(first.matrix, second.matrix)


@pytest.mark.parametrize(
    ("secrecy", "needed"),
    [({"outage": 0.05}, 19), ({"outage": 0.01}, 99), ({"outage": 0.05, "antennas": 2}, 38)],
)
def test_a_survey_needs_enough_rows(secrecy, needed, rng):
    rows = noise(rng, needed + 2, 8)
    assert planned(survey(rows, secrecy=secrecy))[1][0].rate > 0
    for too_small in (
        survey(rows[:-1], secrecy=secrecy),
        survey(rows, secrecy=secrecy, eavesdroppers=["0"]),
    ):
        with pytest.raises(dmsec.InputError, match=f"least {needed} rows.* has {needed - 1} that"):
            dmsec.secret_plan(too_small)


def test_rows_of_one_name_count_apart_only_if_they_differ(rng):
    assert planned(survey(noise(rng, 22, 8), ["walk"] * 20))[1][0].rate > 0
    scenario = replace(dmsec.load_scenario(SCENARIOS / "survey.yaml"), secrecy={"outage": 0.05})
    with pytest.raises(dmsec.InputError, match=r"has 6 that count.* outage to 14\.3 %"):
        dmsec.secret_plan(scenario)


@pytest.mark.parametrize("names", [None, ["walk"] * 20])
def test_a_spot_that_is_sounded_again_counts_once_under_any_name(names, rng):
    laps = np.tile(noise(rng, 4, 8), (5, 1)) * np.exp(2j * np.pi * rng.random((20, 1)))
    rows = np.vstack([noise(rng, 2, 8), laps + 0.02 * noise(rng, 20, 8)])
    with pytest.raises(dmsec.InputError, match="has 4 that count"):
        planned(survey(rows, names))


@pytest.mark.parametrize("elements", [3, 4, 16])
def test_unrelated_rows_all_count(elements, rng):
    rows = noise(rng, 2502, elements)
    rows[[1200, 2400]] = rows[[900, 2399]]
    scenario = survey(rows)
    said = " ".join(scope(scenario))
    assert re.search("has 2,49[5-8] rows that count", said)


def test_a_design_function_does_not_get_the_surveys_rows(rng):
    seen = []

    def design(estimate):
        seen.append(estimate.channels.names)
        return dmsec.design_precoder(replace(estimate, method="slnr", an_fraction="auto"))

    scenario = survey(noise(rng, 30, 8), method=design, eavesdroppers=["0"])
    assert planned(scenario, outage=0.05, places=["1"])[1][0].rate > 0
    assert set(seen) == {("a", "b", "0", "1")}


def test_saved_weights_draw_a_warning_with_a_survey(rng):
    np.savez("t.npz", place=["a", "b", *map(str, range(30))], channels=noise(rng, 32, 8))
    text = "channels: t.npz\nusers: [a, b]\ntotal_snr_db: 35\nan_fraction: 0.8\n"
    Path("s.yaml").write_text(text + "secrecy: {outage: 5 %}")
    invoke("design s.yaml --output w.npz --json")
    line = "tx s.yaml --secret --send s.yaml --send s.yaml --null --json"
    assert "--weights" not in invoke_with_warnings(line)[1]
    assert "--weights: The outage holds only" in invoke_with_warnings(f"{line} --weights w.npz")[1]


@pytest.mark.parametrize("k_factor", [0, 10])
def test_under_fading_a_direct_path_limits_the_plan_to_the_arrays_plane(k_factor):
    scenario = replace(SMALL_ROOM, room=None, fading={"k_factor": k_factor})
    said = " ".join(scope(scenario))
    assert ("above or below" in said) == bool(k_factor)
    assert "keep_out has no effect" in said


def test_the_advice_in_a_room_names_what_the_design_must_know():
    scenario = replace(SMALL_ROOM, csi_error_db=None, an_fraction=0.001)
    assert "(csi_error_db)" in planned(scenario)[1][0].advice


def test_a_surveys_keep_out_leaves_out_the_rows_near_a_user(rng):
    rows, positions = noise(rng, 24, 8), np.outer([0, 9, 0.5, *np.linspace(2, 7, 21)], [1, 0, 0])
    rows[2] = rows[0] + 0.01 * rows[3]
    scenario = survey(rows, positions=positions)
    assert planned(scenario)[1][0].rate == 0 < planned(scenario, outage=0.05, keep_out=1)[1][0].rate
    with pytest.raises(dmsec.InputError, match="keep_out: it needs the x, y and z"):
        planned(survey(rows), outage=0.05, keep_out=1)


def test_a_corrected_position_changes_the_plan_for_the_same_weights(rng):
    rows, secrecy = noise(rng, 24, 8), {"outage": 0.05, "keep_out": 1}
    rows[2] = rows[0] + 0.01 * rows[3]
    near, far = (
        survey(
            rows, positions=np.outer([0, 9, x, *np.linspace(2, 7, 21)], [1, 0, 0]), secrecy=secrecy
        )
        for x in (0.5, 1.5)
    )
    precoder = dmsec.design_precoder(near)
    assert dmsec.secret_plan(near, precoder)[0].rate > 0 == dmsec.secret_plan(far, precoder)[0].rate


def test_a_user_can_move_as_far_as_the_margin_says(rng):
    scenario = replace(ROOM, secrecy={"outage": 0.01, "movement": 0.002})
    precoder, (plan, _) = planned(scenario)
    metres = plan_report(scenario, precoder)["user_margins"][0]["metres"]
    assert metres >= 0.0019

    directions = rng.standard_normal((300, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    users = room_model.user_points(ROOM)
    scale = np.sqrt(2) / np.linalg.norm(room_model.rows_at(ROOM, users, 5))

    def lowest_db(distance):
        rows = scale * room_model.rows_at(ROOM, users[0] + distance * directions, 5)
        powers = np.abs(rows @ precoder.matrix) ** 2
        # The matched filter passes 1 dB less of the secret signal's AN.
        unwanted = powers[:, 1] + 0.79 * powers[:, 2:].sum(axis=1) + 10**-3.5
        return 10 * np.log10(powers[:, 0] / unwanted).min()

    assert lowest_db(1.2 * metres) < plan.modcod.threshold_db < lowest_db(metres) + 0.05


def test_a_trial_sees_other_positions_than_the_plan():
    precoder, plans = planned(SMALL_ROOM)
    trial = plan_streams(SMALL_ROOM, precoder, is_trial=True)
    assert 0 < abs(trial[0].listener_sinr_db - plans[0].listener_sinr_db) < 2


def test_the_memory_does_not_grow_with_the_positions():
    scenario, peaks = replace(SMALL_ROOM, room=replace(ROOM.room, reflection=0.03)), []
    for outage, keep_out in ((0.01, 1.1), (0.001, 1.2)):
        tracemalloc.start()
        planned(scenario, outage=outage, keep_out=keep_out)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_the_audit_tests_any_plan_on_fresh_positions():
    scenario = replace(SMALL_ROOM, secrecy={"outage": 0.05, "antennas": 2})
    result = dmsec.audit(scenario, plot="audit.png")
    assert 0.03 < result["exceeded"]["share"] < 0.06
    assert result["exceeded"]["antennas"] == 2
    assert "2 antennas, placed independently" in result["scope"][0]
    listed = replace(SMALL_ROOM, eavesdroppers=[90], secrecy={"places": "eavesdroppers"})
    assert dmsec.audit(replace(listed, users=[60]))["exceeded"]["share"] > 0.5


@pytest.mark.parametrize(
    ("changes", "secrecy", "message"),
    [
        ({"room": None}, {"outage": 0.01}, "For free space, give secrecy.guard"),
        ({}, {"outage": 1}, "secrecy.outage.*0.01 is 1 %"),
        ({}, {"outage": 0}, "secrecy.outage"),
        ({}, {"guard": 9, "keep_out": 1}, "keep_out: it says which positions count"),
        ({}, {"outage": 0.01, "keep_out": 9}, "almost no position"),
        ({}, {"outage": 0.01, "guard": 180}, "secrecy.guard leave almost no position"),
        (
            {"eavesdroppers": [list(range(10, 45, 5))]},
            {"outage": 0.01},
            "eavesdroppers: 7 antennas",
        ),
        ({}, {"outage": 0.01, "antennas": "any", "advantage_db": 0}, "give a number"),
        ({}, {"outage": 0.01, "places": "all"}, "Give one of the two"),
        ({"room": None}, {"guard": 9, "movement": 0.01}, "movement: it needs a modelled room"),
    ],
)
def test_what_makes_no_sense_is_refused(changes, secrecy, message):
    with pytest.raises(dmsec.InputError, match=message):
        planned(replace(SMALL_ROOM, **changes), **secrecy)
