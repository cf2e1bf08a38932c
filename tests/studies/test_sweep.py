# SPDX-License-Identifier: GPL-3.0-or-later
import hashlib
import json
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.files.runs.checkpoint import (
    _spelled_out,
    checkpoint_name,
    load_checkpoint,
    save_checkpoint,
)
from gnuradio.dmsec.studies.sweep_job import Job, run_batch
from helpers import PAPER, PAPER_FILE, ROOT, TIMEOUT, cli, cli_json
from scipy import stats

GRID = {"methods": ["mli", "op"], "snr_db": [14, 35], "phase_error": [0, 5], "seed": 5}


def test_a_draw_is_the_single_design_scored_at_the_true_angles():
    axes = (("mli",), (20.0,), (0.2,), (12,), (3.0,), (8.0,))
    rates = run_batch(Job(PAPER, axes, (), 100, True, 9), 50, 50).rates[:, 0]

    generator = np.random.default_rng([9, 1])
    phases, errors = generator.standard_normal((50, 256)), generator.uniform(-1, 1, (5, 50)).T
    truth = replace(PAPER, array=dmsec.LineArray(12), snr_db=20, an_fraction=0.2)
    for draw in (0, 17, 49):
        seen = replace(truth, users=truth.users + 3 * errors[draw, :2], eavesdroppers=())
        design, chains = (
            dmsec.design_precoder(seen),
            np.exp(1j * np.radians(8 * phases[draw, :12, None])),
        )
        sent = dmsec.Precoder(chains * design.beams, chains * design.noise)
        assert rates[draw] == pytest.approx(dmsec.secrecy_rate(truth, sent), abs=1e-8)


def test_the_statistics_are_those_of_the_draws():
    job = Job(PAPER, (("op",), (35.0,), (0.1,), (16,), (5.0,), (0.0,)), (58.0,), 230, False, 3)
    draws = [run_batch(job, first, 1) for first in range(230)]
    rates, bers = np.array([d.rates.item() for d in draws]), [d.ber_sums[0, 0, 0] for d in draws]
    result = dmsec.sweep(PAPER, methods="op", snr_db=35, angles=58, draws=230, seed=3, workers=1)
    for row, key, values in (
        (result["secrecy"][0], "rate", rates),
        (result["ber"][0], "ber", bers),
    ):
        low, high = stats.t.interval(0.95, 229, np.mean(values), stats.sem(values))
        assert [row[key], row[f"{key}_low"], row[f"{key}_high"]] == pytest.approx(
            [np.mean(values), max(low, 0), high]
        )
    assert result["secrecy"][0]["outage"] == pytest.approx(np.sort(rates)[11], abs=0.012)


def test_chain_phase_errors_cost_what_the_reference_model_says():
    result = dmsec.sweep(
        PAPER, snr_db=[14, 35], angle_error=0, phase_error=[0, 2, 5, 10, 30], draws=4000, seed=1
    )
    expected = [8.6, 8.6, 8.5, 8.3, 6.3, 16.9, 16.7, 16.1, 14.7, 8.6]
    assert [row["rate"] for row in result["secrecy"]] == pytest.approx(expected, abs=0.2)
    exact = result["secrecy"][0]
    assert [exact[key] for key in ("rate_low", "rate_high", "outage")] == pytest.approx(
        [8.623] * 3, abs=1e-3
    )


def test_the_numbers_do_not_depend_on_the_workers_or_the_other_points():
    alone, shared = (dmsec.sweep(PAPER, draws=170, workers=count, **GRID) for count in (1, 3))
    assert alone == shared
    single = dmsec.sweep(
        PAPER, methods="op", snr_db=35, phase_error=5, draws=170, seed=5, workers=1
    )
    assert single["secrecy"][0] == pytest.approx(alone["secrecy"][-1])
    assert (
        dmsec.sweep(PAPER, draws=170, workers=1, **GRID | {"seed": 6})["secrecy"]
        != alone["secrecy"]
    )


