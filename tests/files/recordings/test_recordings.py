# SPDX-License-Identifier: GPL-3.0-or-later
import json
import subprocess
import sys
import tarfile
import warnings
import zipfile
from pathlib import Path

import numpy as np
import oracle
import pytest
import sigmf
from gnuradio import dmsec
from gnuradio.dmsec.files.recordings.recording import open_recording
from gnuradio.dmsec.phy.tx.framer import Framer
from gnuradio.dmsec.storage.staged import StagedFile
from helpers import PAPER, PAPER_FILE, TIMEOUT, cli, cli_json, write_sigmf
from memory import peak_memory

PARTS = np.array([0.5, -0.25, -1, 0.125, 0, 0.75, 0.25, -0.5])
SAMPLES, STORED = PARTS.view(complex), PARTS.astype("<f4").tobytes()
PAIR = ("r.sigmf-meta", "r.sigmf-data")


def pack(name, *files):
    """An archive of the kind that `name` says, with the files in a folder."""
    if name.endswith(".zip"):
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in files:
                archive.write(file, f"r/{file}")
    else:
        with tarfile.open(name, f"w:{name.partition('.sigmf.')[2]}") as archive:
            for file in files:
                archive.add(file, f"./r/{file}")


def read(path):
    return np.hstack(list(open_recording(path).chunks()))


@pytest.mark.parametrize(
    ("datatype", "stored"),
    [
        ("cf32_le", PARTS.astype("<f4")),
        ("cf32_be", PARTS.astype(">f4")),
        ("cf64_le", PARTS.astype("<f8")),
        ("ci16_le", (PARTS * 32768).astype("<i2")),
        ("ci16_be", (PARTS * 32768).astype(">i2")),
        ("ci8", (PARTS * 128).astype("i1")),
        ("cu8", (PARTS * 128 + 128).astype("u1")),
    ],
)
def test_sample_types_channels_and_a_cut_off_end(datatype, stored):
    write_sigmf(datatype, stored.tobytes() + b"\1\2\3", num_channels=2)
    expected = [[0.5 - 0.25j, 0.75j], [-1 + 0.125j, 0.25 - 0.5j]]
    pack("r.sigmf", *PAIR)
    for name in (*PAIR, "r", "r.sigmf"):
        np.testing.assert_array_equal(read(name), expected)


def test_any_other_name_is_raw_complex64():
    PARTS.astype(np.float32).tofile("capture.bin")
    write_sigmf("ri8", bytes(8), name="capture")
    np.testing.assert_array_equal(read("capture.bin"), [SAMPLES])


def test_names_in_capitals():
    write_sigmf("cf32_be", PARTS.astype(">f4").tobytes())
    for name in PAIR:
        Path(name).rename(name.upper())
    np.testing.assert_array_equal(read("R.SIGMF-DATA"), [SAMPLES])


@pytest.mark.parametrize(
    ("name", "start", "message"),
    [
        ("a.sigmf-data.gz", b"\x1f\x8b\x08\0", "compressed"),
        ("a.csv", b"0.5,0.25\n", "text"),
    ],
)
def test_what_is_not_raw_complex64_is_not_read_as_that(name, start, message):
    Path(name).write_bytes(start * 40)
    with pytest.raises(dmsec.InputError, match=f"{name}: it is {message}"):
        open_recording(name)


@pytest.mark.parametrize("offset", [0, 1000])
def test_headers_and_a_trailer_are_skipped_in_a_named_dataset(offset):
    captures = [(0, 5), (1, 0), (3, 11)]
    captures = [{"sample_start": offset + at, "header_bytes": size} for at, size in captures]
    write_sigmf("cf32_le", b"", captures, dataset="r.dat", trailing_bytes=9, offset=offset)
    Path("r.dat").write_bytes(b"h" * 5 + STORED[:24] + b"h" * 11 + STORED[24:] + b"t" * 9)
    pack("r.sigmf.gz", "r.dat", "r.sigmf-meta")
    for name in ("r.sigmf-meta", "r.dat", "r.sigmf.gz"):
        np.testing.assert_array_equal(read(name), [SAMPLES])
        assert open_recording(name).samples == 4


