# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels from what a receiver heard: `sound --sent`, `sound --walk` and `calibrate --input`."""

import json
from pathlib import Path

import numpy as np
import oracle
import pytest
import room_model
from gnuradio import dmsec
from helpers import SCENARIOS, invoke, invoke_with_warnings, write_sigmf
from soundings import FAULTS, GAINS, RATE, resampled, tone

FOUR = SCENARIOS / "4-elements.yaml"
TABLE = "place,re0,im0,re1,im1,re2,im2,re3,im3\nwalk1,1,0,1,0,1,0,1,0\n"
SOUND = f"sound {FOUR} --output t.csv"
FROM_BOTH = f"{SOUND} --place door --input r.cf32 --sent array.sigmf-meta"
FRAME = 4 * 4096


def sent(options, scenario=FOUR, name="array"):
    """The array's samples, shape (n, 4)."""
    invoke(f"tx {scenario} {options} --output {name}.sigmf-meta --overwrite")
    return np.fromfile(f"{name}.sigmf-data", np.complex64).reshape(-1, 4)


def record(samples, rng, noise=0.02):
    (samples + noise * oracle.noise(rng, len(samples))).astype(np.complex64).tofile("r.cf32")


def error(row, truth):
    """The relative error that is left once the best common phase is taken out."""
    turn = np.exp(1j * np.angle(np.vdot(row, truth)))
    return np.linalg.norm(row * turn - truth) / np.linalg.norm(truth)


def rows():
    return dmsec.load_channels("t.csv").rows


def assert_refused(line, message, kind=dmsec.RunError):
    Path("t.csv").write_text(TABLE)
    before = set(Path().iterdir())
    with pytest.raises(kind, match=message):
        invoke(line)
    assert Path("t.csv").read_text() == TABLE
    assert set(Path().iterdir()) == before


@pytest.mark.parametrize("options", ["--symbols 40k", "--send file --coded", "--sounding"])
def test_any_transmission_gives_the_channel_and_its_error(options, rng):
    Path("file").write_bytes(rng.bytes(4000))
    options = options.replace("--send file", "--send file --send file")
    heard = np.pad(sent(f"{options} --seed 1") @ GAINS, (123_457, 1000))
    record(heard * tone(3e3, heard), rng)
    (result,) = invoke(f"{FROM_BOTH} --json")["soundings"]
    assert error(rows()[0], GAINS) < min(0.005, 4 * result["error"])
    assert result["error"] < 0.005


@pytest.mark.parametrize("fault", ["cheap dongle", "swapped I and Q", "lost samples"])
def test_a_transmission_is_measured_through_a_poor_receiver(fault, rng):
    heard, rate = FAULTS[fault](np.pad(sent("--symbols 60k --seed 1") @ GAINS, 5000), rng)
    record(heard, rng)
    invoke(f"{FROM_BOTH} --samp-rate {rate or RATE}")
    assert error(rows()[0], GAINS) < 0.02


def test_strong_thermal_noise_is_not_taken_for_another_run(rng):
    heard = resampled(sent("--symbols 60k --seed 1") @ GAINS, 0.35)
    record(heard, rng, 0.3 * heard.std())
    invoke(f"{FROM_BOTH} --samp-rate 350k")
    assert error(rows()[0], GAINS) < 0.03


def test_a_recording_may_begin_late_in_the_transmission(rng):
    record(sent("--symbols 200k --seed 1")[-5 * FRAME - 77 :] @ GAINS, rng)
    invoke(FROM_BOTH)
    assert error(rows()[0], GAINS) < 0.005


@pytest.mark.parametrize("start", [2 * FRAME + 999, 4 * FRAME - 9])
def test_four_frames_are_enough_wherever_they_begin(start, rng):
    record(sent("--symbols 40k --seed 1")[start:][: 4 * FRAME] @ GAINS, rng)
    invoke(FROM_BOTH)
    assert error(rows()[0], GAINS) < 0.01


@pytest.mark.parametrize("case", ["another run", "noise", "too short", "another rate", "silence"])
def test_a_wrong_recording_of_a_transmission_is_refused(case, rng):
    heard = sent("--symbols 20k --seed 1") @ GAINS
    if case == "another run":
        heard = sent("--symbols 20k --seed 2", name="other") @ GAINS
    heard = {
        "noise": oracle.noise(rng, len(heard)),
        "too short": heard[:9000],
        "another rate": resampled(heard, 2),
        "silence": np.zeros(len(heard)),
    }.get(case, heard)
    record(heard, rng, 0.02 * (case != "silence"))
    cause = "overload" if case == "another run" else "sample rate"
    assert_refused(FROM_BOTH, f"r.cf32: .*same run.*{cause}. The table is unchanged")


