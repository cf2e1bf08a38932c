# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as other programs write them. Where one of those writers is at hand, it makes the file."""

import struct
import wave
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dmsec, gr
from gnuradio.dmsec.files.recordings.recording import open_recording
from gnuradio.dmsec.files.recordings.sample_format import Decoder, sample_format
from helpers import TIMEOUT
from scipy.io import savemat, wavfile

PARTS = np.array([0.5, -0.25, -1, 0.125, 0, 0.75, 0.25, -0.5, 0.5, 0.5])
SAMPLES, PAIRS = PARTS.view(complex), PARTS.reshape(-1, 2)
SHORTS = (PARTS * 32768).astype("<i2")
ENCODERS = {
    "cf32": lambda parts: parts.astype("<f4"),
    "cf64": lambda parts: parts.astype("<f8"),
    "cs16": lambda parts: np.round(parts * 32768).clip(-32768, 32767).astype("<i2"),
    "cs8": lambda parts: np.round(parts * 128).clip(-128, 127).astype("i1"),
    "cu8": lambda parts: np.round(parts * 128 + 128).clip(0, 255).astype("u1"),
}


def check(path, expected=(SAMPLES,), rate=None, frequency=None, **options):
    recording = open_recording(path, **options)
    np.testing.assert_array_equal(np.hstack(list(recording.chunks())), expected)
    assert recording.samples == len(expected[0])
    assert (recording.samp_rate, recording.frequencies) == (rate, {frequency} - {None})
    return " ".join(recording.notes)


def chunk(name, content, size=None):
    size = len(content) if size is None else size
    return name + struct.pack("<I", size) + content + bytes(len(content) % 2)


FMT = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 2_400_000, 9_600_000, 4, 16))


def write_wav(*chunks, mark=b"RIFF"):
    Path("a.wav").write_bytes(mark + bytes(4) + b"WAVE" + b"".join(chunks))


@pytest.mark.parametrize("name", ["cu8", "cs16", "cf32", "cf64"])
def test_wav_as_scipy_writes_it(name):
    wavfile.write("a.wav", 2_048_000, ENCODERS[name](PAIRS))
    assert not check("a.wav", rate=2_048_000)


def test_wav_of_24_bits_and_two_channels():
    values = (np.hstack([PAIRS, PAIRS / 2]) * 2**23).astype(int).ravel()
    with wave.open("a.wav", "wb") as file:
        file.setparams((4, 3, 500_000, 0, "NONE", ""))
        file.writeframes(b"".join(int(n).to_bytes(3, "little", signed=True) for n in values))
    check("a.wav", [SAMPLES, SAMPLES / 2], 500_000)


@pytest.mark.parametrize(
    "auxi",
    [
        bytes(32) + struct.pack("<I", 2_450_000_000) + bytes(128),
        '<?xml version="1.0"?><Definition RadioCenterFreq="2450000000"/>'.encode("utf-16-le"),
    ],
)
def test_wav_chunks_give_the_centre_frequency_and_are_not_samples(auxi):
    data = chunk(b"data", SHORTS.tobytes())
    write_wav(chunk(b"JUNK", b"odd"), FMT, chunk(b"auxi", auxi), data, chunk(b"LIST", b"INFO tail"))
    assert not check("a.wav", rate=2.4e6, frequency=2.45e9)


def test_rf64_with_an_extensible_format():
    fields = struct.pack("<HHIIHHHHII", 0xFFFE, 2, 10**7, 8 * 10**7, 8, 32, 22, 32, 3, 3)
    write_wav(
        chunk(b"ds64", struct.pack("<QQQI", 0, 40, 5, 0)),
        chunk(b"fmt ", fields + bytes(12)),
        chunk(b"data", PARTS.astype("<f4").tobytes(), 0xFFFFFFFF),
        chunk(b"LIST", b"INFO"),
        mark=b"RF64",
    )
    assert not check("a.wav", rate=1e7)


@pytest.mark.parametrize("stated", [0, 8, 1000, 0xFFFFFFFF])
def test_an_unfinished_wav_is_read_to_its_end(stated):
    write_wav(FMT, chunk(b"data", SHORTS.tobytes() + b"\1\2", stated))
    assert "unfinished or cut off" in check("a.wav", rate=2.4e6)


