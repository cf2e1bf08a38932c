# SPDX-License-Identifier: GPL-3.0-or-later
import warnings
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from helpers import cli
from mutations import mutated

ANGLES = np.arange(-30, 31, 7.5)
ROWS = np.round(np.exp(3j * np.outer(np.sin(np.radians(ANGLES)), range(3))) * [1, 0.75, 0.5], 4)
CLEAN = dmsec.MeasuredArray(ANGLES, ROWS)
HEADER = "angle,re0,im0,re1,im1,re2,im2"
LINES = [
    ",".join(f"{x:g}" for x in [a, *row.view(float)]) for a, row in zip(ANGLES, ROWS, strict=True)
]
TEXT = "\n".join([HEADER, *LINES]) + "\n"


def load(content):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return dmsec.load_response("t.csv")


def reordered(columns):
    return "\n".join(",".join(line.split(",")[c] for c in columns) for line in TEXT.splitlines())


FORMS = {
    "clean": TEXT,
    "semicolons and decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "tabs": TEXT.replace(",", "\t"),
    "tabs and decimal commas": TEXT.replace(",", "\t").replace(".", ","),
    "blanks": "# " + TEXT.replace(",", "  "),
    "blanks after commas": TEXT.replace(",", ", "),
    "quoted decimal commas": '"'
    + TEXT.replace(",", '","').replace("\n", '"\n"').replace(".", ",")[:-1],
    "a title": "2.4 GHz array, chamber 3\n2026-01-05\n\n" + TEXT,
    "a padded title": "Chamber run,,,,,,\n,,,,,,\n" + TEXT,
    "Excel's hint": "sep=;\n" + TEXT.replace(",", ";"),
    "no header": "\n".join(LINES),
    "empty rows and a comment": TEXT.replace("\n0,", "\n\n,,,,,,\n# broadside\n0,") + "\n\n",
    "a comma at each end": TEXT.replace("\n", ",\n"),
    "unsorted": "\n".join([HEADER, *LINES[::2], *LINES[1::2][::-1]]),
    "two files joined": TEXT + TEXT,
    "degree signs in a code page": "\n".join(
        [HEADER, *(x.replace(",", "°,", 1) for x in LINES)]
    ).encode("cp1252"),
    "UTF-16 and Windows line ends": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "a byte-order mark": TEXT.upper().encode("utf-8-sig"),
    "a row of units": TEXT.replace("im2\n", "im2\ndeg,-,-,-,-,-,-\n"),
    "a header that counts": TEXT.replace(HEADER, "angle,0,0,1,1,2,2"),
    "a data frame's column numbers": TEXT.replace(HEADER, "0,1,2,3,4,5,6"),
    "elements out of order": reordered([0, 6, 2, 4, 1, 5, 3]),
    "the angle last": reordered([1, 2, 3, 4, 5, 6, 0]),
    "an index column": "\n".join([f",{HEADER}", *(f"{n},{x}" for n, x in enumerate(LINES))]),
    "real parts first": reordered([0, 1, 3, 5, 2, 4, 6]),
    "remarks under the header": reordered([0, 1, 3, 5, 2, 4, 6]).replace(
        "im2\n", "im2\n# warm, door shut\nsecond run\n"
    ),
    "imaginary before real": reordered([0, 2, 1, 4, 3, 6, 5]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_as_people_save_it_gives_the_clean_result(form):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        np.testing.assert_allclose(
            load(FORMS[form]).responses(ANGLES), ROWS / np.linalg.norm(ROWS, axis=1).max()
        )


@pytest.mark.parametrize("gap", ["", "NaN", "N/A", "#N/A", "-", "inf"])
def test_rows_with_missing_values_are_skipped_and_counted(gap):
    first, last = f"-40,1,{gap},1,0,1,0", "40,1,0,1"
    with pytest.warns(dmsec.InputWarning, match=r"skipped 2 rows .*\(lines 2, 12\)"):
        assert load("\n".join([HEADER, first, *LINES, last])) == CLEAN


@pytest.mark.parametrize("row", ["-45,,,,,,", "#REF!,1,1,1,0,0,0"])
def test_incomplete_first_rows_are_counted_and_leave_the_header(row):
    header, *lines = FORMS["real parts first"].splitlines()
    with pytest.warns(dmsec.InputWarning, match=r"skipped 2 rows .*\(lines 2, 3\)"):
        assert load("\n".join([header, row, row, *lines])) == CLEAN


def test_columns_in_alphabetical_order_keep_their_elements():
    rows = np.exp(0.01j * np.outer(ANGLES, range(12)))
    columns = {f"re{n}": rows[:, n].real for n in range(12)}
    columns |= {f"im{n}": rows[:, n].imag for n in range(12)} | {"angle": ANGLES}
    names = sorted(columns)
    np.savetxt("t.csv", np.transpose([columns[name] for name in names]), header=" ".join(names))
    np.testing.assert_allclose(dmsec.load_response("t.csv").responses(ANGLES), rows / 12**0.5)


@pytest.mark.parametrize("marker", ["-999", "9.91e37"])
def test_a_number_that_marks_a_missing_value_is_pointed_out(marker):
    with pytest.warns(dmsec.InputWarning, match="level jumps between the rows at 0 and 2 degrees"):
        load(TEXT + f"2,1,0,{marker},0,0.5,0")


@pytest.mark.parametrize(
    ("angles", "message"),
    [
        (np.arange(0, 360, 12), "rows at 0 and 12 degrees are too unlike"),
        (np.arange(0, 349, 4), "rows at 348 and 360 degrees are too unlike"),
    ],
)
def test_steps_too_coarse_for_the_array_are_named(angles, message):
    places = np.arange(16) * 2 * np.pi / 16
    rows = np.exp(2.6j * np.pi * np.cos(np.radians(angles)[:, None] - places))
    np.savetxt("t.csv", np.column_stack([angles, rows.view(float)]))
    with pytest.warns(dmsec.InputWarning, match=message):
        dmsec.load_response("t.csv")


def test_repeated_measurements_are_averaged():
    again = ",".join(map(str, [0, *(ROWS[4] * 0.8j).view(float)]))
    with pytest.warns(dmsec.InputWarning, match="several rows for 1 of its angles"):
        np.testing.assert_allclose(load(TEXT + again).responses(0), 0.9 * CLEAN.responses(0))


def test_a_gap_too_wide_to_interpolate_is_named():
    with pytest.warns(dmsec.InputWarning, match="rows at 30 and 60 degrees are too unlike"):
        load(TEXT + "60,1,0,0,-1,0,0\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        ("0,1,2,3,4\n# nothing yet", "no rows of numbers"),
        (HEADER, "no rows of numbers"),
        ("\n".join([HEADER, *LINES[:2]]), "2 different angles"),
        (reordered(range(6)), "'re2' lacks the other half"),
        (reordered(range(3)), "2 to 256 elements, not 1"),
        (TEXT.replace(".", ","), "line 2 has .* the header 7. With decimal commas"),
        (TEXT.replace("re", "mag").replace("im", "phase"), "in degrees or in radians"),
        (TEXT.replace("re", "lin").replace("im", "deg"), "'lin2' has negative magnitudes"),
        (TEXT + "40,1.7e308,1.7e308,1,0,1,0", "can't be scaled"),
        (TEXT.replace("angle", "angle (rad)"), "must be the angle"),
        (TEXT + "0,1,0,-1,0,1,0", "direction 0 degrees that disagree"),
        (TEXT + "40,1,0,one,0,1,0", "line 11: can't read 'one'"),
        (TEXT.replace("-30,", "about -30,"), "line 2: can't read 'about -30'"),
        (
            reordered([0, 1, 3, 5, 2, 4, 6]).replace("re", "x").replace("im", "y"),
            "seem not to alternate",
        ),
        (
            "a,S21,S21,S31,S31\n0,-46,0,-46,0\n5,-46,10,-47,95\n9,-46,20,-48,-170",
            "levels and degrees",
        ),
        (TEXT + "2.4e9,1,0,1,0,1,0", "first column must be the angle"),
        (TEXT.replace("im2", "im2,re3,im3"), "every row lacks a value, most often in column 8"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(content, message):
    with pytest.raises(dmsec.InputError, match=f"t.csv: .*{message}"):
        load(content)


def test_the_command_finds_the_table_beside_the_scenario_and_counts_skipped_rows():
    Path("lab").mkdir()
    Path("lab/t.csv").write_text(TEXT + "40,,,,,,1\n")
    Path("lab/s.yaml").write_text("array: {response: t.csv}\nusers: -10")
    assert "skipped 1 row with missing values" in cli("design", "lab/s.yaml").stderr
    assert (
        "outside the response table" in cli("design", "lab/s.yaml", "--angles=35", status=2).stderr
    )


@pytest.mark.filterwarnings("ignore::gnuradio.dmsec.InputWarning", "error::RuntimeWarning")
def test_a_damaged_table_is_usable_or_refused_and_never_crashes(rng):
    samples = [form if isinstance(form, bytes) else form.encode() for form in FORMS.values()]
    refused = 0
    for content in mutated(rng, samples, 1000):
        try:
            array = load(content)
        except dmsec.InputError:
            refused += 1
        else:
            assert np.isfinite(array.responses(array.field.grid(5))).all()
    assert 100 < refused < 900
