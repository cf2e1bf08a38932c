# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever a place is called, a CSV file holds its name as text and gives it back."""

import csv
import io
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.files.runs.results import csv_as_bytes
from gnuradio.dmsec.tables.channel_file import append_channel, write_channels

pytestmark = pytest.mark.filterwarnings("error::gnuradio.dmsec.InputWarning")

HEADER = "place,re0,im0,re1,im1\n"
FORMULAS = ["=SUM(A1)", "+A1", "-2+3", "@home", "-30/10@3m", "=1,2"]
NAMES = [
    *FORMULAS,
    *("'=A1", "'tis", "-30", "#lab", "# lab", "!lab", "%lab", "BEGIN", "BEGIN hall", "END", "---"),
    *("two\nlines", "a\r\n\r\n#b", "a\n1,2,3,4,5\nb", '5" dish', '"', "a,b", "1;2;3;4;5;6"),
    *("1 2 3 4 5 6 x", "a\tb", "a|b", "nan", "place", "会议室", "कमरा", "غرفة", "a\x1b[2Jb"),
]


def load(text, encoding="utf-8"):
    Path("t.csv").write_bytes(text.encode(encoding))
    return dmsec.load_channels("t.csv")


def cells_in(content):
    return list(csv.reader(io.StringIO(content.decode(), newline="")))


@pytest.mark.parametrize("name", NAMES)
def test_a_name_that_we_write_is_read_back_in_any_row(name):
    for names in ([name], [name, "a"], ["a", name, "b"]):
        rows = -np.arange(1.0, 1 + 4 * len(names)).reshape(-1, 4).view(complex)
        write_channels("t.csv", dmsec.ChannelTable(names, rows))
        table = dmsec.load_channels("t.csv")
        assert (list(table.places), table.rows.tolist()) == (names, rows.tolist())


def test_no_cell_is_a_formula_and_negative_numbers_stay_numbers():
    write_channels("t.csv", dmsec.ChannelTable(FORMULAS, np.full((6, 2), -1e-9 - 2j)))
    expected = [[f"'{name}", "-1e-09", "-2.0", "-1e-09", "-2.0"] for name in FORMULAS]
    assert cells_in(Path("t.csv").read_bytes())[1:] == expected
    rows = [{"place": name, "angle": -30, "db": np.float32(-1.5), "x": None} for name in FORMULAS]
    expected = [[f"'{name}", "-30", "-1.5", ""] for name in FORMULAS]
    assert cells_in(csv_as_bytes(rows))[1:] == expected
    assert cells_in(csv_as_bytes([{"place": "-30"}, {"place": "-1,5"}]))[1:] == [["-30"], ["'-1,5"]]


@pytest.mark.parametrize("divider", ",;\t ")
@pytest.mark.parametrize("name", ["+A1", "-x", "by the door", "कमरा", "ห้อง", "راه\u200cرو"])
def test_a_sounded_row_is_added_under_a_name_in_any_script(name, divider):
    start = f"{HEADER}a,1.5,2,3,4\n".replace(",", divider)
    load(start.replace(".", "," if divider == ";" else "."))
    append_channel("t.csv", name, [-1.5, -2j])
    table = dmsec.load_channels("t.csv")
    assert (table.places, table.rows[1].tolist()) == (("a", name), [-1.5, -2j])
    assert re.match(r"[^-+]\S*.*[^\"']-1[.,]5", Path("t.csv").read_text("utf-8").splitlines()[-1])


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("divider", ",;\t")
@pytest.mark.parametrize("column", [0, 4])
@pytest.mark.parametrize("name", ["two\nlines", "1st desk by the north door", "BEGIN hall", "=A1"])
def test_names_and_remarks_from_another_program_are_read(name, column, divider, quoting):
    rows = [
        ["re0", "im0", "re1", "im1", "note"],
        [1, 2, 3, 4, "shut,\nb,5,6,7,8"],
        [5, 6, 7, 8, 'a 5" gap'],
    ]
    for row, place in zip(rows, ["place", name, "a"], strict=True):
        row.insert(column, place)
    csv.writer(text := io.StringIO(), delimiter=divider, quoting=quoting).writerows(rows)
    assert load(text.getvalue()) == dmsec.ChannelTable(
        [name, "a"], [[1 + 2j, 3 + 4j], [5 + 6j, 7 + 8j]]
    )


@pytest.mark.skipif(sys.version_info < (3, 11), reason="its csv module refuses a NUL")
def test_padding_is_no_part_of_a_name():
    assert load(f"{HEADER}a\0\0,1,2,3,4\n").places == ("a",)


def test_lines_are_counted_through_a_quoted_line_break():
    with pytest.raises(dmsec.InputError, match="line 5: can't read 'x'"):
        load(f'{HEADER}"a\r\nb\nc",1,2,3,4\nd,1,x,3,4\n')


@pytest.mark.parametrize("remarks", [('"', '"'), ('"open', "shut"), ('5"', '6"'), ('a "b', 'c"')])
def test_a_stray_quote_takes_no_row_with_it(remarks):
    table = load(
        '# by, "eye\nplace,re0,im0,re1,im1,note\na,1,2,3,4,{}\nb,5,6,7,8,{}\n'.format(*remarks)
    )
    assert table.places == ("a", "b")


@pytest.mark.parametrize("divider", ",; ")
@pytest.mark.parametrize("name", ["#lab", "!lab", "#会议室", "##"])
@pytest.mark.parametrize("row", range(3))
def test_a_row_that_begins_like_a_comment_is_named_and_quotes_keep_it(name, row, divider):
    def table(name):
        lines = ["a,1,2,3,4", "b,5,6,7,8"]
        lines.insert(row, f"{name},1,0,0,1")
        return (HEADER + "\n".join(lines)).replace(",", divider)

    with pytest.warns(dmsec.InputWarning, match=f"such as {name} are comments.*double quotes"):
        assert load(table(name)).places == ("a", "b")
    assert load(table(f'"{name}"')).places[row] == name


def test_a_table_of_such_rows_alone_is_explained_and_a_remark_draws_no_warning():
    with pytest.raises(dmsec.InputError, match="such as #1, #2 are comments"):
        load(f"{HEADER}#1,1,2,3,4\n#2,1,2,3,4\n")
    assert load(f"# a room of 8 6 3 2.5\n{HEADER}# at 1, 2, 3\na,1,2,3,4\n").places == ("a",)


def test_a_guess_at_the_code_page_is_named_only_if_a_name_depends_on_it():
    with pytest.warns(dmsec.InputWarning, match="not UTF-8, so names such as"):
        load(f"{HEADER}стол,1,2,3,4\n", "cp1251")
    assert load(f"# 20 °C\n{HEADER}a,1,2,3,4\n", "cp1252").places == ("a",)
