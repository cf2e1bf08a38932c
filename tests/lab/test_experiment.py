# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import sigmf
from gnuradio import dmsec
from gnuradio.dmsec.files.runs.journal import Journal
from gnuradio.dmsec.lab.bench import Bench
from gnuradio.dmsec.lab.experiment import Experiment, Plan
from gnuradio.dmsec.lab.preparation import ReferenceCalibration, UserSounding
from gnuradio.dmsec.usrp import rehearsal, virtual
from helpers import PAPER_FILE, SCENARIOS, cli, cli_json, invoke
from virtual_radios import scenario_on

TWO = SCENARIOS / "2-elements.yaml"
SHORT = ["--virtual", "--symbols", 8192, "--no-calibration"]


def entries(folder, kind):
    lines = map(json.loads, Path(folder, "journal.jsonl").read_text().splitlines())
    return [entry for entry in lines if entry.get("entry") == kind]


def users_results(elements, more=""):
    """Each user's own result, where theory gives enough errors to count."""
    path = SCENARIOS / f"{elements}-elements.yaml"
    users = dmsec.load_scenario(path).users
    angles = ",".join(map(str, users))
    options = f"--virtual --virtual-args skew=0.2 --snr 9 --symbols 50000 --seed 3 {more} --json"
    results = invoke(f"experiment {path} --angles {angles} {options}")["results"]
    return [row for row in results if row["angle"] == users[row["user"]]]


@pytest.mark.parametrize("elements", [2, 4, 8, 16])
def test_calibrated_users_get_the_ber_of_theory(elements):
    for row in users_results(elements):
        assert row["ber"] == pytest.approx(row["ber_theory"], rel=0.3)
        assert (row["frames"], row["underflows"], row["overflows"], row["clipped"]) == (13, 0, 0, 0)


def test_without_calibration_the_link_collapses():
    for row in users_results(16, "--no-calibration"):
        assert not row["locked"] or row["ber"] > 10 * row["ber_theory"]


def test_a_channel_map_and_a_reference_off_broadside_keep_the_pattern():
    extra = "radio: {channels: [2, 0, 3, 1], reference: 40}"
    Path("s.yaml").write_text(f"array: {{elements: 4}}\nusers: 55\nsnr_db: 8\n{extra}")
    arguments = ["--virtual", "--angles", "55,75", "--symbols", 20_000, "--output", "out"]
    table = cli("experiment", "s.yaml", *arguments, "--seed", 1, "--keep-captures").stdout
    assert "Plot: out/ber.png" in table
    assert Path("out/ber.png").stat().st_size > 10_000
    with Path("out/results.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["sinr_db"]) for row in rows] == pytest.approx(
        [float(row["sinr_theory_db"]) for row in rows], abs=0.4
    )
    sigmf.sigmffile.fromfile("out/angle-55.sigmf-meta").validate()
    again = cli_json("rx", "s.yaml", "--user", 0, "--input", "out/angle-55.sigmf-meta")
    assert again["errors"] == int(rows[0]["errors"])


def test_a_failed_positioner_loses_nothing_and_the_run_resumes():
    Path("move it.py").write_text(
        "import sys, pathlib\nprint(sys.argv[1], file=open('moves', 'a'))\nprint('moving')\n"
        "sys.exit(sys.argv[1] == '72.5' and not pathlib.Path('mended').exists())"
    )
    command = [
        "experiment",
        TWO,
        *SHORT,
        "--angles",
        "90,72.5,100",
        "--positioner",
        f"{sys.executable} 'move it.py'",
    ]
    failed = cli(*command, "--output", "out", status=1)
    assert "the positioner exited with 1 for 72.5 degrees" in failed.stderr
    assert "--resume out" in failed.stderr
    (finished,) = entries("out", "measurement")

    assert "not an empty folder" in cli(*command, "--output", "out", status=2).stderr
    assert "began with snr_db 14.0" in cli(*command, "--resume", "out", "--snr", 9, status=2).stderr
    Path("mended").touch()
    with Path("out/journal.jsonl").open("a") as journal:
        journal.write('{"entry": "measurem')
    results = cli_json(*command, "--resume", "out")["results"]
    assert [row["angle"] for row in results] == [90, 72.5, 100]
    assert results[0] == finished["results"][0] | finished["counts"] | {"drifted": None}
    assert Path("moves").read_text().split() == ["90", "72.5", "72.5", "100"]
    assert len(entries("out", "measurement")) == 3