def test_captures_are_read_end_to_end():
    write_sigmf("cf32_le", STORED, [{"sample_start": 0}, {"sample_start": 2, "global_index": 90}])
    np.testing.assert_array_equal(read("r.sigmf-meta"), [SAMPLES])
    write_sigmf("cf32_le", STORED, [{"sample_start": 2, "header_bytes": 1}, {"sample_start": 0}])
    with pytest.raises(dmsec.InputError, match="order of their core:sample_start"):
        read("r.sigmf-meta")


def test_metadata_alone_and_a_required_extension_are_named():
    write_sigmf(
        "cf32_le", STORED, extensions=[{"name": "packed", "version": "1", "optional": False}]
    )
    with pytest.warns(UserWarning, match="requires the SigMF extension 'packed'"):
        np.testing.assert_array_equal(read("r.sigmf-meta"), [SAMPLES])
    write_sigmf("cf32_le", b"", metadata_only=True)
    Path("r.sigmf-data").unlink()
    with pytest.raises(dmsec.InputError, match="core:metadata_only"):
        read("r.sigmf-meta")


@pytest.mark.parametrize("name", ["a.sigmf", "a.sigmf.gz", "a.sigmf.xz", "a.sigmf.zip"])
def test_an_archive_is_streamed_and_its_damage_named(name, rng):
    parts = np.resize(rng.integers(-128, 128, 10_007, np.int8), 1_100_000)
    write_sigmf("ci8", parts.tobytes())
    Path("._r.sigmf-meta").write_text("attributes")
    pack(name, *PAIR, "._r.sigmf-meta")
    for file in (*PAIR, "._r.sigmf-meta"):
        Path(file).unlink()
    assert len(list(open_recording(name).chunks())) > 1
    np.testing.assert_array_equal(read(name), [(parts / 128).view(complex)])
    assert list(Path().iterdir()) == [Path(name)]
    Path(name).write_bytes(Path(name).read_bytes()[:8000])
    with pytest.raises(dmsec.InputError, match="damaged or cut off"):
        read(name)


def test_the_sigmf_packages_own_archive():
    recording = sigmf.SigMFFile(global_info={"core:datatype": "cf32_le", "core:sample_rate": 5e5})
    Path("samples").write_bytes(STORED)
    recording.set_data_file("samples")
    recording.add_capture(0)
    recording.archive("theirs.sigmf")
    np.testing.assert_array_equal(read("theirs.sigmf"), [SAMPLES])
    assert open_recording("theirs.sigmf").samp_rate == 5e5


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (["r.sigmf-data"], "holds no .sigmf-meta file"),
        (["r.sigmf-meta"], "lacks r/r.sigmf-data"),
        ([*PAIR, "s.sigmf-meta", "s.sigmf-data"], "holds 2 recordings"),
    ],
)
def test_an_archive_without_one_recording_is_named(files, message):
    for name in "rs":
        write_sigmf("cf32_le", STORED, name=name)
    pack("a.sigmf", *files)
    with pytest.raises(dmsec.InputError, match=message):
        open_recording("a.sigmf")


def test_a_collections_streams_are_its_channels():
    write_sigmf("cf32_le", STORED, name="b")
    write_sigmf("ci8", (-PARTS * 64).astype("i1").tobytes(), name="a")
    streams = [{"name": "b", "hash": ""}, ["a", ""]]
    Path("c.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": streams}}))
    pack("c.sigmf", *Path().iterdir())
    for name in ("c.sigmf-collection", "c.sigmf"):
        np.testing.assert_array_equal(read(name), [SAMPLES, -SAMPLES / 2])
    write_sigmf("cf32_le", STORED * 2, name="b")
    with pytest.raises(dmsec.InputError, match="must be sampled together"):
        open_recording("c.sigmf-collection")


@pytest.mark.parametrize("name", ["r.sigmf-meta", "a.sigmf", "a.sigmf.gz", "a.sigmf.zip"])
def test_random_damage_is_read_or_refused_and_never_crashes(name, rng):
    write_sigmf(
        "ci16_le", STORED, [{"sample_start": 0, "header_bytes": 4}], num_channels=2, offset=0
    )
    if name not in PAIR:
        pack(name, *PAIR)
    whole, refused = np.frombuffer(Path(name).read_bytes()[:5000], np.uint8), 0
    for _ in range(150):
        damaged = whole.copy()
        damaged[rng.integers(len(whole), size=2)] = rng.integers(256, size=2)
        damaged.tofile(name)
        try:
            assert read(name).shape[1] == open_recording(name).samples
        except dmsec.InputError:
            refused += 1
    assert refused > 10


