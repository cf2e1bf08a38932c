# SPDX-License-Identifier: GPL-3.0-or-later
"""Text that is no table of ours, or is too large for one."""

import tracemalloc
from pathlib import Path

import pytest
from gnuradio import dmsec
from gnuradio.dmsec.files.runs.chain_gains import load_chain_gains

READERS = [
    dmsec.load_response,
    dmsec.load_channels,
    dmsec.load_weights,
    lambda name: load_chain_gains(name, 4),
]
# Two ports at frequencies in GHz, which would pass for angles and four elements.
ROWS = "".join(f"{2 + step / 10} 0.1 0 0.9 {step / 50} 0.9 0 0.1 0\n" for step in range(8))


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.s2p", f"# GHz S RI R 50\n{ROWS}"),
        ("a.S2P", f"#\n{ROWS}"),
        ("a.txt", f"! An analyser\n\n #ghz s ma r 50.0 ! options\n! freq reS11 imS11\n{ROWS}"),
        ("a.txt", f"# R 75 Z\n{ROWS}"),
        ("a.csv", f"# Hz S dB R 50\n{ROWS}".replace(" ", ",")),
        ("a.txt", f"[Version] 2.0\n#\n[Number of Ports] 2\n[Network Data]\n{ROWS}[End]\n"),
    ],
    ids=["usual", "by its suffix", "renamed", "impedances", "from a spreadsheet", "version 2"],
)
def test_a_touchstone_file_is_refused_by_name(read, name, content):
    Path(name).write_text(content)
    with pytest.raises(dmsec.InputError, match=f"^{name}: it is a Touchstone file"):
        read(name)


@pytest.mark.parametrize(
    "above", ["# H", "# 2.4 GHz", "# GHz S RI R 50\nangle re0 im0 re1 im1 re2 im2 re3 im3"]
)
def test_a_table_that_only_resembles_one_is_read(above):
    Path("a.txt").write_text(f"{above}\n{ROWS}")
    assert dmsec.load_response("a.txt").elements == 4


@pytest.mark.parametrize(
    ("row", "count", "message"),
    [
        ("a" + ",1" * 512 + "\n", 32_000, "limit is 16,000,000 cells"),
        ("\n", 4_000_000, "limit is 1,000,000 lines"),
        ("a,1,2,3,4\n", 1_100_000, "limit is 1,000,000 lines"),
        ("1,", 1_000_000, "line 2 has over 1,000,000 characters"),
        ("a,1,2,3,4" + ",x" * 20_000, 1, "20,005 columns"),
    ],
    ids=["cells", "empty lines", "rows", "one line", "columns"],
)
def test_a_vast_table_is_refused_before_its_cells_are_made(row, count, message):
    Path("t.csv").write_text("place,re0,im0,re1,im1\n" + row * count)
    with pytest.raises(dmsec.InputError, match=message):
        dmsec.load_channels("t.csv")


def test_one_long_name_does_not_widen_every_row():
    rows = "a" * 50_000 + ",1,2,3,4\n" + "b,1,2,3,4\n" * 2000
    Path("t.csv").write_text(f"place,re0,im0,re1,im1\n{rows}")
    tracemalloc.start()
    try:
        assert len(dmsec.load_channels("t.csv").places) == 2001
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()
