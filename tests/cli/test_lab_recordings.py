# SPDX-License-Identifier: GPL-3.0-or-later
"""`sound` and `evaluate` on what another program recorded."""

import csv
import re
from pathlib import Path

import numpy as np
import oracle
import pytest
from gnuradio import dmsec
from helpers import SCENARIOS, cli, invoke
from scipy.signal import resample_poly
from soundings import GAINS

FOUR = SCENARIOS / "4-elements.yaml"


def sent(options, scenario=FOUR, elements=4):
    invoke(f"tx {scenario} {options} --output array.sigmf-meta --overwrite")
    return np.fromfile("array.sigmf-data", np.complex64).reshape(-1, elements)


def save_as_rtl_sdr(name, samples):
    """At 2 MS/s."""
    parts = resample_poly(samples.astype(complex), 2, 1).view(float)
    np.rint(127.5 + 127.5 * parts / np.abs(parts).max()).astype(np.uint8).tofile(name)


def sound(name, place="door"):
    return invoke(
        f"sound {FOUR} --input {name} --samp-rate 2M --place {place} --output t.csv --json"
    )


def test_a_sounding_late_in_a_recording_is_appended(rng):
    heard = np.pad(sent("--sounding --symbols 100k") @ GAINS, (600_000, 0))[:-70_000]
    save_as_rtl_sdr("r.cu8", heard + 0.1 * oracle.noise(rng, len(heard)))
    Path("t.csv").write_text("place,re0,im0,re1,im1,re2,im2,re3,im3\ndoor,1,0,1,0,1,0,1,0\n")
    assert sound("r.cu8")["soundings"][0]["rows"] == 2
    old, new = dmsec.load_channels("t.csv").rows
    np.testing.assert_array_equal(old, 1)
    np.testing.assert_allclose(new / new[0], GAINS, atol=0.01)


@pytest.mark.parametrize(
    ("options", "elements", "level", "message"),
    [
        ("--sounding", 4, 0.002, "too weak"),
        ("--symbols 65536", 4, 1, "not the sounding"),
        ("--sounding", 8, 1, "more than the scenario's 4 elements"),
    ],
)
def test_a_failed_sounding_leaves_the_table_as_it_was(options, elements, level, message, rng):
    array = sent(options, SCENARIOS / f"{elements}-elements.yaml", elements)
    heard = level * array @ oracle.steering(elements, 0.5, 60).conj()
    save_as_rtl_sdr("r.cu8", heard + 0.05 * oracle.noise(rng, len(heard)))
    table = "place,re0,im0,re1,im1,re2,im2,re3,im3\ndoor,1,0,1,0,1,0,1,0\n"
    Path("t.csv").write_text(table)
    with pytest.raises(dmsec.RunError, match=f"r.cu8: .*{message}"):
        sound("r.cu8")
    assert Path("t.csv").read_text() == table
    assert [path.name for path in Path().glob("t.*")] == ["t.csv"]


def test_a_sounding_is_not_scored_as_test_frames(rng):
    sounding = sent("--sounding")[: 4 * 4 * 4096] @ GAINS
    stream = sent("--symbols 12000 --seed 1") @ oracle.steering(4, 0.5, 60).conj()
    for name, heard in (("a60.cf32", sounding), ("both.cf32", np.r_[sounding, stream])):
        (heard + 0.01 * oracle.noise(rng, len(heard))).astype(np.complex64).tofile(name)
    alone = invoke(f"rx {FOUR} --user 0 --input a60.cf32 --json")
    assert alone["bits"] == 0
    assert "is a sounding" in alone["no_lock_cause"]
    with pytest.raises(dmsec.InputError, match=r"a60\.cf32: the signal is a sounding"):
        invoke(f"evaluate {FOUR} a60.cf32 --output out")
    # A transmitter calibrates before it sends, so a recording may well hold both.
    both = invoke(f"rx {FOUR} --user 0 --input both.cf32 --json")
    assert (both["frames"], both["frames_missed"], both["errors"]) == (3, 0, 0)


def test_recordings_give_the_results_of_an_experiment(rng):
    array, scenario = sent("--symbols 20000 --seed 1"), dmsec.load_scenario(FOUR)
    noise = dmsec.transmitter(scenario).backoff * np.sqrt(scenario.noise_power)
    names = {120: "run2_120deg.cu8", 72.5: "angle-72.5.cu8", 60: "a60.cu8"}
    for angle, name in names.items():
        heard = array @ scenario.array.responses([angle])[0]
        save_as_rtl_sdr(name, heard + noise * oracle.noise(rng, len(heard)))
    invoke(f"evaluate {FOUR} {' '.join(names.values())} --samp-rate 2M --output out")
    with Path("out/results.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if float(row["sinr_theory_db"]) > -5]
    assert [(row["angle"], row["user"], row["frames_sent"]) for row in rows] == [
        ("60.0", "0", "5"),
        ("72.5", "0", "5"),
        ("120.0", "1", "5"),
    ]
    for row in rows:
        assert row["recording"] == names[float(row["angle"])]
        assert float(row["sinr_db"]) == pytest.approx(float(row["sinr_theory_db"]), abs=0.4)
    assert Path("out/ber.png").stat().st_size > 10_000
    with pytest.raises(dmsec.InputError, match="its name gives no angle"):
        invoke(f"evaluate {FOUR} gqrx_20240101_915000000_2000000_fc.raw")


def test_a_guessed_angle_and_a_recording_at_the_wrong_rate_are_told():
    save_as_rtl_sdr(
        "rec60.cu8", sent("--symbols 8000 --seed 1") @ oracle.steering(4, 0.5, 60).conj()
    )
    said = cli("evaluate", FOUR, "rec60.cu8", "--output", "out").stderr
    assert "rec60.cu8 is at 60, by its name" in said
    assert re.search("rec60.cu8 gives no lock, where theory has .* sample rate", said)


def test_two_recordings_may_be_from_one_angle():
    heard = sent("--symbols 8000 --seed 1") @ oracle.steering(4, 0.5, 60).conj()
    for name in ("first.cu8", "second.cu8"):
        save_as_rtl_sdr(name, heard)
    invoke(
        f"evaluate {FOUR} first.cu8 second.cu8 --angles 60 --angles 60 --samp-rate 2M --output o"
    )
    with Path("o/results.csv").open() as file:
        assert [row["angle"] for row in csv.DictReader(file) if row["user"] == "0"] == ["60.0"] * 2