def test_what_tx_writes_is_valid_sigmf():
    cli("tx", PAPER_FILE, "--symbols", 10, "--output", "r.sigmf-meta")
    validator = [sys.executable, "-W", "error::UserWarning", "-m", "sigmf.validate"]
    subprocess.run([*validator, "r.sigmf-meta"], check=True, timeout=TIMEOUT)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        theirs = sigmf.sigmffile.fromfile("r.sigmf-meta")
        theirs.validate()
    np.testing.assert_array_equal(theirs.read_samples().T, read("r.sigmf-meta"))


@pytest.fixture
def air(rng):
    """Ten frames, as user 0 hears them."""
    return oracle.over_the_air(np.hstack(list(Framer(PAPER, 10 * 4096)))[0], 20, rng)


def test_rx_counts_nan_samples_in_a_cut_off_big_endian_archive(air):
    air[50_000:50_003] = np.nan
    write_sigmf("cf32_be", air.astype(">c8").tobytes() + b"\1\2\3", sample_rate=1e6)
    pack("r.sigmf", *PAIR)
    report = cli_json("rx", PAPER_FILE, "--user", 0, "--input", "r.sigmf")
    assert (report["frames"], report["bad_samples"]) == (10, 3)
    assert report["ber"] < 1e-4


def test_a_folder_is_not_said_to_be_missing():
    with pytest.raises(dmsec.InputError, match="it is a folder"):
        open_recording(Path.cwd())


def test_rx_takes_no_more_memory_for_ten_times_the_recording(air):
    def peak_bytes(repeats):
        write_sigmf("cf32_le", air.astype("<c8").tobytes() * repeats)
        pack("r.sigmf", *PAIR)
        return peak_memory("rx", PAPER_FILE, "--user", 0, "--input", "r.sigmf")

    # The larger file has 47 MB more.
    assert peak_bytes(40) - peak_bytes(4) < 10e6


@pytest.mark.parametrize(
    ("datatype", "data", "fields", "message"),
    [
        ("ri16_le", bytes(8), {}, r"real-valued \(ri16_le\)"),
        ("complex", bytes(8), {}, "core:datatype is 'complex'"),
        ("cf32_le", bytes(7), {}, "holds no samples"),
        ("cf32_le", bytes(8), {"num_channels": 0}, "core:num_channels"),
        ("cf32_le", bytes(8), {"sample_rate": "fast"}, "core:sample_rate"),
        ("cf32_le", bytes(16), {"trailing_bytes": 16}, "holds no samples"),
        ("cf32_le", bytes(8), {"trailing_bytes": -1}, "core:trailing_bytes"),
        ("cf32_le", bytes(8), {"dataset": "absent.dat"}, "absent.dat: there is no such file"),
        ("cf32_le", bytes(8), {"dataset": "../r.dat"}, "core:dataset: .* in the same folder"),
        ("cf32_le", bytes(8), {"dataset": "/r.dat"}, "core:dataset: .* in the same folder"),
    ],
)
def test_an_unusable_recording_is_named(datatype, data, fields, message):
    write_sigmf(datatype, data, **fields)
    with pytest.raises(dmsec.InputError, match=message):
        open_recording("r.sigmf-meta")


@pytest.mark.parametrize("text", ["", "[]", '{"global": 3}', '{"global": {}, "captures": [1]}'])
def test_broken_metadata_is_named(text):
    Path("r.sigmf-meta").write_text(text)
    with pytest.raises(dmsec.InputError, match=r"r\.sigmf-meta: "):
        open_recording("r.sigmf-meta")


def test_the_old_file_stays_until_the_new_one_is_whole():
    Path("out").write_text("old")
    with pytest.raises(dmsec.InputError, match="already exists"):
        StagedFile("out", overwrite=False)
    staged = StagedFile("out", overwrite=True)
    staged.append(b"new")
    assert Path("out").read_text() == "old"
    staged.commit()
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("out", "new")]


@pytest.mark.parametrize(
    ("path", "message"), [("no/out", "no folder"), (".", "folder or a device")]
)
def test_an_impossible_output_is_refused_at_once(path, message):
    with pytest.raises(dmsec.InputError, match=message):
        StagedFile(path, overwrite=True)
