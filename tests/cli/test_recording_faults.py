# SPDX-License-Identifier: GPL-3.0-or-later
"""A fault in one receiver's recording is named as what it is, and a sound one draws no warning."""

import bz2
import gzip
import io
import lzma
import re
import struct
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import oracle
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.files.recordings.clipping import count_clipped
from gnuradio.dmsec.files.recordings.recording import open_recording
from gnuradio.dmsec.files.recordings.sample_format import sample_format
from gnuradio.dmsec.phy.tx.framer import Framer
from helpers import PAPER, PAPER_FILE, invoke_with_warnings, random_qpsk, write_sigmf
from scipy.io import wavfile

FRAMES = 4
TIME = np.arange(40_000)


@cache
def heard(snr_db=16):
    """I and Q as two columns, each of unit rms."""
    symbols = np.hstack(list(Framer(PAPER, FRAMES * 4096)))[0]
    air = oracle.over_the_air(symbols, snr_db, np.random.default_rng(1), cfo=0.002)
    pairs = air.view(np.float32).reshape(-1, 2)
    return pairs / pairs.std()


def signed_bytes(snr_db=16):
    return np.rint(20 * heard(snr_db)).astype(np.int8)


def rx(name, options=""):
    return invoke_with_warnings(f"rx {PAPER_FILE} --user 0 --input {name} --json {options}")


def is_perfect(report):
    return (report["frames"], report["errors"]) == (FRAMES, 0)


@pytest.mark.parametrize("scale", [2**-15, 2**-11, 1, 37.3])
@pytest.mark.parametrize("gain", [1000, 2000, 8000, 500_000])
def test_clipping_is_counted_at_any_scale(scale, gain, rng):
    counts = np.rint(gain * rng.standard_normal((len(TIME), 2))).clip(-2048, 2047)
    on_a_rail = np.isin(counts, [-2048, 2047]).any(axis=1)
    samples = ((counts - 3) @ [scale, 1j * scale]).astype(np.complex64)
    samples[:2], on_a_rail[:2] = (np.nan, 1e9), False
    assert count_clipped(samples) == on_a_rail.sum() > 0.05 * len(TIME)


@pytest.mark.parametrize("steps", [None, 0.4, 2, 5, 30, 3000])
@pytest.mark.parametrize("noise", [0, 0.3])
def test_clean_and_coarse_signals_are_not_taken_for_clipped_ones(steps, noise, rng):
    tones = [np.exp(2j * np.pi * cycles * TIME) for cycles in (0, 0.01, 0.25, 0.0123457)]
    others = [tones[1] + tones[3], random_qpsk(rng, len(TIME)), heard(200)[TIME] @ [1, 1j]]
    for signal in (*tones, *others):
        samples = signal + noise * oracle.noise(rng, len(TIME))
        samples = np.round(samples * steps) if steps else samples
        assert count_clipped(samples.astype(np.complex64)) < 0.01 * len(TIME)


@pytest.mark.parametrize(("name", "kind"), [("a60.cs16", "<i2"), ("a60.cf32", "<f4")])
def test_rx_and_evaluate_tell_of_clipping_below_the_types_full_scale(name, kind):
    counts = np.rint(2000 * heard()).clip(-2048, 2047)
    counts.astype(kind).tofile(name)
    share = np.isin(counts, [-2048, 2047]).any(axis=1).mean()
    expected = f"{name} is clipped. In a part of it, {share:.0%} of the samples"
    assert expected in rx(name)[1]
    if kind == "<f4":
        assert expected in invoke_with_warnings(f"evaluate {PAPER_FILE} {name} --output o")[1]


@pytest.mark.parametrize("name", ["a.dat", "a.cs8", "a.complex16s"])
def test_a_sound_recording_draws_no_warning_even_after_a_silent_start(name):
    Path(name).write_bytes(bytes(200_000) + signed_bytes().tobytes())
    report, warnings = rx(name)
    assert (is_perfect(report), report["input_format"], warnings) == (True, "cs8", "")


def test_a_weak_signal_in_a_stated_type_draws_no_warning():
    signed_bytes(0).tofile("a.cs8")
    report, warnings = rx("a.cs8")
    assert (report["sinr_db"], warnings) == (pytest.approx(0, abs=0.3), "")


