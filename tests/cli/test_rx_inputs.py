# SPDX-License-Identifier: GPL-3.0-or-later
"""rx on other sample rates and on pipes. SciPy's resampler, not ours, makes the inputs."""

import io
import json
import signal
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import oracle
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.files.recordings.sample_format import sample_format
from gnuradio.dmsec.phy.resampler import Resampler
from gnuradio.dmsec.phy.tx.framer import Framer
from helpers import COMMAND, PAPER, PAPER_FILE, TIMEOUT, cli, invoke
from scipy.io import wavfile
from scipy.signal import resample_poly

RX = f"rx {PAPER_FILE} --user 0 --json"


def heard(rate, snr_db, rng, **sent):
    air = oracle.over_the_air(np.hstack(list(Framer(PAPER, **sent)))[0], snr_db, rng)
    ratio = Fraction(int(rate), 10**6)
    air = resample_poly(air, ratio.numerator, ratio.denominator, window=("kaiser", 4))
    return (0.2 * air / air.std()).astype(np.complex64)


def as_cu8(samples):
    return np.round(127.5 + 127.5 * samples.view(np.float32)).astype(np.uint8).tobytes()


@pytest.mark.parametrize("rate", [400e3, 2e6, 2.048e6, 2.4e6, 20e6])
def test_any_rate_that_holds_the_signal_gives_the_ber_of_theory(rate, rng):
    Path("a.cu8").write_bytes(as_cu8(heard(rate, 6, rng, symbols=5 * 4096)))
    report = invoke(f"{RX} --input a.cu8 --samp-rate {rate}")
    assert (report["frames"], report["input_format"], report["input_samp_rate"]) == (5, "cu8", rate)
    assert report["ber"] == pytest.approx(0.023, rel=0.15)


def test_a_signal_far_outside_the_waveforms_own_band_is_found(rng):
    samples = heard(2.4e6, 6, rng, symbols=5 * 4096)
    samples *= np.exp(2j * np.pi * 600e3 / 2.4e6 * np.arange(len(samples)))
    samples.tofile(name := "gqrx_20260101_120000_2449400000_2400000_fc.raw")
    report = invoke(f"{RX} --input {name}")
    assert report["input_frequency"] + report["cfo_hz"] == pytest.approx(2.45e9, abs=10)
    assert (report["frames"], report["ber"]) == (5, pytest.approx(0.023, rel=0.15))


def test_a_rate_that_is_too_low_and_a_wrong_type_are_named():
    wavfile.write("a.wav", 48_000, np.ones((9, 2), np.int16))
    with pytest.raises(dmsec.InputError, match=r"a\.wav: .* 48000 Hz can't hold .* 337500 Hz wide"):
        invoke(f"{RX} --input a.wav")
    with pytest.raises(dmsec.InputError, match="--format: give one of cf32"):
        invoke(f"{RX} --input a.wav --format u8")


def test_the_resampler_adds_no_delay_keeps_the_band_and_contains_a_nan(rng):
    resampler = Resampler(PAPER.waveform, 2_400_123.4)
    assert (resampler.waveform.samp_rate, resampler.waveform.sps) == (2.5e6, 10)
    tone = np.exp(2j * np.pi * 1e6 / 2_400_123.4 * np.arange(50_000))
    tone[0] = np.nan
    got = resampler.whole(np.split(tone, np.sort(rng.integers(50_000, size=40))))
    error = got - np.exp(2j * np.pi * 1e6 / 2.5e6 * np.arange(len(got)))
    assert (len(got), resampler.bad_samples) == (round(50_000 * 2.5e6 / 2_400_123.4), 1)
    assert np.abs(error[500:-500]).max() < 2e-3


def start_rx(options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([*COMMAND, *f"{RX} --input - {options}".split()], **pipes)


def test_a_pipe_that_stays_open_ends_with_the_saved_file(rng):
    sent = rng.bytes(2000)
    with start_rx("--samp-rate 2.4M --save got.bin") as run:
        run.stdin.write(as_cu8(heard(2.4e6, 20, rng, symbols=6 * 4096, payloads=[sent, None])))
        run.stdin.flush()
        assert run.wait(TIMEOUT) == 0
        assert b"cu8 is a guess" in run.stderr.read()
    assert Path("got.bin").read_bytes() == sent


def test_ctrl_c_on_a_silent_pipe_of_wav_gives_the_report(rng):
    pairs = heard(2e6, 20, rng, symbols=20 * 4096).view(np.float32).reshape(-1, 2)
    wavfile.write(wav := io.BytesIO(), 2_000_000, pairs)
    with start_rx("") as run:
        run.stdin.write(wav.getvalue())
        run.stdin.flush()
        run.send_signal(signal.SIGINT)
        assert run.wait(TIMEOUT) == 0
        report = json.loads(run.stdout.read())
    assert (report["locked"], report["errors"], report["input_samp_rate"]) == (True, 0, 2e6)


@pytest.mark.parametrize(
    ("gain", "written", "name", "said"),
    [
        (1, "cu8", "cu8", ""),
        (2, "cs8", "cs8", ""),
        (1, "cu8", "cs8", "is read as cs8, but looks like cu8"),
        (1, "cs8", "cu8", "is read as cu8, but looks like cs8"),
        (1, "cs16", "cf32", "is read as cf32, but looks like cs16"),
        (1, "cf32", "cs16", "is read as cs16, but looks like cf32"),
        (4, "cs16", "cs16", "of the samples are at full scale"),
    ],
)
def test_a_wrong_type_and_an_overload_are_told(gain, written, name, said, rng):
    samples = gain * heard(2e6, 10, rng, symbols=4096)
    Path(f"a.{name}").write_bytes(sample_format(written).encode(samples))
    errors = cli(*f"{RX} --input a.{name} --samp-rate 2M".split()).stderr
    assert said in errors if said else not errors