def test_memory_does_not_grow_with_the_draws():
    def peak(draws):
        tracemalloc.start()
        dmsec.sweep(PAPER, methods="op", angles=range(0, 181, 4), draws=draws, seed=1, workers=1)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    peak(100)
    assert peak(10_000) < 1.1 * peak(1000)


def test_an_interrupted_sweep_resumes_with_its_own_seed():
    def interrupt(share):
        if share >= 0.5:
            raise KeyboardInterrupt

    settings, shares = {"draws": 200, "workers": 1, "checkpoint": "c.npz"}, []
    with pytest.raises(KeyboardInterrupt):
        dmsec.sweep(PAPER, progress=interrupt, **settings)
    with pytest.raises(dmsec.InputError, match=r"began with snr_db \[14.0\]"):
        dmsec.sweep(PAPER, snr_db=20, **settings)
    resumed = dmsec.sweep(PAPER, progress=shares.append, **settings)
    assert shares == [0.75, 1]
    assert not Path("c.npz").exists()
    assert resumed == dmsec.sweep(PAPER, draws=200, workers=1, seed=resumed["seed"])

    Path("c.npz").write_text("something else")
    with pytest.raises(dmsec.InputError, match="not a checkpoint"):
        dmsec.sweep(PAPER, **settings)


def test_a_checkpoint_from_before_chain_errors_resumes_only_without_them():
    def interrupt(share):
        raise KeyboardInterrupt

    settings = {"draws": 100, "workers": 1, "seed": 1}
    with pytest.raises(KeyboardInterrupt):
        dmsec.sweep(PAPER, progress=interrupt, checkpoint="c.npz", **settings)
    recorded, arrays = load_checkpoint(Path("c.npz"))
    del recorded["scenario"]["phase_error"], recorded["scenario"]["gain_error_db"]
    save_checkpoint(Path("c.npz"), recorded, arrays)
    with pytest.raises(dmsec.InputError, match="began with gain_error_db 0"):
        dmsec.sweep(replace(PAPER, gain_error_db=1), checkpoint="c.npz", **settings)
    assert dmsec.sweep(PAPER, checkpoint="c.npz", **settings) == dmsec.sweep(PAPER, **settings)


@pytest.mark.parametrize(
    ("example", "digests"),
    [
        ("room", ["baf72350d52e3f7a", "55c7a9d221b8c5bc"]),
        ("survey", ["4a2d7529231d1e81", "3c462df5cab3eb04"]),
        ("secret", ["8b0987854c88bba3", "f2c04295d53b3710"]),
    ],
)
def test_a_cached_checkpoint_keeps_the_name_that_release_0_2_gave_it(example, digests):
    plain = dmsec.load_scenario(ROOT / "examples" / "scenarios" / f"{example}.yaml")
    changed = replace(plain, phase_error=1, waveform=dmsec.Waveform(modulation="8psk"))
    names = [checkpoint_name(each, {"draws": 4}) for each in (plain, changed)]
    assert names == [f"sweep-{digest}.npz" for digest in digests]


def test_a_cached_checkpoint_keeps_the_name_that_release_0_1_gave_it():
    assert hashlib.sha256(_spelled_out(PAPER).encode()).hexdigest()[:16] == "f5b4f53703dc6716"


def test_after_ctrl_c_the_same_command_goes_on():
    arguments = [
        "sweep",
        PAPER_FILE,
        "--snr",
        "0:35:5",
        "--draws",
        2000,
        "--checkpoint",
        "c.npz",
        "--json",
    ]
    # In a group of its own, which gets the signal as a terminal's foreground job would.
    script = "from gnuradio.dmsec.studies import sweep; sweep._CHECKPOINT_SECONDS = 0\n"
    script += "from gnuradio.dmsec.cli import main; main()"
    command = [sys.executable, "-c", script, *map(str, arguments)]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        while process.poll() is None and not Path("c.npz").exists():
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=TIMEOUT)[1]
    assert process.returncode == 130
    assert said.startswith("The work so far is saved.")
    assert said.split("go on.")[1].strip() == "Error: interrupted"
    done = cli(*arguments)
    assert "Going on from c.npz" in done.stderr
    assert json.loads(done.stdout)["draws"] == 2000