@pytest.mark.parametrize(
    ("name", "kind", "rate", "frequency"),
    [
        ("gqrx_20260101_120000_2450000000_2400000_fc.raw", "cf32", 2.4e6, 2.45e9),
        ("2026-01-01_12-00-00_2400000SPS_915000000Hz.cs16", "cs16", 2.4e6, 915e6),
        ("g001_433.92M_1024k.cu8", "cu8", 1.024e6, 433.92e6),
        ("hall_2.45GHz_8Msps.CS8", "cs8", 8e6, 2.45e9),
        ("run_2_4Msps_10kHz.sc16", "cs16", None, None),
        ("name-f2.450000e+09-s2.000000e+06-t20260101120000.cfile", "cf32", 2e6, 2.45e9),
        ("HackRF-20260101_120000-433_92MHz-2_4MSps-2MHz.complex16s", "cs8", 2.4e6, 433.92e6),
        ("a.complex16u", "cu8", None, None),
        ("a.complex32s", "cs16", None, None),
        ("a.fc64", "cf64", None, None),
        ("qpsk_4sps.cf32", "cf32", None, None),
        ("a_2.45e9Hz_1e6sps.cf32", "cf32", 1e6, 2.45e9),
    ],
)
def test_a_name_gives_type_rate_and_frequency(name, kind, rate, frequency):
    ENCODERS[kind](PARTS).tofile(name)
    assert ("taken from its name" in check(name, rate=rate, frequency=frequency)) == bool(rate)


@pytest.mark.parametrize(
    "name",
    ["baseband_915000000Hz_12-00-00_01-01-2026.wav", "SDRSharp_20260101_120000Z_915000kHz_IQ.wav"],
)
def test_a_wav_name_gives_the_frequency(name):
    wavfile.write(name, 10**6, SHORTS.reshape(-1, 2))
    check(name, rate=1e6, frequency=915e6)


def test_options_override_a_name_and_a_header():
    SHORTS.tofile("a_1Msps.cu8")
    assert not check("a_1Msps.cu8", rate=2e6, samp_rate=2e6, sample_format=sample_format("sc16"))
    write_wav(FMT, chunk(b"data", SHORTS.tobytes()))
    assert "states a sample rate of 2400000 Hz" in check("a.wav", rate=2e6, samp_rate=2e6)
    write_wav(FMT, chunk(b"data", ENCODERS["cs8"](PARTS).tobytes()))
    said = check("a.wav", rate=2.4e6, sample_format=sample_format("cs8"))
    assert "states that its samples are cs16, and is read as cs8" in said
    np.save("a.npy", ENCODERS["cs8"](PAIRS).view("u1"))
    assert "is read as cs8" in check("a.npy", sample_format=sample_format("cs8"))
    with pytest.raises(dmsec.InputError, match="array of cu8 numbers"):
        open_recording("a.npy", sample_format=sample_format("cf32"))


@pytest.mark.parametrize("kind", ENCODERS)
@pytest.mark.parametrize(("level", "dc"), [(0.005, 0), (0.02, 0.06), (0.3, 0)])
def test_an_unnamed_type_is_guessed_and_said_to_be(kind, level, dc, rng):
    parts = np.append(np.zeros(1000), level * rng.standard_normal(8000) + dc)
    for values in (parts, parts.astype(np.float32)):
        ENCODERS[kind](values).tofile("a.dat")
        assert f"{kind} is a guess" in open_recording("a.dat").notes[0]


@pytest.mark.parametrize("bad", [np.nan, -np.inf, complex(np.nan, np.nan)])
@pytest.mark.parametrize("count", [2000, 9000])
def test_a_file_sinks_bad_samples_do_not_mislead_the_guess(bad, count, rng):
    np.append(np.full(count, bad), rng.standard_normal(9000)).astype(np.complex64).tofile("a.dat")
    assert "cf32 is a guess" in open_recording("a.dat").notes[0]


def test_a_stream_may_be_cut_inside_a_sample():
    decoder, data = Decoder(sample_format("ci16_be")), SHORTS.astype(">i2").tobytes()
    pieces = [decoder.push(data[start : start + 3]) for start in range(0, len(data), 3)]
    np.testing.assert_array_equal(np.concatenate(pieces), SAMPLES)


def write_file_meta(
    detached, source=None, kind=(8, blocks.GR_FILE_FLOAT, True), tag=(0, "rx_freq")
):
    tags = [gr.python_to_tag((tag[0], pmt.intern(tag[1]), pmt.from_double(915e6), pmt.PMT_F))]
    size, *kind = kind
    sink = blocks.file_meta_sink(size, "a.dat", 2e6, 1, *kind, 2, pmt.make_dict(), detached)
    sink.set_unbuffered(True)
    flowgraph = dmsec.Flowgraph()
    flowgraph.connect(source or blocks.vector_source_c(SAMPLES.tolist(), tags=tags), sink)
    flowgraph.run(timeout=TIMEOUT)
    return sink


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("tagged_at", [0, 3])
def test_a_file_meta_sinks_segments_open_or_closed(detached, tagged_at):
    sink = write_file_meta(detached, tag=(tagged_at, "rx_freq"))
    check("a.dat", rate=2e6, frequency=915e6)
    sink.close()
    check("a.dat.hdr" if detached else "a.dat", rate=2e6, frequency=915e6)


