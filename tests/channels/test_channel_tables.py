# SPDX-License-Identifier: GPL-3.0-or-later
"""Designs for named places, and the commands and blocks that take them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.channels import channel_of
from gnuradio.dmsec.scenario.live import changed, differences
from gnuradio.dmsec.tables.channel_file import write_channels
from helpers import PAPER, SCENARIOS, cli, invoke
from scipy.linalg import eigh

FILE = SCENARIOS / "survey.yaml"
SURVEY = dmsec.load_scenario(FILE)
TABLE = SURVEY.channels


def likeness(first, second):
    return np.abs(np.sum(first.conj() * second, axis=0)) / np.sqrt(
        np.sum(np.abs(first) ** 2, axis=0) * np.sum(np.abs(second) ** 2, axis=0)
    )


def test_a_table_of_a_lines_lobes_gives_that_lines_design(rng):
    offsets = PAPER.full_lobe_width * ((np.arange(200) + 0.5) / 200 - 0.5)
    angles = np.add.outer(PAPER.named_places, offsets).ravel()
    rows = 0.01 * PAPER.array.responses(angles) * np.exp(2j * np.pi * rng.random((len(angles), 1)))
    table = dmsec.ChannelTable(np.repeat(PAPER.named_places, 200), rows)
    ours = dmsec.design_precoder(dmsec.Scenario(None, [60, 120], [30, 90, 150], channels=table))
    lines = dmsec.design_precoder(PAPER)
    np.testing.assert_allclose(likeness(ours.beams, lines.beams), 1, atol=1e-7)
    grid = np.arange(181)
    np.testing.assert_allclose(
        *(np.log2(1 + dmsec.sinr(PAPER, each, grid)) for each in (ours, lines)), atol=0.01
    )


@pytest.mark.parametrize("rows_each", [1, 6])
def test_mli_solves_the_eigenproblem_of_the_rows_and_loads_a_lone_row(rows_each, rng):
    rows = rng.standard_normal((2, rows_each, 10)).view(complex)
    table = dmsec.ChannelTable(np.repeat(["a", "b"], rows_each), np.vstack(rows))
    scenario = dmsec.Scenario(channels=table, users=["a", "b"], snr_db=30)
    rows = rows / np.sqrt(np.mean(np.sum(np.abs(rows) ** 2, axis=-1)))
    own, other = (each.conj().T @ each / rows_each for each in rows)
    if rows_each == 1:
        own, other = (each + 0.01 * each.trace() * np.eye(5) / 5 for each in (own, other))
    expected = eigh(own, other + np.eye(5) / 5 + np.eye(5) / 1000)[1][:, -1]
    assert likeness(dmsec.design_precoder(scenario).beams[:, 0], expected) == pytest.approx(
        1, 1e-10
    )


def test_designed_on_nearby_rows_refined_keeps_more_from_the_other_places_than_mli():
    is_nearby = np.array([TABLE.places.index(name) != n for n, name in enumerate(TABLE.places)])
    nearby = dmsec.ChannelTable(np.array(TABLE.places)[is_nearby], TABLE.rows[is_nearby])
    truth = replace(SURVEY, eavesdroppers=[n for n in TABLE.names if n not in SURVEY.users])
    mli, refined = (
        dmsec.design_precoder(replace(SURVEY, channels=nearby, eavesdroppers=(), method=method))
        for method in ("mli", "refined")
    )
    assert np.diag(dmsec.sinr(truth, mli, truth.users)).min() > 10**1.2
    assert dmsec.secrecy_rate(truth, refined) > dmsec.secrecy_rate(truth, mli) + 0.1


def test_a_place_is_its_first_row_on_the_users_scale():
    rows = np.array([[3, 4j, 0], [0, 0, 5], [1, 1, 1]])
    scenario = dmsec.Scenario(channels=dmsec.ChannelTable(["a", "a", "b"], rows), users=["a"])
    np.testing.assert_allclose(channel_of(scenario).responses(["b", "a"]), rows[[2, 0]] / 5)


def test_the_commands_take_names():
    precoder = dmsec.design_precoder(SURVEY)
    expected = 10 * np.log10(dmsec.sinr(SURVEY, precoder, ["shelf", "bench"])).ravel()
    theory = invoke(f"design {FILE} --angles shelf,bench --plot p.png --json")["theory"]
    assert [row["place"] for row in theory] == ["shelf", "shelf", "bench", "bench"]
    assert [row["sinr_db"] for row in theory] == pytest.approx(expected)

    places = invoke(f"audit {FILE} --json")["places"]
    assert {row["place"] for row in places} == set(TABLE.names)
    shelf = next(row for row in places if row["place"] == "shelf")
    assert shelf["sinr_db"] == pytest.approx(expected[0])

    swept = invoke(f"sweep {FILE} --phase-error 0,20 --draws 5 --workers 1 --output out --json")
    exact, rough = (row["rate"] for row in swept["secrecy"])
    assert exact == pytest.approx(dmsec.secrecy_rate(SURVEY, precoder))
    assert rough < exact
    assert "bench" in Path("out/ber.csv").read_text()

    invoke(f"tx {FILE} --symbols 2000 --output a.sigmf-meta")
    assert "bench, door" in Path("a.sigmf-meta").read_text()


def test_what_needs_angles_says_so():
    with pytest.raises(dmsec.InputError, match="direction finder works only with plain angles"):
        dmsec.direction_finder(SURVEY)
    with pytest.raises(dmsec.InputError, match="angle_error: a channel table has no angles"):
        dmsec.sweep(SURVEY, angle_error=[5])
    refusal = cli("locate", FILE, "--input", "x.sigmf-meta", status=2).stderr
    assert "locate works only with plain angles, and bench is a named place" in refusal


def test_a_running_transmitter_takes_names():
    array = dmsec.transmitter(SURVEY)
    assert array.update(users=["shelf", "door"])
    assert not array.update(users=["attic", "door"])


def test_a_running_design_can_go_from_angles_to_a_table_and_back():
    by_angles = dmsec.load_scenario(SCENARIOS / "room.yaml")
    measured = by_angles.with_channels(TABLE, ["bench", "door"])
    assert changed(by_angles, differences(by_angles, measured)) == measured
    assert changed(measured, differences(measured, by_angles)) == by_angles
    with pytest.raises(dmsec.InputError, match="the run has 16 elements, not 8"):
        changed(
            replace(PAPER, angle_error=None),
            {"channels": TABLE, "users": ["bench", "door"], "eavesdroppers": []},
        )


def test_users_with_nearly_the_same_channel_are_named():
    table = dmsec.ChannelTable(["a", "b"], [[1, 1j, 0], [2j, -2, 0.1]])
    with pytest.warns(dmsec.DesignWarning, match=r"same channel: user 0 \(a\) and user 1 \(b\)"):
        dmsec.design_precoder(dmsec.Scenario(channels=table, users=["a", "b"]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("users: [Bench]", "'Bench' is not a place in the channel table.*Did you mean bench"),
        ("users: [60]", "'60' is not a place in the channel table, which has bench, silent"),
        ("users: [bench, bench]", "bench stands twice"),
        ("users: [silent]", "sends nothing toward silent"),
        ("users: [{angle: 5}]", "give names from the channel table"),
        ("users: [bench]\narray: {elements: 3}", "in place of `array`"),
        ("users: [bench]\nlobe_width: 5", "lobe_width: a channel table has no angles"),
        ("users: [bench]\nroom: {size: [3, 3, 3], array_at: [1, 1, 1]}", "room: it needs the pos"),
    ],
)
def test_a_bad_scenario_is_explained(text, message):
    write_channels("t.csv", dmsec.ChannelTable(["bench", "silent"], [[1, 2, 3], [0, 0, 0]]))
    Path("s.yaml").write_text(f"channels: t.csv\n{text}")
    with pytest.raises(dmsec.InputError, match=message):
        dmsec.load_scenario("s.yaml")
