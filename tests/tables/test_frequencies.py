# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of channel tables with frequencies, and appending measurements to them."""

from pathlib import Path

import numpy as np
import pytest
from echo_tables import CARRIER, scenario_of, table_of
from gnuradio import dmsec
from gnuradio.dmsec.tables.channel_file import append_channel, check_appendable, write_channels
from scipy.io import savemat

# So narrow a sweep must not pass for readings of one frequency.
OFFSETS = np.array([-1e6, -0.3e6, 0, 0.5e6, 1e6])
HERTZ = CARRIER + OFFSETS
NAMES = ["a", "b", "a"]
CUBE = np.random.default_rng(0).integers(-99, 99, (3, 5, 4)).astype(float).view(complex) / 8
TABLE = table_of(list(zip(NAMES, [OFFSETS] * 3, CUBE, strict=True)))
BY_PLACE = [(m, f) for m in range(3) for f in range(5)]


def csv_text(heading="frequency", cell="{:.0f}", unit=1, order=BY_PLACE):
    lines = [
        ",".join([NAMES[m], cell.format(HERTZ[f] / unit), *map(str, CUBE[m, f].view(float))])
        for m, f in order
    ]
    return "\n".join([f"place,{heading},re0,im0,re1,im1", *lines, ""])


TEXTS = {
    "plain": csv_text(),
    "MHz": csv_text("Frequency (MHz)", "{}", 1e6),
    "freq_ghz": csv_text("freq_ghz", "{}", 1e9),
    "f [GHz]": csv_text("f [GHz]", "{}", 1e9),
    "f": csv_text("f", "{:.6e}"),
    "units in cells": csv_text("frequency", "{} GHz", 1e9),
    "row of units": csv_text("frequency", "{}", 1e6).replace("\n", "\n,MHz,,,,\n", 1),
    "spreadsheet": csv_text("freq", "{} MHz", 1e6).replace(",", ";").replace(".", ","),
    "thousands": csv_text(cell='"{:,.0f}"'),
    "thousands of MHz": csv_text("f (MHz)", "{:_.1f}", 1e6).replace("_", " "),
    "by frequency": csv_text(order=[(m, f) for f in range(5) for m in range(3)]),
    "falling": csv_text(order=[(m, 4 - f) for m, f in BY_PLACE]),
    "as an FFT": csv_text(order=[(m, (f + 2) % 5) for m, f in BY_PLACE]),
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_a_text_table_is_read_and_extended_in_its_own_layout(text):
    Path("t.csv").write_text(text)
    assert dmsec.load_channels("t.csv") == TABLE
    check_appendable("t.csv", "b", 2, has_frequencies=True)
    assert append_channel("t.csv", "b", CUBE[0] / 3, frequencies=HERTZ) == 2
    assert Path("t.csv").read_text().startswith(text)
    at_carrier = scenario_of(dmsec.load_channels("t.csv")).channels
    assert at_carrier.places == ("a", "a", "b", "b")
    assert at_carrier.rows.tolist() == np.vstack([CUBE[[0, 2, 1], 2], CUBE[0, 2] / 3]).tolist()


ARRAYS = {
    "rows": {"place": TABLE.places, "channels": TABLE.rows, "frequency": TABLE.frequencies},
    "cube": {"place": NAMES, "channels": CUBE, "frequency": HERTZ},
    "turned": {"place": NAMES, "channels": CUBE.transpose(2, 0, 1), "frequency": HERTZ},
    "falling": {"place": NAMES, "channels": CUBE[:, ::-1], "frequency": HERTZ[::-1]},
    "other names": {"names": NAMES, "H": CUBE.T, "freq_ghz": HERTZ / 1e9},
}


def save(path, arrays):
    np.savez(path, **arrays) if path.endswith("npz") else savemat(path, arrays)


@pytest.mark.parametrize("path", ["t.npz", "t.mat"])
@pytest.mark.parametrize("layout", ARRAYS)
def test_arrays_are_read_and_extended_in_their_own_layout(layout, path):
    save(path, ARRAYS[layout])
    assert dmsec.load_channels(path) == TABLE
    if layout == "other names":
        with pytest.raises(dmsec.InputError, match="lose its other arrays"):
            append_channel(path, "c", CUBE[1], frequencies=HERTZ)
        return
    assert append_channel(path, "c", CUBE[1], [1, 2, 3], HERTZ) == 1
    both = dmsec.load_channels(path)
    assert both == table_of(list(zip("abac", [OFFSETS] * 4, CUBE[[0, 1, 2, 1]], strict=True)))
    assert scenario_of(both).channels.positions[-1].tolist() == [1, 2, 3]
    if path == "t.npz":
        with np.load(path) as stored:
            assert stored["version"] == 2
            assert stored["channels"].ndim == ARRAYS[layout]["channels"].ndim


def test_one_place_needs_no_axis_of_its_own():
    np.savez("t.npz", place="a", channels=CUBE[0], frequency=HERTZ)
    assert append_channel("t.npz", "b", CUBE[1], frequencies=HERTZ) == 1
    both = table_of([("a", OFFSETS, CUBE[0]), ("b", OFFSETS, CUBE[1])])
    assert dmsec.load_channels("t.npz") == both


@pytest.mark.parametrize("path", ["t.csv", "t.npz", "t.mat"])
def test_a_scenarios_table_is_written_with_all_its_frequencies(path):
    write_channels(path, scenario_of(TABLE).channels)
    assert dmsec.load_channels(path) == TABLE


@pytest.mark.parametrize("path", ["t.csv", "t.npz"])
def test_sweeps_on_different_grids_stay_apart(path):
    grids = [HERTZ, HERTZ[1:], CARRIER + 0.7 * OFFSETS + 1e3]
    for count, (grid, rows) in enumerate(zip(grids, CUBE, strict=True), 1):
        assert append_channel(path, "a", rows[: len(grid)], frequencies=grid) == count
    for sweep, grid, rows in zip(dmsec.load_channels(path).sweeps, grids, CUBE, strict=True):
        assert sweep.frequencies.tolist() == grid.tolist()
        assert sweep.rows.tolist() == rows[: len(grid)].tolist()


@pytest.mark.parametrize(
    ("stored", "rows", "frequencies", "message"),
    [
        (ARRAYS["rows"], CUBE[0, 0], None, "its rows have frequencies, and the new .* has none"),
        ({"place": NAMES, "channels": CUBE[:, 0]}, CUBE[0], HERTZ, "have no frequencies"),
        (ARRAYS["cube"], CUBE[0], HERTZ + 1, "all its places share 5 frequencies"),
        (ARRAYS["rows"], CUBE[0, :3], HERTZ[:3] + 1, "could not be told from its earlier ones"),
        (ARRAYS["rows"], CUBE[0], HERTZ[[0, 1, 1, 2, 3]], "each of its frequencies once"),
        (ARRAYS["rows"], CUBE[0], [CARRIER] * 5, "read back as one"),
        (ARRAYS["rows"], CUBE[0], HERTZ * np.nan, "finite number of Hz"),
    ],
)
def test_a_measurement_that_does_not_fit_is_refused(stored, rows, frequencies, message):
    np.savez("t.npz", **stored)
    before = Path("t.npz").read_bytes()
    with pytest.raises(dmsec.InputError, match=message):
        append_channel("t.npz", "b", rows, frequencies=frequencies)
    assert Path("t.npz").read_bytes() == before


def test_a_mix_is_refused_before_anything_is_measured():
    Path("t.csv").write_text(csv_text())
    with pytest.raises(dmsec.InputError, match="its rows have frequencies"):
        check_appendable("t.csv", "c", 2)


@pytest.mark.parametrize(
    ("heading", "values"),
    [("frequency", [CARRIER] * 3), ("freq", CARRIER + np.array([0, 900, -70])), ("f", [1, 2, 3])],
)
def test_one_frequency_or_another_column_leaves_a_table_flat(heading, values):
    lines = (f"a,{value},{k},1,2,3" for k, value in enumerate(values))
    Path("t.csv").write_text("\n".join([f"place,{heading},re0,im0,re1,im1", *lines]))
    flat = dmsec.ChannelTable(["a"] * 3, [[k + 1j, 2 + 3j] for k in range(3)])
    np.savez("t.npz", place=flat.places, H=flat.rows, cfo_hz=[5, 90, 700], **{heading: values})
    assert dmsec.load_channels("t.csv") == dmsec.load_channels("t.npz") == flat


def test_what_is_left_out_is_named():
    Path("t.csv").write_text(csv_text().replace("a,2449700000", "a,", 1))
    with pytest.warns(dmsec.InputWarning, match=r"skipped 1 row .*line 3"):
        first, second, _ = dmsec.load_channels("t.csv").sweeps
    assert first.rows.tolist() == CUBE[0, [0, 2, 3, 4]].tolist()
    assert second.rows.tolist() == CUBE[2].tolist()
    np.savez("t.npz", place=TABLE.places, channels=TABLE.rows, frequency=2 * OFFSETS + HERTZ)
    with pytest.warns(dmsec.InputWarning, match="`frequency` is ignored"):
        dmsec.load_channels("t.npz")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (csv_text().replace("2449700000", "low", 1), "line 3: can't read 'low'"),
        (csv_text(cell="~{}"), "line 2: can't read '~2449000000.0'"),
        (csv_text("freq,f_hz", "{0},{0}"), "both column 'freq' and 'f_hz'"),
        ({"place": NAMES, "channels": CUBE}, r"shape \(3, 5, 2\). Save .* `frequency`"),
        ({"place": NAMES, "channels": CUBE, "frequency": HERTZ[1:]}, "3 names, 4 frequencies"),
        ({"place": NAMES, "channels": CUBE[:, :2].T, "frequency": HERTZ[:2]}, "told apart"),
    ],
)
def test_unclear_frequencies_are_explained(content, message):
    path = "t.csv" if isinstance(content, str) else "t.npz"
    Path(path).write_text(content) if path == "t.csv" else save(path, content)
    with pytest.raises(dmsec.InputError, match=f"^{path}: .*{message}"):
        dmsec.load_channels(path)