def test_the_operator_is_asked_for_each_move():
    radio = scenario_on().radio
    settings = f"device: '{radio.device}', frequency: 2.45G"
    settings += f", receiver: {{device: '{radio.receiver.device}'}}"
    Path("s.yaml").write_text(
        f"array: {{elements: 2}}\nusers: 70\nradio: {{{settings}, reference: combiner}}"
    )
    arguments = ["--angles", "70,80", "--symbols", 1, "--output", "out"]
    done = cli("experiment", "s.yaml", *arguments, input="\n\n", status=1)
    asked = [line for line in done.stderr.splitlines() if line.startswith("Put the receiver")]
    assert [line.split(",")[0][17:] for line in asked] == [
        "on the cable combiner",
        "at 70 degrees",
        "at 80 degrees",
    ]
    assert "standard input ended" in done.stderr
    assert [entry["angle"] for entry in entries("out", "measurement")] == [70]


def run_with(changes, angles, recheck_seconds=1e9, preparation=ReferenceCalibration):
    """A rehearsal in which the air changes as the receiver reaches certain places."""
    scenario = rehearsal.rehearse(replace(dmsec.load_scenario(TWO), snr_db=8), seed=1)

    def move(place):
        if place in changes:
            virtual.configure(scenario.radio.device, changes[place])

    plan = Plan(dmsec.design_precoder(scenario), 8192, preparation, recheck_seconds, False, 1)
    journal = Journal(Path("out"), {}, resume=False)
    Experiment(Bench(scenario, move=move), plan, journal, print).run(angles)
    return journal.measured


@pytest.mark.parametrize(
    ("recheck_seconds", "checks"),
    [
        (0, [([85], False), ([80], True), ([80], False)]),
        (1e9, [([85, 80], True), ([85, 80], False)]),
    ],
)
def test_what_was_measured_under_drift_is_measured_again(recheck_seconds, checks):
    with pytest.warns(dmsec.RadioWarning, match="drifted .*80 degrees") as caught:
        measured = run_with({80: "drift=25"}, [85, 80], recheck_seconds)
    assert all("drifted" in str(each.message) for each in caught)
    assert [(entry["angles"], entry["drifted"]) for entry in entries("out", "check")] == checks
    assert len(entries("out", "calibration")) == 2
    (result,), _ = measured[80]
    assert result.report.sinr_db == pytest.approx(result.sinr_theory_db, abs=0.4)


@pytest.mark.filterwarnings("ignore::gnuradio.dmsec.RadioWarning")
def test_a_measurement_with_a_fault_is_redone_and_the_fault_recorded():
    counters = {81: "underflows", 82: "sequence_errors", 83: "late_packets", 84: "overflows"}
    faults = {81: "underflow", 82: "sequence", 83: "late", 84: "overflow"}
    changes = {
        angle: f"fault={kind},fault_after={(angle < 83) * 20_000}" for angle, kind in faults.items()
    }
    changes[85] = "fault=underflow,fault_every=10000"
    with pytest.raises(dmsec.RunError, match="3 tries in a row failed"):
        run_with(changes, list(changes))
    finished = entries("out", "measurement")
    assert [entry["angle"] for entry in finished] == [81, 82, 83, 84]
    for entry in finished:
        assert entry["counts"][counters[entry["angle"]]] >= 1
        assert entry["counts"]["restarts"] == 1
        (row,) = entry["results"]
        assert row["frames"] == 2
        assert row["sinr_db"] == pytest.approx(row["sinr_theory_db"], abs=0.4)


@pytest.mark.filterwarnings("ignore:the link's SNR")
def test_users_whose_channels_drift_are_sounded_and_designed_for_again():
    with pytest.warns(dmsec.RadioWarning, match="user 0's channel has drifted"):
        measured = run_with({80: "drift=40"}, [80], preparation=UserSounding)
    assert [entry["drifted"] for entry in entries("out", "check")] == [True, False]
    (result,), _ = measured[80]
    assert result.report.sinr_db == pytest.approx(result.sinr_theory_db, abs=0.6)


def test_bad_orders_are_refused_before_any_work():
    for arguments, message in [
        ([], "names no radios"),
        (["--virtual", "--virtual-args", "deadd=2"], "there is no 'deadd'"),
        (["--virtual", "--positioner", "no-such-program"], "not a program"),
        (["--virtual", "--receiver-command", "no-such-program"], "not a program"),
        (["--virtual", "--resume", "absent"], "journal.jsonl: can't read it"),
    ]:
        with pytest.raises(dmsec.InputError, match=message):
            invoke(f"experiment {PAPER_FILE} {' '.join(arguments)}")
    assert not list(Path().iterdir())
