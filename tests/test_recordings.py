# SPDX-License-Identifier: GPL-3.0-or-later
import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.files.recording import open_recording
from gnuradio.dmsec.files.staged import StagedFile

PARTS = np.array([0.5, -0.25, -1, 0.125, 0, 0.75, 0.25, -0.5])


def write(datatype, data, **fields):
    metadata = {
        "core:datatype": datatype,
        **{f"core:{key}": value for key, value in fields.items()},
    }
    Path("r.sigmf-meta").write_text(json.dumps({"global": metadata, "captures": []}))
    Path("r.sigmf-data").write_bytes(data)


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
    write(datatype, stored.tobytes() + b"\1\2\3", num_channels=2)
    expected = [[0.5 - 0.25j, 0.75j], [-1 + 0.125j, 0.25 - 0.5j]]
    np.testing.assert_array_equal(read("r.sigmf-meta"), expected)
    np.testing.assert_array_equal(read("r.sigmf-data"), expected)


def test_any_other_name_is_raw_complex64():
    PARTS.astype(np.float32).tofile("capture.bin")
    np.testing.assert_array_equal(read("capture.bin"), [PARTS.view(complex)])


@pytest.mark.parametrize(
    ("datatype", "data", "fields", "message"),
    [
        ("ri16_le", bytes(8), {}, r"real-valued \(ri16_le\)"),
        ("complex", bytes(8), {}, "core:datatype is 'complex'"),
        ("cf32_le", bytes(7), {}, "holds no samples"),
        ("cf32_le", bytes(8), {"num_channels": 0}, "core:num_channels"),
        ("cf32_le", bytes(8), {"sample_rate": "fast"}, "core:sample_rate"),
        ("cf32_le", bytes(16), {"trailing_bytes": 8}, "non-conforming"),
    ],
)
def test_an_unusable_recording_is_named(datatype, data, fields, message):
    write(datatype, data, **fields)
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
