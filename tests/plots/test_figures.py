# SPDX-License-Identifier: GPL-3.0-or-later
"""The public plot functions and tables."""

import json
import sys
from dataclasses import replace

import numpy as np
import pandas
import pytest
from gnuradio import dmsec
from helpers import PAPER
from matplotlib import pyplot

QUICK = {"draws": 4, "seed": 1, "workers": 1}


@pytest.fixture(scope="module")
def study():
    return dmsec.sweep(PAPER, methods=["mli", "op"], snr_db=[10, 0, 5], **QUICK)


@pytest.fixture(scope="module")
def measured():
    return dmsec.simulate(PAPER, [66, 60], 8192, seed=1)


def curves(axes):
    return {line.get_label(): line.get_xydata().tolist() for line in axes.get_lines()}


def test_a_new_figure_belongs_to_pyplot_and_shows_the_results(study):
    figure = dmsec.plot_secrecy(json.loads(json.dumps(study)))
    assert pyplot.get_fignums() == [figure.number]
    expected = sorted([r["snr_db"], r["rate"]] for r in study["secrecy"] if r["method"] == "op")
    assert curves(figure.axes[0])["OP"] == expected


def test_each_function_draws_on_given_axes_alone(study, measured):
    figure, panels = pyplot.subplots(1, 5)
    calls = [(dmsec.plot_secrecy, study), (dmsec.plot_ber, study), (dmsec.plot_ber, measured)]
    for axes, (plot, results) in zip(panels, [*calls, (dmsec.plot_pattern, PAPER)], strict=False):
        assert plot(results, ax=axes) is figure
    assert [bool(axes.get_lines()) for axes in figure.axes] == [True] * 4 + [False]
    assert pyplot.get_fignums() == [figure.number]
    assert [60, measured[2].ber_theory] in curves(panels[2])["stream 0, theory"]
    assert [[66, measured[0].report.ber]] in curves(panels[2]).values()


def test_a_second_study_on_the_same_axes_gets_other_colours_and_room(study):
    (axes,) = dmsec.plot_secrecy(study).axes
    dmsec.plot_secrecy(dmsec.sweep(PAPER, methods="slnr", snr_db=[0, 30], **QUICK), ax=axes)
    assert len({line.get_color() for line in axes.get_lines()}) == 3
    assert axes.get_ylim()[1] > curves(axes)["SLNR"][-1][1]


def test_ber_against_a_setting_is_that_of_the_worst_own_place():
    scenario = replace(PAPER, users=[140, [40, 100]], eavesdroppers=[70])
    study = dmsec.sweep(scenario, snr_db=[0, 8], **QUICK)
    table = dmsec.to_dataframe(study, "ber").query("user == 1 and angle in (40, 100)")
    expected = table.groupby("snr_db").ber.max().reset_index().to_numpy().tolist()
    assert curves(dmsec.plot_ber(study).axes[1])["MLI"] == expected
    (axes,) = dmsec.plot_ber(study, across="angle", user=1).axes
    assert [x for x, _ in curves(axes)["MLI, SNR 8 dB"]] == [40, 70, 100, 140]


def test_an_interval_that_reaches_zero_does_not_fill_the_panel():
    study = dmsec.sweep(PAPER, methods="op", snr_db=[0, 10, 15, 20], **QUICK)
    assert any(
        row["ber_low"] == 0 for row in study["ber"] if (row["user"], row["angle"]) == (0, 60)
    )
    (axes,) = dmsec.plot_ber(study, user=0).axes
    (shade,) = axes.collections[0].get_paths()
    assert shade.vertices[:, 1].min() > axes.get_ylim()[0]
    assert "reaches 0 is shaded only above the mean" in axes.get_title()


@pytest.mark.parametrize(("angles", "dashes"), [(None, "None"), (range(0, 181, 10), "-")])
def test_no_line_joins_the_bers_of_the_people_alone(angles, dashes):
    (axes,) = dmsec.plot_ber(dmsec.sweep(PAPER, angles=angles, **QUICK), user=0).axes
    assert axes.get_lines()[0].get_linestyle() == dashes


def test_named_places_stand_side_by_side(rng):
    table = dmsec.ChannelTable(["door", "bench"], rng.standard_normal((2, 8)).view(complex))
    scenario = dmsec.Scenario(channels=table, users="door", eavesdroppers="bench", method="op")
    (axes,) = dmsec.plot_ber(dmsec.sweep(scenario, **QUICK)).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["door", "bench"]


def test_the_pattern_is_that_of_the_given_precoder():
    design = dmsec.design_precoder(replace(PAPER, users=[45, 110], eavesdroppers=(), method="op"))
    angles, levels = np.transpose(curves(dmsec.plot_pattern(PAPER, design).axes[0])["stream 0"])
    assert (angles[levels.argmax()], levels.max()) == pytest.approx((45, 0), abs=1e-6)


def test_tables_are_flat(study, measured):
    table = dmsec.to_dataframe(measured)
    assert (table.angle.tolist(), table.ber[0]) == ([66, 66, 60, 60], measured[0].report.ber)
    assert not any(isinstance(cell, dict | list) for cell in table.to_numpy().ravel())
    assert pandas.DataFrame(measured).ber.equals(table.ber)
    assert dmsec.to_dataframe(study).equals(pandas.DataFrame(study["secrecy"]))


def test_without_pandas_only_the_table_fails(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert dmsec.plot_secrecy(study).axes
    with pytest.raises(ModuleNotFoundError, match="to_dataframe needs pandas"):
        dmsec.to_dataframe(study)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: dmsec.plot_secrecy(s["secrecy"]), "study: give what sweep returned"),
        (lambda s: dmsec.plot_ber(PAPER), "results: give what sweep or simulate returned"),
        (lambda s: dmsec.plot_ber(s, across="snr"), "across: give one of angle, snr_db"),
        (lambda s: dmsec.plot_ber(s, user=2), "user: give a whole number from 0 to 1"),
        (lambda s: dmsec.plot_ber(s, ax=[]), "ax: give one Matplotlib Axes"),
        (lambda s: dmsec.to_dataframe(s, "rates"), "table: give one of secrecy, ber"),
    ],
)
def test_what_cannot_be_shown_is_refused(call, message, study):
    with pytest.raises(dmsec.InputError, match=message):
        call(study)
