# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the header and the rows in a table's text, and divides them into cells."""

import csv
import re
from dataclasses import dataclass
from itertools import zip_longest
from typing import TypeAlias

from ..errors import InputError
from ..printable import printable
from ..storage.csv_text import QUOTED, numbered_lines
from .heading import Part, is_unit, parse_heading

# A row is its line number and its cells.
Rows: TypeAlias = list[tuple[int, list[str]]]

REMARKS = re.compile(r"\W*(remark|comment|note|description|status)s?\W*", re.IGNORECASE)
NAME_HEADING = re.compile(
    r"\W*((place|location|point|receiver|rx)([ _]?(name|id))?|name|label)s?\W*", re.IGNORECASE
)
MISSING = re.compile(r"|-+|—|\?|n/?a|null|none|[-+]?(nan|inf(inity)?)|#\S+", re.IGNORECASE)

MAX_ROWS = 1_000_000
MAX_CELLS = 16_000_000
MOST_LISTED = 5

_LONGEST_LINE = 1_000_000
# The shortest row in a table with names has two elements, and so four values.
_FEWEST_VALUES = 4
_NUMBER_CELL = re.compile(
    r"[-+\N{MINUS SIGN}]?(\d+[.,]\d+|\d+\.?|\.\d+)(e[-+]?\d+)? ?(°|deg\w*|db)?", re.IGNORECASE
)
_QUOTED_CELL = re.compile(rf"(?<![^,;|\s]){QUOTED}")
_HORIZONTAL_RULE = re.compile(r"(\s*[-=]{3,})+\s*")
_MOST_LINES_BEFORE_ROWS = 1000
_LONGEST_HEADER = 50_000
_NO_ROWS = "it has no rows of numbers. Save it as CSV text, with one real number a cell"
# A spreadsheet's errors, such as #REF!, are missing values and not comments. Network analysers
# write the marks !, BEGIN and END.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|!|BEGIN\b(?!.*[,;|\t]\W*\d)|END\s*$)")
_NUMBER_WORD = re.compile(
    r"\(?[-+\N{MINUS SIGN}]?\.?\d[\d.]*(e[-+]?\d+)?[-)]?(°|deg\w*|db)?", re.IGNORECASE
)
# This pattern matches a whole cell that begins with a word.
_PHRASE = re.compile(r'(?<![^,;|\t])[ "]*[^\W\d_]{2}[^,;|\t]*')
# Where blanks divide the cells, a heading is quoted, or has blanks only in and before its brackets.
_HEADING_BETWEEN_BLANKS = re.compile(
    r'"([^"]*)"|((?:\([^()]*\)|\[[^][]*\]|\S)+(?: *(?:\[[^][]*\]|\([^()]*\)))?)'
)
# This pattern matches a row in which every value but the first is missing.
_ONE_NUMBER = re.compile(r'"?[-+]?[\d.]+(e[-+]?\d+)?[,;|\t][,;|\s"]*', re.IGNORECASE)
_CELL_BETWEEN_BLANKS = re.compile(rf"({QUOTED}(?!\S))|(\S+)")


@dataclass(frozen=True)
class TextTable:
    """A table whose cells are still text.

    Attributes:
        header: The columns' headings. The list is empty if the table has no header.
        rows: Each row's line number and cells.
        divider: The character between the cells. A blank stands for any run of white space.
        commented: The comments that hold a row's values. Only a table with names collects these.
    """

    header: list[str]
    rows: Rows
    divider: str
    commented: Rows


def split_table(content: str, has_names: bool = False) -> TextTable:
    """Find a table's header and rows, and divide them into cells.

    With `has_names`, the rows may begin with text if the header has a NAME_HEADING.
    """
    lines = _filled_lines(content)
    # A row whose name begins with # or ! must not be mistaken for a header in a comment.
    commented = {
        n: line
        for n, line in lines
        if has_names and _COMMENT.match(line) and _has_row_of_values(line)
    }
    lines = [(number, line) for number, line in lines if number not in commented]
    first = _find_first_row([line for _, line in lines[:_MOST_LINES_BEFORE_ROWS]], has_names)
    body = [(number, line) for number, line in lines[first or 0 :] if not _COMMENT.match(line)]
    if first is None or not body:
        cause = describe_comments([re.split(r"[,;|\t]", line)[0] for line in commented.values()])
        raise InputError(f"it has no rows: {cause}" if cause else _NO_ROWS)
    divider = _find_divider([_mask_quoted_text(line) for _, line in body[:20]])
    _check_cell_count(lines, divider)
    above = [line.lstrip("#%!") for _, line in lines[:first]]
    # A table that was joined from several files repeats its header among the rows.
    repeats = [
        _split_cells(line, divider) for line in above if not _NUMBER_WORD.match(line.strip())
    ]
    rows = [(n, cells) for n, line in body if (cells := _split_cells(line, divider)) not in repeats]
    if not rows:
        raise InputError(_NO_ROWS)
    header, rows = _apply_header(above, rows, divider)
    for number, cells in rows if header else []:
        if any(map(_NUMBER_WORD.fullmatch, cells[len(header) :])):
            hint = ". With decimal commas, divide the cells by semicolons" if divider == "," else ""
            hint += ". Put a name that holds a divider in double quotes" * has_names
            raise InputError(
                f"line {number} has {len(cells)} cells, and the header {len(header)}{hint}"
            )
    comments = [(number, _split_cells(line, divider)) for number, line in commented.items()]
    return TextTable(header, rows, divider, comments)