@pytest.mark.parametrize(("options", "share"), [("--symbols 100k", 0.25), ("--sounding", 0.5)])
def test_a_receiver_that_is_moved_midway_is_refused(options, share, rng):
    samples = sent(f"{options} --seed 1")
    early, late = np.split(samples, [int(share * len(samples))])
    record(np.pad(np.concatenate([early @ GAINS, late @ (GAINS * [1, 1j, -1, 1])]), 5000), rng)
    line = f"{SOUND} --place door --input r.cf32" if options == "--sounding" else FROM_BOTH
    assert_refused(line, "the channel changed by")


def test_a_transmission_without_artificial_noise_is_refused(rng):
    Path("plain.yaml").write_text(FOUR.read_text().replace("an_fraction: 0.2", "an_fraction: 0"))
    record(sent("--symbols 40k --seed 1", "plain.yaml") @ GAINS, rng)
    assert_refused(FROM_BOTH, "more artificial noise")


@pytest.mark.parametrize(
    ("samples", "channels", "rate", "message"),
    [
        (9000, 4, RATE, "array.sigmf-.*at least"),
        (40_000, 4, 2 * RATE, "array.sigmf-meta: its sample rate is 2000000 Hz"),
        (40_000, 2, RATE, "array.sigmf-meta: .*4 elements, not 2"),
        (40_000, 4, None, "array.sigmf-.*silent"),
    ],
)
def test_a_wrong_recording_of_the_array_is_named(samples, channels, rate, message, rng):
    array = np.where(bool(rate), oracle.noise(rng, samples, channels) / 4, 0).astype(np.complex64)
    write_sigmf(
        "cf32_le", array.tobytes(), (), "array", sample_rate=rate or RATE, num_channels=channels
    )
    record(np.zeros(40_000), rng, 0.1)
    assert_refused(FROM_BOTH, message, dmsec.InputError)


def walked_through(channels, seconds):
    """A receiver that stands at each of `channels` for so long, and then jumps to the next."""
    period, count = sent("--sounding")[:FRAME], round(seconds * RATE)
    heard = np.concatenate([np.resize(period @ each, count) for each in channels])
    return heard * tone(-4e3, heard)


def test_a_walk_adds_each_fresh_position_once_under_a_new_name(rng):
    first, second, third = oracle.noise(rng, 3, 4) * [[1], [0.3], [2]]
    record(walked_through([first, 1j * first, second, np.zeros(4), third], 0.4), rng)
    Path("t.csv").write_text(TABLE)
    invoke(f"{SOUND} --walk 10 --input r.cf32")
    assert dmsec.load_channels("t.csv").names == ("walk1", "walk2", "walk3", "walk4")
    for row, truth in zip(rows()[1:], (first, second, third), strict=True):
        assert error(row, truth) < 0.005