@pytest.mark.parametrize("name", ["a.wav", "a.npy", "r.sigmf-meta"])
def test_a_header_with_the_wrong_sign_is_doubted_and_yields_to_the_user(name):
    unsigned = signed_bytes().view(np.uint8)
    wavfile.write("a.wav", 10**6, unsigned)
    np.save("a.npy", unsigned)
    write_sigmf("cu8", unsigned.tobytes())
    warnings = rx(name)[1]
    assert "give --format cs8" in warnings
    assert "lower gain" not in warnings
    report, warnings = rx(name, "--format cs8")
    assert (is_perfect(report), warnings) == (True, "")


@pytest.mark.filterwarnings("ignore:.* gives no lock")
def test_each_command_names_its_guesses_after_a_poor_result():
    np.rint(3000 * heard()).astype(">i2").tofile("a60.dat")
    for command in (
        "rx {} --user 0 --input a60.dat",
        "evaluate {} a60.dat --output out",
        "sound {} --input a60.dat --place door --output t.csv",
    ):
        warnings = invoke_with_warnings(command.format(PAPER_FILE), may_fail=True)[1]
        assert re.search(r"a60.dat may be misread: the type, \w+, is a guess", warnings)
        assert "is the scenario's (see --samp-rate)" in warnings
    report, warnings = rx("a60.dat", "--format cs16_be")
    assert (is_perfect(report), warnings) == (True, "")


def test_a_type_from_the_name_is_questioned_if_there_is_no_lock():
    signed_bytes().tofile("a.cs16")
    assert "the type, cs16, is from the file's name (see --format)" in rx("a.cs16")[1]


@pytest.mark.parametrize(
    ("name", "compress"),
    [
        ("gzip", gzip.compress),
        ("bzip2", bz2.compress),
        ("xz", lzma.compress),
        ("lzma", lambda data: lzma.compress(data, lzma.FORMAT_ALONE)),
    ],
)
@pytest.mark.parametrize("given", [None, sample_format("cs8")])
def test_a_compressed_file_is_refused_under_any_name(name, compress, given):
    Path("a.cs8").write_bytes(compress(signed_bytes()[:1000].tobytes()))
    with pytest.raises(dmsec.InputError, match=rf"it is compressed \({name}\)"):
        open_recording("a.cs8", sample_format=given)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_table_of_numbers_is_refused_as_text(encoding):
    np.savetxt(table := io.StringIO(), heard()[:100], header="I (µV), Q (µV)")
    Path("a.dat").write_text(table.getvalue(), encoding)
    with pytest.raises(dmsec.InputError, match="it is text"):
        open_recording("a.dat")


SDRIQ = struct.pack("<IQQII", 10**6, 915 * 10**6, 0, 16, 0)


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("an XML header", b'<?xml version="1.0"?>\n<SDR/>\n'.ljust(2047, b"\0")),
        ("a text header", b"rate = 1e6\n" * 31),
        ("SDRangel", SDRIQ + struct.pack("<I", zlib.crc32(SDRIQ))),
        ("Midas BLUE", b"BLUEEEEIEEEI".ljust(512, b"\0")),
    ],
)
def test_a_foreign_format_is_refused_by_name_unless_the_user_gives_its_type(name, header):
    Path("a.dat").write_bytes(header + np.rint(3000 * heard()).astype("<i2").tobytes())
    with pytest.raises(dmsec.InputError, match=f"it is .*{name}.* give --format"):
        open_recording("a.dat")
    report, warnings = rx("a.dat", "--format cs16")
    assert is_perfect(report)
    assert name in warnings


@pytest.mark.parametrize("length", [32_768, 41_001])
def test_a_file_is_saved_whole_through_a_repeated_buffer(length, rng):
    sent = rng.bytes(6000)
    air = oracle.over_the_air(np.hstack(list(Framer(PAPER, payloads=[sent, None])))[0], 16, rng)
    np.concatenate([air[:72_000], air[72_000 - length :]]).tofile("a.cf32")
    report, warnings = rx("a.cf32", "--save got.bin")
    assert (report["frames"], report["frames_missed"], report["frames_damaged"]) == (7, 0, 0)
    assert "repeats a stretch of its own samples" in warnings
    assert Path("got.bin").read_bytes() == sent