def _apply_header(above: list[str], rows: Rows, divider: str) -> tuple[list[str], Rows]:
    """Return the headings in the lines `above` the rows, and the rows with their remarks joined.

    A row of units is merged into the headings. Fewer than two headings count as no header.
    """
    widths = {len(cells) for _, cells in rows}
    header, units = _choose_header([_split_headings(ln, divider, widths) for ln in above], widths)
    if header and REMARKS.fullmatch(header[-1]):
        rows = [(n, _join_remark(cells, len(header), divider)) for n, cells in rows]
    if header and divider == " " and not _header_fits_rows(header, rows):
        if sum(parse_heading(name).part is Part.PHASE for name in header) > 1:
            raise InputError("its headings don't match its columns. Divide the cells by commas")
        header = []
    if units and divider == " ":
        units = _align_units(units, rows[0][1])
    if units:
        names = zip_longest(header if len(header) >= len(units) else [], units, fillvalue="")
        header = [f"{name} [{unit}]" if unit else name for name, unit in names]
    return (header if len(header) > 1 else []), rows


def describe_comments(names: list[str]) -> str:
    """Return a warning that the rows with these names were left out, or "" if there are none."""
    if not names:
        return ""
    listed = ", ".join(printable(name[:40]) for name in names[:MOST_LISTED])
    return (
        f"rows such as {listed} are comments, and were left out. If one is a place, put its name "
        "in double quotes"
    )


def count_numbers(cells: list[str]) -> int:
    """Return how many of the cells are numbers."""
    return sum(bool(_NUMBER_CELL.fullmatch(cell.strip(' \t"'))) for cell in cells)


def _filled_lines(content: str) -> list[tuple[int, str]]:
    """Return the number and the text of each line that is neither empty nor a horizontal rule."""
    if max(content.count("\n"), content.count("\r")) > MAX_ROWS:
        raise InputError(f"it is too large: the limit is {MAX_ROWS:,} lines")
    lines = []
    for number, line in numbered_lines(content):
        if len(line) > _LONGEST_LINE:
            raise InputError(f"line {number} has over {_LONGEST_LINE:,} characters")
        if line.strip(' \t,;|"\x1a') and not _HORIZONTAL_RULE.fullmatch(line):
            lines.append((number, line))
    return lines


def _check_cell_count(lines: list[tuple[int, str]], divider: str) -> None:
    """Refuse too many cells before splitting them, since each takes much memory as a string."""
    counts = [len(line.split()) if divider == " " else line.count(divider) + 1 for _, line in lines]
    if sum(counts) > MAX_CELLS:
        raise InputError(f"it is too large: the limit is {MAX_CELLS:,} cells")


def _mask_quoted_text(line: str) -> str:
    """Replace each quoted text by one word, so that its dividers and numbers are not counted."""

    def mask(quoted: re.Match[str]) -> str:
        # A quoted number is kept. So is a quoted line, which is a whole row that a spreadsheet held
        # in one cell.
        is_kept = quoted[0] == line.strip() or _NUMBER_CELL.fullmatch(quoted[0].strip('" '))
        return quoted[0] if is_kept or not re.search(r"[,;|\s]", quoted[0]) else "text"

    return _QUOTED_CELL.sub(mask, line) if '"' in line else line


def _has_row_of_values(line: str) -> bool:
    """Return whether some divider splits the line into enough numbers for a row with a name."""
    line = _mask_quoted_text(line)
    dividers = [",", ";", "|", "\t"]
    # Blanks are not tried if the line has another divider, since headings such as `re 0` would then
    # count as numbers.
    by_blanks = [] if re.search(r"[;|\t]|, |,[^\W\d]", line) else line.split()
    readings = [by_blanks, *map(line.split, dividers)]
    return max(map(count_numbers, readings)) >= _FEWEST_VALUES


def _join_remark(cells: list[str], width: int, divider: str) -> list[str]:
    """Rejoin the cells of a remark in the last column, which may contain the divider.

    If the last column holds a number, the row is too long and is returned unchanged.
    """
    if len(cells) <= width or _NUMBER_WORD.fullmatch(cells[width - 1]):
        return cells
    return [*cells[: width - 1], divider.join(cells[width - 1 :])]


def _header_fits_rows(header: list[str], rows: Rows) -> bool:
    """Tell a header from a title by its number of words, where blanks divide the cells."""
    named = len(header) - bool(REMARKS.fullmatch(header[-1]))
    is_filled = any(len(cells) >= named for _, cells in rows)
    return is_filled and not any(
        _NUMBER_WORD.fullmatch(cell) for _, cells in rows for cell in cells[len(header) :][:1]
    )


