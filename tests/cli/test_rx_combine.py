# SPDX-License-Identifier: GPL-3.0-or-later
"""rx --combine, against theory and against the secret plan. Each flowgraph has a time limit."""

import io
import json
from functools import partialmethod
from pathlib import Path

import antennas
import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio import dmsec
from gnuradio.dmsec.cli import commands
from gnuradio.dmsec.cli.combining import Combined
from gnuradio.dmsec.phy.rx.combining.sinr import SinrEstimate
from gnuradio.dmsec.phy.tx import modulator
from gnuradio.dmsec.phy.tx.framer import Framer
from gnuradio.dmsec.scenario.secret_signal import secret_signal
from helpers import TIMEOUT, cli, invoke, invoke_with_warnings, write_sigmf
from scipy.io import wavfile
from scipy.signal import resample_poly
from scipy.special import erfc

PLAIN = "array: {elements: 8}\nusers: [60, 120]\nsnr_db: 35\nan_fraction: 0.3\n"
RX = "rx s.yaml --user 0 --json"


@pytest.fixture(autouse=True)
def _set_up(monkeypatch):
    monkeypatch.setattr(dmsec.Flowgraph, "run", partialmethod(dmsec.Flowgraph.run, timeout=TIMEOUT))
    # The secret mode takes no seed.
    monkeypatch.setattr(modulator, "noise_key", lambda seed: bytes(range(32)))
    Path("s.yaml").write_text(PLAIN)


def theory_db(angles, is_secret=False):
    scenario = dmsec.load_scenario("s.yaml")
    gains = antennas.from_array(dmsec.design_precoder(scenario), angles, scenario.noise_power)
    if not is_secret:
        return antennas.best_sinr_db(antennas.paths((gains, 0)))
    spectrum = antennas.spectrum_of(secret_signal(scenario.waveform).noise_filter)
    return antennas.best_sinr_db(antennas.paths((gains, 0)), len(scenario.users), spectrum)


def send_secret(secrecy, rng, frames=16):
    Path("s.yaml").write_text(f"{PLAIN}secrecy: {secrecy}\n")
    Path("file").write_bytes(rng.bytes(100))
    invoke(
        f"tx s.yaml --secret --send file --send file --symbols {4096 * frames} "
        "--output a.sigmf-meta"
    )
    return dmsec.secret_plan(dmsec.load_scenario("s.yaml"))[0].listener_sinr_db


def recorded(rng, sinr_db=6, frames=4):
    """Three antennas' samples of test frames, under AN that is 30 dB over the thermal noise."""
    sent = np.hstack(list(Framer(dmsec.load_scenario("s.yaml"), frames * 4096)))
    channel = antennas.with_sinr(sinr_db, antennas.jammed(rng, 3, 0), np.array([0, 0.1, -0.1]))
    return antennas.heard(channel, sent, rng, cfo=0.02, ppm=30) / 200


def as_sigmf(samples):
    data = samples.T.astype(np.complex64).tobytes()
    write_sigmf("cf32_le", data, sample_rate=1e6, num_channels=len(samples))


def test_four_antennas_recover_a_coded_file_that_none_can_decode(rng):
    angles = [76, 80, 40, 36]
    Path("file").write_bytes(rng.bytes(2000))
    invoke("tx s.yaml --send file --send file --code-rate 1/2 --output a.sigmf-meta")
    for angle in angles:
        alone = invoke(f"{RX} --input a --angle {angle} --seed 1")
        assert alone["frames"] == alone["frames_damaged"]
    report = invoke(
        f"{RX} --input a --angle 76,80 --angle 40 --angle 36 --combine --save got --seed 1"
    )
    assert Path("got").read_bytes() == Path("file").read_bytes()
    assert report["sinr_db"] == pytest.approx(theory_db(angles), abs=0.5)
    assert (report["antennas"], report["listener_sinr_db"], report["exceeds_plan"]) == (
        4,
        None,
        None,
    )
    assert alone.keys() < report.keys()


def test_two_antennas_at_one_place_have_their_own_thermal_noise():
    Path("s.yaml").write_text(PLAIN.replace("35", "5"))
    invoke("tx s.yaml --symbols 16384 --output a.sigmf-meta")
    report = invoke(f"{RX} --input a --angle 60 --angle 60 --combine --seed 1")
    assert theory_db([60, 60]) > theory_db([60]) + 2.5
    assert report["sinr_db"] == pytest.approx(theory_db([60, 60]), abs=0.2)


def test_one_antenna_stays_under_the_plan_and_more_exceed_it(rng):
    planned = send_secret("{places: [76]}", rng)
    for angles, exceeds in (([76], False), ([76, 80, 40], True)):
        places = ",".join(map(str, angles))
        report = invoke(f"{RX} --input a --angle {places} --combine --seed 1")
        assert report["sinr_db"] == pytest.approx(theory_db(angles, is_secret=True), abs=0.5)
        assert (report["listener_sinr_db"], report["exceeds_plan"]) == (planned, exceeds)
        assert (report["sinr_low_db"] > planned) == exceeds
    text = CliRunner().invoke(commands, f"rx s.yaml --user 0 --input a --angle {places} --combine")
    assert "This receiver exceeded that by" in text.output
    assert "The plan may not cover these antennas" in text.output


def test_two_antennas_stay_under_a_plan_for_two(rng):
    planned = send_secret("{places: [76, 80, 40], antennas: 2}", rng)
    pair = max([[76, 80], [76, 40], [80, 40]], key=lambda each: theory_db(each, is_secret=True))
    report = invoke(f"{RX} --input a --angle {pair[0]},{pair[1]} --combine --seed 1")
    assert report["sinr_db"] == pytest.approx(theory_db(pair, is_secret=True), abs=0.5)
    assert planned - 3 < report["sinr_db"] < report["listener_sinr_db"] == planned


@pytest.mark.parametrize(
    ("sinr_db", "words"), [(1, "exceeded"), (0.1, "too close"), (-0.1, "too close"), (-1, "under")]
)
def test_the_verdict_allows_for_the_estimates_uncertainty(sinr_db, words):
    combined = Combined(0, 2, 1, SinrEstimate(10 ** (sinr_db / 10), 8, 2000), 0.0, 0)
    assert words in combined.lines()[1]
    assert combined.exceeds_plan == (words == "exceeded")


def test_test_frames_give_the_ber_of_theory(rng):
    as_sigmf(recorded(rng))
    report = invoke(f"{RX} --input r --combine")
    assert report["frames"] == 4
    assert report["sinr_db"] == pytest.approx(6, abs=0.3)
    assert report["ber"] == pytest.approx(erfc(10**0.3 / 2**0.5) / 2, rel=0.15)
    assert report["cfo_hz"] == pytest.approx(5000, abs=10)


def test_an_array_at_another_sample_rate(rng):
    np.save("r.npy", resample_poly(recorded(rng), 12, 5, axis=1, window=("kaiser", 4)))
    report = invoke(f"{RX} --input r.npy --samp-rate 2.4M --combine")
    assert (report["frames"], report["sinr_db"]) == (4, pytest.approx(6, abs=0.3))


def test_a_wav_file_through_a_pipe(rng):
    wav = io.BytesIO()
    wavfile.write(wav, 10**6, recorded(rng).T.astype(np.complex64, order="C").view(np.float32))
    done = cli(
        *f"{RX} --input - --combine".split(),
        input=wav.getvalue().decode("latin1"),
        encoding="latin1",
    )
    report = json.loads(done.stdout)
    assert (report["frames"], report["sinr_db"]) == (4, pytest.approx(6, abs=0.3))


def test_faulty_channels_are_named_and_do_no_harm(rng):
    samples = recorded(rng)
    samples = np.vstack([samples, 0 * samples[0] + 0.1, samples[1], np.nan * samples[0]])
    samples[2, 30_000] = np.inf
    as_sigmf(samples)
    report, warnings = invoke_with_warnings(f"{RX} --input r --combine")
    for words in (
        "2 is NaN or infinite in 1 of",
        "3 is dead",
        "4 is a copy of channel 1",
        "5 is all NaN",
    ):
        assert f"channel {words}" in warnings
    assert report["bad_samples"] == samples.shape[1] + 1
    assert report["sinr_db"] == pytest.approx(6, abs=0.3)


def test_too_few_frames_and_a_missing_stream_are_named(rng):
    sent = np.hstack(list(Framer(dmsec.load_scenario("s.yaml"), 4096)))
    as_sigmf(antennas.heard(antennas.with_sinr(0, antennas.jammed(rng, 12, 0)), sent, rng))
    assert "too few frames" in invoke_with_warnings(f"{RX} --input r --combine")[1]
    as_sigmf(recorded(rng, -50, frames=2))
    report = invoke(f"{RX} --input r --combine")
    assert (report["locked"], report["sinr_db"], report["sinr_low_db"]) == (False, None, None)
    assert "no whole frame of user 0 to train on" in report["no_lock_cause"]


@pytest.mark.parametrize(
    ("channels", "options", "words"),
    [
        (2, "--device type=dmsec_virtual --combine", "--combine: it goes with --input"),
        (8, "--input r --angle 76 --angle 80", "not 2, or add --combine"),
        (2, "--input r", "2 channels, .* Give --combine"),
        (2, "--input r --combine --angle 76,80", "needs a recording of the array's 8 channels"),
        (33, "--input r --combine", "--combine: it takes at most 32 antennas, not 33"),
        (2, "--input r --combine", "too short to train the combiner"),
    ],
)
def test_bad_input_is_refused_by_name(channels, options, words, rng):
    as_sigmf(rng.standard_normal((channels, 5000)))
    with pytest.raises(dmsec.InputError, match=words):
        invoke(f"{RX} {options}")
