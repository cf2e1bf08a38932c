# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep's figures show, and which of them the command writes."""

import importlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.plots import style
from helpers import invoke, invoke_with_warnings
from matplotlib import pyplot

QUICK = {"draws": 8, "seed": 1, "workers": 1}
SCENARIO = dmsec.Scenario(dmsec.LineArray(8), [60, 120], [30], total_snr_db=25, method="op")
FILE = "array: {elements: 8}\nusers: [70]\neavesdroppers: [130]\nsnr_db: 25\nangle_error: 1\n"
SWEEP = "sweep s.yaml --draws 2 --workers 1 --output out"
STORED = sorted((Path(__file__).parents[1] / "released").glob("*/output/sweep*.json"))


@pytest.fixture(scope="module")
def faded():
    return dmsec.sweep(SCENARIO, k_factor=[0, 1, 3, 10, 100], target_rate=5, **QUICK)


def points(axes, gid=None):
    return [xy for line in axes.lines if line.get_gid() == gid for xy in line.get_xydata().tolist()]


def entries(axes):
    return [text.get_text() for text in axes.get_legend().texts]


@pytest.mark.parametrize(
    ("quantity", "label"),
    [
        ("rate", "Ergodic secrecy sum-rate"),
        ("outage", "5 % outage"),
        ("outage_probability", "Secrecy outage probability"),
        ("user_rate", "Users'"),
        ("eavesdropper_rate", "Eavesdroppers'"),
    ],
)
def test_each_quantity_is_drawn_against_the_setting_that_varies(faded, quantity, label):
    (axes,) = dmsec.plot_secrecy(faded, quantity).axes
    assert points(axes) == [[row["k_factor"], row[quantity]] for row in faded["secrecy"]]
    assert axes.get_ylabel().startswith(label)


@pytest.mark.parametrize(
    ("factors", "scale", "label", "ticks"),
    [
        ([0, 1, 3, 10, 100], "symlog", "Rician K-factor", "0 1 3 10 100"),
        ([0.1, 1, 1000], "log", "Rician K-factor", "0.1 1 1000"),
        ([f"{k} dB" for k in range(-10, 21, 2)], "log", "(dB)", "-10 -6 -2 2 6 10 14 18"),
        ([0, "0 dB", "5 dB"], "symlog", "(dB)", "-∞ 0 5"),
    ],
)
def test_the_k_factors_are_spread_out_and_named_as_given(factors, scale, label, ticks):
    (axes,) = dmsec.plot_secrecy(dmsec.sweep(SCENARIO, k_factor=factors, **QUICK)).axes
    assert (axes.get_xscale(), axes.get_xlabel().endswith(label)) == (scale, True)
    shown = " ".join(text.get_text() for text in axes.get_xticklabels())
    assert shown == ticks.replace("-", "\N{MINUS SIGN}")
    places = axes.transData.transform(points(axes))[:, 0]
    assert np.ptp(places) > 0.85 * axes.bbox.width


def test_no_outage_on_a_logarithmic_axis_is_an_upper_limit(faded):
    shares = [0.5, 0.1, 0.01, 0, 0]
    rows = [
        row
        | {"outage_probability": share, "outage_probability_low": share / 2}
        | {"outage_probability_high": share + 0.004}
        for row, share in zip(faded["secrecy"], shares, strict=True)
    ]
    (axes,) = dmsec.plot_secrecy(faded | {"secrecy": rows}, "outage_probability").axes
    assert axes.get_yscale() == "log"
    assert np.isnan(points(axes))[:, 1].tolist() == [False] * 3 + [True] * 2
    assert points(axes, "limit") == [[10, 0.004], [100, 0.004]]
    assert axes.get_ylim()[0] < 0.004
    assert entries(axes) == ["OP", "no outage: upper limit"]


def test_auto_is_a_marker_on_its_own_axis_and_a_curve_on_another():
    study = dmsec.sweep(SCENARIO, an_fraction=[0.1, "auto", 0.5], k_factor=[3], **QUICK)
    chosen = study["secrecy"][1]
    (axes,) = dmsec.plot_secrecy(study).axes
    assert [x for x, _ in points(axes)] == [0.1, 0.5]
    assert points(axes, "auto") == [[chosen["an_fraction_used"], chosen["rate"]]]
    assert entries(axes) == ["OP", "auto AN fraction"]
    ((at, _),) = points(dmsec.plot_ber(study).axes[0], "auto")
    assert at == chosen["an_fraction_used"]
    (axes,) = dmsec.plot_secrecy(study, across="k_factor").axes
    assert entries(axes)[1] == "OP, the best AN fraction"