def _find_first_row(lines: list[str], has_names: bool) -> int | None:
    """Return the index of the first line that is mostly numbers, or None if there is none.

    A title may be mostly numbers too. A row must therefore begin with a number, or be about as long
    as an earlier line, or follow a header that has a column of names.
    """
    lengths: set[int] = set()
    has_name_heading = False
    for index, whole in enumerate(lines):
        line = _mask_quoted_text(whole)
        # A remark of several words counts as one.
        short = _PHRASE.sub("text", line) if re.search(r"[,;|\t]", line) else line
        words = re.findall(r"[^,;|\s\"']+", short)
        numbers = [bool(_NUMBER_WORD.fullmatch(word) or MISSING.fullmatch(word)) for word in words]
        is_numeric = 2 * sum(numbers) > len(words) > 1 or numbers[:3] == [True] * 3
        is_remark = _COMMENT.match(line) or not re.search(r"\d", line)
        fits = has_name_heading or any(numbers[:1]) or lengths & {len(words), len(words) - 1}
        is_named_row = has_name_heading and (
            numbers[-4:] == [True] * 4 or _has_row_of_values(whole)
        )
        if (is_numeric or is_named_row) and not is_remark and fits:
            # pandas writes the headings 0, 1, 2 and so on for columns that have no names.
            if len(words) > 3 and words == list(map(str, range(len(words)))):
                return index + 1
            # Rows with many missing values may stand before the first row that was recognised.
            while index and (
                _ONE_NUMBER.fullmatch(lines[index - 1])
                or (has_names and _has_row_of_values(lines[index - 1]))
            ):
                index -= 1
            return index
        lengths.add(len(words))
        if has_names and len(words) > 4:
            has_name_heading |= any(map(NAME_HEADING.fullmatch, re.split(r"[,;|\s]", whole)))
    return None


def _choose_header(above: list[list[str]], widths: set[int]) -> tuple[list[str], list[str]]:
    """Return the headings and the row of units below them. Either list may be empty.

    Titles and remarks stand above the rows too, so the last line as wide as the rows is preferred.
    """
    names = [row for row in above if not all(map(is_unit, row))]
    fitting = [row for row in names if len(row) == max(widths)]
    fitting = fitting or [row for row in names if len(row) in widths and len(row) > 2]
    header = (fitting or names or [[]])[-1]
    below = above[above.index(header) :] if header else above
    return header, next((row for row in below if len(row) > 1 and all(map(is_unit, row))), [])


def _align_units(units: list[str], cells: list[str]) -> list[str]:
    """Match units to columns where blanks divide the cells, and a text column has no unit."""
    numeric = [
        n for n, cell in enumerate(cells) if _NUMBER_WORD.match(cell) or MISSING.fullmatch(cell)
    ]
    if len(units) >= len(cells):
        return units
    if len(units) != len(numeric):
        raise InputError("its row of units is too short. Write - for a column that has none")
    places = dict(zip(numeric, units, strict=True))
    return [places.get(index, "") for index in range(numeric[-1] + 1)]


def _find_divider(sample: list[str]) -> str:
    """Return the divider that splits the sample's lines into the most numbers.

    A semicolon, a tab or a bar wins with fewer numbers, since a decimal comma splits a number in
    two.
    """

    def numbers(divider: str) -> int:
        return sum(count_numbers(line.split(divider.strip(" ") or None)) for line in sample)

    counts = {divider: numbers(divider) for divider in ";\t|, "}
    for divider in ";\t|":
        is_used = any(divider in line.rstrip() for line in sample)
        if is_used and counts[divider] > 0.6 * max(counts.values()):
            return divider
    # Blanks divide cells only where they stand between two numbers.
    has_blanks = any(re.search(r"\d\"? +\"?[-+]?\.?\d", line) for line in sample)
    return " " if has_blanks and counts[" "] >= counts[","] else ","


def _split_headings(line: str, divider: str, widths: set[int]) -> list[str]:
    """Split a header into cells, but not inside brackets, as in `S(2,1)` or `[dBi  ]`."""
    if divider == " ":
        found = [
            quoted or bare
            for quoted, bare in _HEADING_BETWEEN_BLANKS.findall(line[:_LONGEST_HEADER])
        ]
        readings = (found, re.split(r"\s{2,}", line.strip()), line.split())
        return next((names for names in readings if len(names) in widths), found)
    names: list[str] = []
    for cell in _split_cells(line, divider):
        if names and names[-1].count("(") > names[-1].count(")") and ")" in cell:
            names[-1] += divider + cell
        else:
            names.append(cell)
    return names


def _split_cells(line: str, divider: str) -> list[str]:
    """Split a line into cells, and drop the empty cells at the end."""
    if divider == " ":
        found = _CELL_BETWEEN_BLANKS.findall(line)
        if len(found) == 1:
            return [cell.strip('"') for cell in line.split()]
        return [quoted[1:-1].replace('""', '"') or bare.strip('"') for quoted, bare in found]
    cells = [
        cell.strip() for cell in next(csv.reader([line], delimiter=divider, skipinitialspace=True))
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells
