# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel tables as other programs write them, and appending to them."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.storage.overwrites import preventing_overwrites
from gnuradio.dmsec.storage.staged import StagedFile
from gnuradio.dmsec.tables.channel_file import append_channel, check_appendable, write_channels
from scipy.io import savemat

NAMES = ["a 1 b", "07", "a 1 b"]
ROWS = np.array([[1.5, 2j], [-1, 0.5j], [1j, -2]])
TABLE = dmsec.ChannelTable(NAMES, ROWS)
PLAIN = "place,re0,im0,re1,im1\na 1 b,1.5,0,0,2\n07,-1,0,0,0.5\na 1 b,0,1,-2,0\n"
TEXTS = {
    "plain": PLAIN,
    "no last newline": PLAIN.strip(),
    "spreadsheet": PLAIN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
    "tabs and a title": "Survey of room 2\n# by the window\n" + PLAIN.replace(",", "\t"),
    "commented header": "# " + PLAIN,
    "joined files": PLAIN.replace("\n07", "\nplace,re0,im0,re1,im1\n07"),
    "empty positions": "place,x,y,z,re0,im0,re1,im1\na 1 b,,,,1.5,0,0,2\n07,1,2,3,-1,0,0,0.5\n"
    "a 1 b,,,,0,1,-2,0\n",
    "other columns": ",Im 1,Re 1,Location,Real 0,Imag 0,Freq [GHz],Note\n0,2,0,a 1 b,1.5,0,2.4,ok\n"
    '1,0.5,0,07,-1,0,2.4,\n2,0,-2,"a 1 b",0,1,2.4,door open\n',
}
POLAR = (
    "place,mag0,phase0 [deg],mag1,phase1 [deg]\na 1 b,1.5,0,2,90\n07,1,180,.5,90\na 1 b,1,90,2,180"
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_a_table_is_read_and_then_extended_in_its_own_layout(text, encoding):
    Path("t.csv").write_bytes(before := text.encode(encoding))
    assert dmsec.load_channels("t.csv") == TABLE
    assert append_channel("t.csv", "07", [1 / 3, 1e-9j]) == 2
    assert Path("t.csv").read_bytes().startswith(before)
    both = dmsec.ChannelTable([*NAMES, "07"], [*ROWS, [1 / 3, 1e-9j]])
    assert dmsec.load_channels("t.csv") == both


def test_magnitudes_and_phases_are_read():
    Path("t.csv").write_text(POLAR)
    np.testing.assert_allclose(dmsec.load_channels("t.csv").rows, ROWS, atol=1e-15)


@pytest.mark.parametrize(
    "arrays",
    [
        {"place": NAMES, "channels": ROWS},
        {"Names": NAMES, "H": ROWS.T, "frequency": 2.4e9},
        {"place": NAMES, "csi": ROWS.astype(np.complex64), "positions": np.eye(3)},
        {"place": NAMES, "re": ROWS.real, "im": ROWS.imag},
        {"place": NAMES, "H_real": ROWS.real, "H_imag": ROWS.imag},
        {"place": NAMES} | dict(zip(["re0", "im0", "re1", "im1"], ROWS.view(float).T, strict=True)),
    ],
)
def test_numpy_and_matlab_files_are_read(arrays):
    np.savez("t.npz", **arrays)
    savemat("t.mat", arrays)
    cells = {
        key: np.array(value, object) if value is NAMES else value for key, value in arrays.items()
    }
    savemat("struct.mat", {"survey": cells})
    for name in ("t.npz", "t.mat", "struct.mat"):
        assert dmsec.Scenario(channels=name, users=[7]).channels == TABLE


def test_a_struct_array_has_an_entry_for_each_row():
    survey = np.array(list(zip(NAMES, ROWS, strict=True)), [("place", object), ("h", object)])
    savemat("t.mat", {"survey": survey})
    assert dmsec.load_channels("t.mat") == TABLE


def test_a_missing_element_draws_a_warning():
    Path("t.csv").write_text("place,re0,im0,re1,im1,re3,im3\na,1,2,3,4,5,6\n")
    with pytest.warns(dmsec.InputWarning, match="'re3' follows 're1'.* as 3 elements"):
        dmsec.load_channels("t.csv")


@pytest.mark.parametrize("name", ["t.csv", "t.npz", "t.mat"])
def test_a_table_is_created_and_grows_exactly(name, rng):
    rows = rng.standard_normal((3, 6)).view(complex)
    counts = [append_channel(name, *each, [1, 2, 3]) for each in zip(NAMES, rows, strict=True)]
    table = dmsec.load_channels(name)
    assert (counts, table) == ([1, 1, 2], dmsec.ChannelTable(NAMES, rows))
    assert table.positions.tolist() == [[1, 2, 3]] * 3


def test_incomplete_rows_are_skipped_with_a_warning_and_kept_in_the_file():
    Path("t.csv").write_text(PLAIN + "door,1,,3,4\n,1,2,3,4\n")
    with pytest.warns(dmsec.InputWarning, match=r"skipped 2 rows .* \(lines 5, 6\)"):
        assert dmsec.load_channels("t.csv") == TABLE
    append_channel("t.csv", "door", [1, 2])
    assert "door,1,,3,4" in Path("t.csv").read_text()


def test_names_that_may_be_one_place_draw_a_warning():
    Path("t.csv").write_text(PLAIN + "A 1 b.,1,2,3,4\ncafe\u0301,1,2,3,4\n", "utf-8")
    with pytest.warns(dmsec.InputWarning, match="'a 1 b' and 'A 1 b.' count as two places"):
        table = dmsec.load_channels("t.csv")
    assert table.rows_of("caf\xe9").tolist() == table.rows_of("cafe\u0301").tolist()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv", "angle,re0,im0,re1,im1\n5,1,2,3,4", "no column headed `place`"),
        ("t.csv", "place,re0,im0,re1\na,1,2,3", "lacks the other half"),
        ("t.csv", PLAIN.replace("0.5", "half"), "line 3: can't read 'half'"),
        ("t.csv", "place,freq,re0,im0,re1,im1\na,1,1,2,3,4\nb,2,1,2,3,4", "several frequencies"),
        ("t.csv", "# gr-dmsec channel table, version 2\n" + PLAIN, "reads version 1, not 2"),
        ("t.npz", PLAIN, "damaged"),
        ("t.npz", {"channels": ROWS}, "no array `place`"),
        ("t.npz", {"place": ["a"], "channels": ROWS}, r"1 names, and channels of shape \(3, 2\)"),
        ("t.npz", {"place": NAMES, "a": ROWS, "b": ROWS}, "both a and b could be"),
        ("t.npz", {"place": NAMES, "channels": ROWS, "version": 3}, "reads version 2, not 3"),
        ("t.npz", {"place": NAMES, "channels": ROWS.view(float)}, "`channels` is real-valued"),
        ("t.npz", {"place": np.array(NAMES, object), "channels": ROWS}, "Save names as text"),
    ],
)
def test_a_bad_table_is_explained(name, content, message):
    if isinstance(content, str):
        Path(name).write_text(content)
    else:
        np.savez(name, **content)
    with pytest.raises(dmsec.InputError, match=f"^{name}: .*{message}"):
        dmsec.load_channels(name)