def test_a_file_meta_sinks_other_types_and_a_changing_rate():
    shorts = blocks.vector_source_s(SHORTS.tolist(), vlen=2)
    write_file_meta(False, shorts, (4, blocks.GR_FILE_SHORT, False)).close()
    check("a.dat", rate=2e6)
    write_file_meta(False, blocks.vector_source_f([1, 2]), (4, blocks.GR_FILE_FLOAT, False)).close()
    with pytest.raises(dmsec.InputError, match="real-valued"):
        open_recording("a.dat")
    write_file_meta(False, tag=(2, "rx_rate")).close()
    with pytest.raises(dmsec.InputError, match="its sample rate changes"):
        open_recording("a.dat")


@pytest.mark.parametrize(
    "array",
    [SAMPLES, SAMPLES.astype(">c8")[:, None], PAIRS, PAIRS.T.copy(), SHORTS.reshape(-1, 2)],
)
def test_numpy_and_matlab_arrays(array):
    np.save("a.npy", array)
    check("a.npy")
    variables = {"rx": array, "Fs": 2_400_000, "center_freq": 915e6, "note": "hall"}
    np.savez("a.npz", **variables)
    savemat("a.mat", variables, do_compression=True)
    savemat("struct.mat", {"capture": variables})
    for name in ("a.npz", "a.mat", "struct.mat"):
        assert not check(name, rate=2.4e6, frequency=915e6)


def test_channels_separate_parts_and_a_choice_among_arrays():
    both = np.stack([SAMPLES, -SAMPLES])
    for array in (both, both.T, np.asfortranarray(both)):
        np.save("a.npy", array)
        check("a.npy", both)
    np.save("a.npy", SHORTS)
    check("a.npy", sample_format=sample_format("cs16"))
    savemat("a.mat", {"Q": SAMPLES.imag, "I": SAMPLES.real, "t": np.arange(5.0)}, format="4")
    check("a.mat")
    savemat("a.mat", {"h": SAMPLES[:2], "y": SAMPLES, "t": np.arange(50.0)})
    assert "largest array, `y`" in check("a.mat")


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.wav", lambda name: wavfile.write(name, 48000, SHORTS), "1 real-valued channel,"),
        ("a.wav", lambda _: write_wav(FMT), "no `data` chunk"),
        ("a.wav", SHORTS.tofile, "lacks the header of a .wav"),
        ("a.npy", lambda name: np.save(name, PARTS), r"float64 of shape \(10,\)"),
        ("a.npy", lambda name: np.save(name, np.array([{}, {}])), "not a .npy file of numbers"),
        ("a.mat", lambda name: savemat(name, {"x": SAMPLES, "y": SAMPLES}), "`x` or `y`"),
        ("a.mat", lambda name: savemat(name, {"fs": 1e6}), "no array of samples"),
        ("a.mat", lambda name: Path(name).write_text("MATLAB 7.3 MAT-file"), "save -v7"),
    ],
)
def test_what_cannot_be_read_is_named(name, write, message):
    write(name)
    with pytest.raises(dmsec.InputError, match=f"{name}: .*{message}"):
        open_recording(name)


def test_a_mat_file_that_would_crash_scipy_is_named():
    savemat("a.mat", {"x": SAMPLES})
    doubles = struct.pack("<II", 9, SAMPLES.real.nbytes)
    Path("a.mat").write_bytes(Path("a.mat").read_bytes().replace(doubles, b"\0" + doubles[1:]))
    with pytest.raises(dmsec.InputError, match="damaged or cut off"):
        open_recording("a.mat")


@pytest.mark.parametrize("name", ["a.wav", "a.dat", "a.npy"])
def test_a_damaged_header_is_read_or_refused_and_never_crashes(name, rng):
    write_wav(FMT, chunk(b"auxi", bytes(36)), chunk(b"data", SHORTS.tobytes()))
    write_file_meta(False).close()
    np.save("a.npy", SAMPLES)
    whole, refused = np.fromfile(name, np.uint8), 0
    for cut in rng.integers(2 * len(whole), size=300):
        damaged = whole.copy()
        damaged[rng.integers(len(whole), size=2)] = rng.integers(256, size=2)
        damaged[:cut].tofile(name)
        try:
            recording = open_recording(name)
            assert sum(piece.shape[1] for piece in recording.chunks()) == recording.samples
        except dmsec.InputError:
            refused += 1
    assert refused > 10
