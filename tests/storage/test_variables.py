# SPDX-License-Identifier: GPL-3.0-or-later
"""Damaged and oversized .mat and .npz files, given to everything that reads them."""

import multiprocessing
import os
import struct
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.files.recordings.recording import open_recording
from gnuradio.dmsec.files.runs.checkpoint import load_checkpoint, save_checkpoint
from gnuradio.dmsec.studies.sweep_job import MAX_BER_VALUES, MAX_POINTS
from gnuradio.dmsec.tables.channel_file import write_channels
from helpers import TIMEOUT
from scipy.io import savemat

READERS = [dmsec.load_channels, dmsec.load_weights, open_recording]
BEAMS = np.full((4, 2), 0.25 + 0.25j)


def peak_while_refused(read, name, message):
    tracemalloc.start()
    try:
        with pytest.raises(dmsec.InputError, match=f"^{name}: .*{message}"):
            read(Path(name))
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def write_npz(name, **headers):
    """Arrays that have a type and a shape, and no values."""
    with zipfile.ZipFile(name, "w") as archive:
        for key, (kind, shape) in headers.items():
            with archive.open(f"{key}.npy", "w") as member:
                header = {"descr": kind, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(member, header)


@pytest.fixture(scope="module")
def zeros(tmp_path_factory):
    """A folder with 144 MB of zeros, in files of under 1 MB."""
    folder, beams = tmp_path_factory.mktemp("zeros"), np.zeros((8, 2_250_000))
    np.savez_compressed(folder / "w.npz", beams=beams)
    savemat(folder / "w.mat", {"x": 1, "all": {"beams": beams}}, do_compression=True)
    return folder


@pytest.mark.parametrize("name", ["w.npz", "w.mat"])
@pytest.mark.parametrize("read", [*READERS, load_checkpoint])
def test_a_small_file_of_vast_arrays_is_refused_before_it_is_unpacked(zeros, read, name):
    Path(name).symlink_to(zeros / name)
    size = "" if read is load_checkpoint else "unpack to 144,000,.*"
    assert peak_while_refused(read, name, f"{size}too large") < 5e6


@pytest.mark.parametrize("name", ["w.npz", "w.mat"])
@pytest.mark.parametrize(("read", "limit"), [(READERS[0], 500), (READERS[1], 200)])
def test_a_large_file_is_refused_before_it_is_read(read, limit, name):
    Path(name).touch()
    os.truncate(name, 10**9)
    assert peak_while_refused(read, name, f"the limit .* is {limit},000,000") < 5e6


@pytest.mark.parametrize("read", READERS)
def test_a_header_that_claims_more_than_the_file_holds_is_refused(read):
    write_npz("w.npz", beams=("<c16", (8, 10**12)))
    with pytest.raises(dmsec.InputError, match="it is damaged"):
        read("w.npz")


def test_arrays_that_would_grow_when_converted_are_refused_first():
    write_npz("t.npz", place=("|V0", (10**8,)))
    assert peak_while_refused(dmsec.load_channels, "t.npz", "100,000,000 names") < 5e6
    np.savez("w.npz", beams=np.ones((8, 10**6), np.int8))
    assert peak_while_refused(dmsec.load_weights, "w.npz", r"shape \(8, 1000000\)") < 20e6
    parts = np.ones((2, 16 * 10**6), np.int8)
    np.savez("t.npz", place=["a", "b"], re=parts, im=parts)
    assert peak_while_refused(dmsec.load_channels, "t.npz", "32,000,000 values") < 80e6


@pytest.mark.parametrize("read", READERS)
def test_a_mat_file_that_crashes_scipy_is_named(read):
    savemat("w.mat", {"beams": BEAMS})
    tag = struct.pack("<II", 9, BEAMS.real.nbytes)
    Path("w.mat").write_bytes(Path("w.mat").read_bytes().replace(tag, b"\0" + tag[1:]))
    with pytest.raises(dmsec.InputError, match=r"^w\.mat: it is damaged"):
        read("w.mat")


def test_a_wrong_count_of_cells_takes_no_memory():
    savemat("t.mat", {"place": np.array([["a"], ["b"]], object)})
    shape, vast = (struct.pack("<IIii", 5, 8, rows, 1) for rows in (2, 2 * 10**8))
    Path("t.mat").write_bytes(Path("t.mat").read_bytes().replace(shape, vast))
    with pytest.raises(dmsec.InputError, match="too large to load"):
        dmsec.load_channels("t.mat")


@pytest.mark.filterwarnings("ignore::gnuradio.dmsec.InputWarning")
@pytest.mark.parametrize("is_compressed", [False, True])
def test_any_wrong_byte_in_a_mat_file_is_read_or_refused(is_compressed, rng):
    names = np.array([["a"], ["b"], ["c"], ["d"]], object)
    savemat("w.mat", {"survey": {"place": names}, "beams": BEAMS})
    whole, refused = Path("w.mat").read_bytes(), 0
    for index in range(24):
        body = bytearray(whole[128:])
        body[rng.integers(len(body) // 4) * 4] ^= rng.integers(1, 256)
        if is_compressed:
            body = struct.pack("<II", 15, len(packed := zlib.compress(body))) + packed
        Path("w.mat").write_bytes(whole[:128] + body)
        try:
            READERS[index % 3]("w.mat")
        except dmsec.InputError:
            refused += 1
    assert refused > 8


def test_a_pools_worker_can_read_a_mat_file():
    write_channels("t.mat", table := dmsec.ChannelTable(list("abcd"), BEAMS))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(dmsec.load_channels, ["t.mat"]).get(TIMEOUT) == table


@pytest.mark.parametrize("name", ["t.npz", "t.mat", "t.csv"])
def test_a_table_of_10000_rows_and_64_elements_opens(name, rng):
    names = [f"p{row // 10}" for row in range(10_000)]
    table = dmsec.ChannelTable(names, rng.standard_normal((10_000, 128)).view(complex))
    write_channels(name, table)
    assert dmsec.load_channels(name) == table


def test_the_largest_sweeps_checkpoint_opens_though_it_is_all_zeros():
    arrays = {"histogram": np.zeros((MAX_POINTS, 2048), np.uint32)}
    arrays["bers"] = np.zeros((2, MAX_BER_VALUES))
    save_checkpoint(Path("c.npz"), {"seed": 1}, arrays)
    settings, loaded = load_checkpoint(Path("c.npz"))
    assert (settings, loaded["histogram"].shape) == ({"seed": 1}, (MAX_POINTS, 2048))