def test_the_command_writes_its_results_and_does_not_replace_them():
    arguments = [
        "sweep",
        PAPER_FILE,
        "--methods",
        "MLI,op",
        "--elements",
        "8,16",
        "--an-fraction",
        "10%,0.3",
    ]
    arguments += [
        "--angles",
        "50:70:10",
        "--draws",
        20,
        "--unknown-eavesdroppers",
        "--output",
        "out",
    ]
    result = cli_json(*arguments)
    assert (len(result["secrecy"]), len(result["ber"])) == (8, 8 * 2 * 3)
    assert {"method", "snr_db", "user", "angle", "ber"} < set(result["ber"][0])
    assert (result["release"], result["scenario"]["users"]) == (dmsec.__version__, [60, 120])
    assert json.loads(Path("out/sweep.json").read_text()) == result
    assert len(Path("out/secrecy.csv").read_text().splitlines()) == 9
    assert "already exists" in cli(*arguments, status=2).stderr
    table = cli(*arguments, "--overwrite", "--seed", result["seed"]).stdout
    assert f"{result['secrecy'][-1]['rate']:.2f}" in table


@pytest.mark.parametrize("elements", [16, 64])
def test_with_nobody_named_secrecy_is_against_the_worst_angle_outside_the_lobes(elements):
    scenario = dmsec.Scenario(dmsec.LineArray(elements), [60, 120], snr_db=35)
    half, steps = np.degrees(2 / elements), np.arange(0, 20, 0.01)
    outside = np.concatenate(
        [user + side * (half + steps) for user in (60, 120) for side in (-1, 1)]
    )
    precoder = dmsec.design_precoder(scenario)
    expected = dmsec.secrecy_rate(replace(scenario, eavesdroppers=outside), precoder)
    assert dmsec.sweep(scenario, draws=2)["secrecy"][0]["rate"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"methods": ["zf"]}, "method: give one of"),
        ({"elements": [2]}, "2 users need at least 3 elements"),
        ({"draws": 1}, "draws: give a whole number from 2"),
        ({"snr_db": []}, "snr_db: give at least one"),
        ({"scheduler": ""}, "scheduler: give its address"),
        ({"phase_error": -1}, "phase_error"),
        ({"snr_db": range(101), "phase_error": range(101)}, "10,201 points"),
    ],
)
def test_bad_settings_are_refused_before_any_work(settings, message):
    with pytest.raises(dmsec.InputError, match=message):
        dmsec.sweep(PAPER, **settings)


def test_the_secret_mode_is_swept_and_resumed_with_its_own_waveform_and_carrier():
    wide = dmsec.Scenario(
        dmsec.LineArray(8),
        [60],
        snr_db=25,
        secrecy={"guard": 20},
        waveform=dmsec.Waveform(samp_rate=50e6, sps=3, rolloff=0.2),
        radio=dmsec.Radio(frequency=200e6),
    )
    settings = {"draws": 2, "workers": 1, "checkpoint": "c.npz", "keep_checkpoint": True}
    result = dmsec.sweep(wide, **settings)
    (plan,) = dmsec.secret_plan(wide)
    assert result["secrecy"][0]["delivered_rate"] == pytest.approx(plan.rate)
    assert plan.rate > 0
    shares = []
    assert (dmsec.sweep(wide, progress=shares.append, **settings), shares) == (result, [])
    for key, change in {
        "samp_rate": {"waveform": replace(wide.waveform, samp_rate=1e6)},
        "frequency": {"radio": dmsec.Radio(frequency=2.45e9)},
    }.items():
        with pytest.raises(dmsec.InputError, match=f"began with {key}"):
            dmsec.sweep(replace(wide, **change), **settings)