@pytest.mark.parametrize(
    ("text", "place", "row", "message"),
    [
        (PLAIN, "b", [1, 2, 3], "its rows have 2 elements, and the new row has 3"),
        (PLAIN, "a,b", [1, 2], "can't be a name"),
        (POLAR, "b", [1, 2j], "can't be added in its layout"),
        ("array: {elements: 2}", "b", [1, 2], "no rows of numbers"),
    ],
)
def test_a_refused_row_is_foreseen_and_leaves_the_file_alone(text, place, row, message):
    Path("t.csv").write_text(text)
    with pytest.raises(dmsec.InputError, match=message):
        check_appendable("t.csv", place, len(row))
    with pytest.raises(dmsec.InputError, match=message):
        append_channel("t.csv", place, row)
    assert [path.read_text() for path in Path().iterdir()] == [text]


def test_a_full_disk_leaves_the_file_alone(monkeypatch):
    def fail(self):
        raise dmsec.RunError("no space left")

    Path("t.csv").write_text(PLAIN)
    monkeypatch.setattr(StagedFile, "sync", fail)
    with pytest.raises(dmsec.RunError):
        append_channel("t.csv", "b", [1, 2])
    assert [path.read_text() for path in Path().iterdir()] == [PLAIN]


def test_a_command_may_add_to_the_table_that_it_reads_but_not_replace_it():
    Path("t.csv").write_text(PLAIN)
    with preventing_overwrites():
        dmsec.load_channels("t.csv")
        with pytest.raises(dmsec.InputError, match="never writes over its own input"):
            write_channels("t.csv", TABLE)
        check_appendable("t.csv", "b", 2)
        assert [append_channel("t.csv", "b", [1, 2]) for _ in range(2)] == [1, 2]


def test_rows_appended_at_the_same_time_are_all_kept():
    with ThreadPoolExecutor(4) as pool:
        counts = pool.map(lambda value: append_channel("t.csv", "a", [1, value]), range(12))
    assert sorted(counts) == list(range(1, 13))
    assert sorted(dmsec.load_channels("t.csv").rows[:, 1].real) == list(range(12))


def test_text_is_not_written_under_a_spreadsheets_name():
    with pytest.raises(dmsec.InputError, match=r"is \.csv, \.npz or \.mat"):
        check_appendable("t.xlsx", "a", 2)


def test_a_total_is_no_place_and_a_numbered_place_does_not_vanish_silently():
    table = "place,re0,im0,re1,im1\na,1,0,0,1\nb,0,1,1,0\n{},1,1,1,1\n"
    Path("t.csv").write_text(table.format("Total"))
    with pytest.raises(dmsec.InputError, match="line 4 is a spreadsheet's total"):
        dmsec.load_channels("t.csv")
    Path("t.csv").write_text(table.format("#3"))
    with pytest.warns(dmsec.InputWarning, match="rows such as #3 are comments"):
        assert dmsec.load_channels("t.csv").places == ("a", "b")


@pytest.mark.parametrize("name", ["t.csv", "t.npz"])
def test_appending_keeps_the_permissions_of_a_table(name):
    append_channel(name, "bench", [1, 1j])
    Path(name).chmod(0o640)
    assert append_channel(name, "bench", [1j, 1]) == 2
    assert Path(name).stat().st_mode & 0o777 == 0o640