def test_a_walk_skips_a_frame_that_blends_two_places(rng):
    period, moved = sent("--sounding")[:FRAME], GAINS * np.exp([1j, 0, 0, -1j])
    blend = np.concatenate([period[: FRAME // 2] @ GAINS, period[FRAME // 2 :] @ moved])
    record(np.concatenate([np.tile(blend, 12), np.tile(period @ moved, 12)]), rng)
    invoke(f"{SOUND} --walk 10 --input r.cf32")
    assert [error(row, moved) < 0.005 for row in rows()] == [True]


def test_a_walk_ends_after_its_seconds_and_has_the_scale_of_a_place(rng):
    heard = resampled(walked_through([GAINS, GAINS[::-1]], 0.4), 2)
    record(heard, rng)
    options = "--input r.cf32 --samp-rate 2M --json"
    added = invoke(f"{SOUND} --walk 0.35 --place hall {options}")["soundings"]
    assert [each["place"] for each in added] == ["hall1"]
    record(heard[:400_000], rng)
    invoke(f"{SOUND} --place door {options}")
    assert error(*rows()) < 0.005


@pytest.mark.parametrize("case", ["noise", "a stream", "too short", "another rate", "8 elements"])
def test_a_walk_without_the_sounding_adds_nothing(case, rng):
    heard = walked_through([GAINS], 0.2)
    if case == "a stream":
        heard = sent("--symbols 40k --seed 1") @ GAINS
    if case == "8 elements":
        heard = sent("--sounding", SCENARIOS / "8-elements.yaml").reshape(-1, 8) @ np.tile(GAINS, 2)
    changed = {"noise": 0 * heard, "too short": heard[:9000], "another rate": resampled(heard, 2)}
    record(changed.get(case, heard), rng)
    message = {"a stream": "tx --sounding", "8 elements": "more than the scenario's 4 elements"}
    assert_refused(f"{SOUND} --walk 1 --input r.cf32", f"r.cf32: .*{message.get(case, 'rate')}")


def test_a_rehearsed_walk_is_a_survey_of_the_room():
    people = "users: [door]\ntotal_snr_db: 45\nan_fraction: 0.9\nsecrecy: {outage: 40 %}\n"
    Path("survey.yaml").write_text(f"channels: t.csv\n{people}")
    Path("room.yaml").write_text(
        "array: {elements: 4}\nusers: [60]\ntotal_snr_db: 40\nwaveform: {samp_rate: 500 kHz}\n"
        "radio: {frequency: 2.45 GHz, reference: combiner}\n"
        "room: {size: [8, 6, 3], array_at: [4, 0.8, 1.3], distance: 3 m, reflection: 0.5}\n"
    )
    invoke("sound room.yaml --virtual --place door --angles 60 --output t.csv --seed 1")
    with pytest.raises(dmsec.InputError, match="needs a survey of at least"):
        invoke("tx survey.yaml --secret --send room.yaml --null")
    invoke("sound room.yaml --virtual --walk 6 --output t.csv --seed 1")

    scenario = dmsec.load_scenario("room.yaml")
    start, end = np.random.default_rng(1).uniform(0.2, [7.8, 5.8, 2.8], (2, 3))
    route = start + np.outer(np.linspace(0, 1, 2000), end - start)
    points = np.vstack([room_model.user_points(scenario), route])
    truths, (door, *walked) = room_model.rows_at(scenario, points), rows()
    truths *= np.linalg.norm(door) / np.linalg.norm(truths[0])
    errors = np.array([[error(row, truth) for truth in truths[1:]] for row in walked])
    assert len(walked) >= 2
    assert errors.min(axis=1).max() < 0.1
    assert np.all(np.diff(errors.argmin(axis=1)) > 0)
    planned = invoke("tx survey.yaml --secret --send room.yaml --null --json")
    assert f"which has {len(walked)} rows that count" in " ".join(planned["scope"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--input r.cf32", "--place: name the place"),
        ("--place a --sent array.sigmf-meta", "--sent: it goes with --input"),
        ("--walk 1 --input r.cf32 --sent array.sigmf-meta", "--sent: .*not with --walk"),
        ("--walk 1 --virtual --angles 60", "--angles: .*not with --walk"),
        ("--walk 1 --virtual --positioner true", "--positioner: .*not with --walk"),
        ("--walk 1 --input r.cf32 --virtual", "--virtual: .*not with --input"),
        ("--walk 1 --input r.cf32 --place a --place b", "give it once"),
        ("--walk 0 --input r.cf32", "--walk"),
        ("--walk 1 --virtual", "needs a `room`"),
    ],
)
def test_options_that_conflict_are_refused(options, message):
    assert_refused(f"{SOUND} {options}", message, dmsec.InputError)


def test_a_calibration_from_a_recording_undoes_the_chains(rng):
    chains, delays = np.array([1, -0.8j, -0.9, 0.8 + 0.7j]), np.array([0, 0.6, -0.3, 0.2])
    Path("lab.yaml").write_text(FOUR.read_text() + "radio: {reference: 70}\n")

    def through_chains(array):
        turns = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(len(array)), delays))
        return np.fft.ifft(np.fft.fft(array, axis=0) * turns, axis=0) * chains

    heard = through_chains(sent("--sounding")) @ oracle.steering(4, 0.5, 70).conj()
    record(np.pad(heard * tone(2e3, heard), 7000), rng)
    result, warnings = invoke_with_warnings(
        "calibrate lab.yaml --input r.cf32 --output c.json --json"
    )
    assert "not been verified" in warnings
    assert result["chains"] == json.loads(Path("c.json").read_text())["chains"]

    def mismatch(options):
        """What no delay and gain that the chains share can explain, as a share of the power."""
        spectra = np.fft.fft(
            through_chains(sent(f"--symbols 4k --seed 1 {options}"))[:FRAME].T * window
        )
        common = sliding_sum((spectra * wanted.conj()).sum(0)) / sliding_sum(
            (abs(wanted) ** 2).sum(0)
        )
        return np.sum(np.abs(spectra - common * wanted) ** 2) / np.sum(np.abs(spectra) ** 2)

    def sliding_sum(values):
        return np.convolve(values, np.ones(33), "same")

    window = np.hanning(FRAME)
    wanted = np.fft.fft(sent("--symbols 4k --seed 1")[:FRAME].T * window)
    assert mismatch("") > 0.3
    assert mismatch("--calibration c.json") < 1e-4


@pytest.mark.parametrize(
    ("signal", "gains", "options", "message"),
    [
        ("--symbols 65536", 1, "", "r.cf32: .*not the sounding"),
        ("--sounding", 0, "", "r.cf32: .*didn't hear"),
        ("--sounding", 1, "--samp-rate 2M", "r.cf32: .*didn't hear"),
        ("--sounding", [1, 1, 0, 1], "", "dead chain.*element 2"),
        ("--sounding", 1, "--virtual", "--virtual: .*not with --input"),
    ],
)
def test_a_failed_calibration_keeps_the_old_file(signal, gains, options, message, rng):
    record(sent(signal) @ (gains * oracle.steering(4, 0.5, 60).conj()), rng)
    line = f"calibrate {FOUR} --input r.cf32 --output t.csv --overwrite {options}"
    assert_refused(line, message, (dmsec.RunError, dmsec.InputError))