def test_a_lone_auto_is_not_the_axis():
    study = dmsec.sweep(replace(SCENARIO, an_fraction="auto"), **QUICK)
    assert dmsec.plot_secrecy(study).axes[0].get_xlabel() == "Total SNR (dB)"


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_the_results_of_earlier_releases_are_drawn(path):
    study = json.loads(path.read_text())
    quantity = "delivered_rate" if "secret" in path.stem else "rate"
    (axes,) = dmsec.plot_secrecy(study, quantity).axes
    assert sorted(y for _, y in points(axes)) == sorted(row[quantity] for row in study["secrecy"])
    assert dmsec.plot_ber(study).axes[0].lines


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantity": "ber"}, "quantity: give one of rate, outage_probability"),
        ({"quantity": "outage_probability"}, "has no outage_probability. Give .* target_rate"),
        ({"quantity": "delivered_rate"}, "Give the scenario `secrecy`"),
        ({"quantity": "user_rate"}, "Give the scenario `fading`"),
        ({"width": 89}, "width: give a number from 2 to 40 inches"),
        ({"title": "Mine"}, "title: give True or False"),
    ],
)
def test_what_cannot_be_drawn_is_refused_before_a_figure_opens(options, message):
    with pytest.raises(dmsec.InputError, match=message):
        dmsec.plot_secrecy(dmsec.sweep(SCENARIO, **QUICK), **options)
    assert not pyplot.get_fignums()


def test_a_callers_axes_take_no_width(faded):
    with pytest.raises(dmsec.InputError, match="give width or ax, not both"):
        dmsec.plot_ber(faded, ax=pyplot.gca(), width=3.5)


@pytest.fixture
def written(monkeypatch):
    """The figures that the command saves, by the label of their first vertical axis."""
    figures = {}

    def keep(figure, _):
        figures[figure.axes[0].get_ylabel().split()[0]] = figure
        return b"plot"

    monkeypatch.setattr(style, "figure_as_bytes", keep)
    Path("s.yaml").write_text(FILE)
    return figures


@pytest.mark.parametrize(
    ("options", "label"),
    [("--snr 0,10", "SNR"), ("--snr 0,10 --angles 60,70", "Angle"), ("", "Angle")],
)
def test_the_command_plots_the_ber_against_what_varies(written, options, label):
    invoke(f"{SWEEP} {options}")
    assert written["BER"].axes[0].get_xlabel().startswith(label)


def test_the_command_writes_every_plot_and_names_those_that_it_left():
    Path("s.yaml").write_text(FILE + "secrecy: {guard: 30}\n")
    invoke(f"{SWEEP} --target-rate 5 --plot-width 3.5")
    for name in ("secrecy", "ber", "outage", "delivered"):
        assert b"/MediaBox [ 0 0 252 " in Path(f"out/{name}.pdf").read_bytes()
        assert pyplot.imread(f"out/{name}.png").shape[1] == pytest.approx(900, abs=2)
    _, warnings = invoke_with_warnings(f"{SWEEP} --overwrite")
    assert "still has outage.png, outage.pdf from an earlier run" in str(warnings)


def test_a_new_plot_never_replaces_the_scenario(written):
    Path("out").mkdir()
    Path("out/outage.pdf").symlink_to("../s.yaml")
    with pytest.raises(dmsec.InputError, match="never writes over its own input"):
        invoke(f"{SWEEP} --target-rate 5")
    assert not written


def test_the_plot_options_change_only_the_plots(written, monkeypatch):
    names, command = [], importlib.import_module("gnuradio.dmsec.cli.sweep")
    monkeypatch.setattr(command, "_cached_checkpoint", names.append)
    invoke(f"{SWEEP} --seed 1")
    plain = Path("out/sweep.json").read_text()
    invoke(f"{SWEEP} --seed 1 --overwrite --no-title --plot-width 4")
    assert Path("out/sweep.json").read_text() == plain
    assert names[0] == names[1]
    assert {(f.get_figwidth(), f.axes[0].get_title()) for f in written.values()} == {(4, "")}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--plot-width 0 --output out", "--plot-width: give a number from 2"),
        ("--no-title", "--no-title: only --output writes plots"),
    ],
)
def test_a_bad_plot_option_is_refused_before_the_work(options, message):
    Path("s.yaml").write_text(FILE)
    with pytest.raises(dmsec.InputError, match=message):
        invoke(f"sweep s.yaml {options}")
    assert not Path("out").exists()
