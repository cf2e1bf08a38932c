# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads tables of numbers from delimited text, as instruments and spreadsheets save them."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..ndarrays import Indices, Real
from ..storage import text
from ..storage.messages import check_version, naming_file
from .heading import Heading, Part, parse_heading
from .table_text import MAX_CELLS, MISSING, MOST_LISTED, REMARKS, Rows, TextTable, split_table

_MAX_BYTES = 100_000_000
_MAX_COLUMNS = 10_000
# Frequencies that differ by less than this share of the highest are one frequency.
SAME_FREQUENCY = 1e-3
_UNITS = {**text.DEGREES, **text.DECIBELS}

_TOUCHSTONE_HEADER_CHARACTERS = 1_000_000
_TOUCHSTONE_SUFFIX = re.compile(r"\.[syzhg]\d+p|\.snp|\.ts", re.IGNORECASE)
_TOUCHSTONE_VERSION = re.compile(r"\[version\]\s*\d", re.IGNORECASE)
# Each word of an option line, such as `# GHz S MA R 50`, is optional. An ordinary comment may be
# `# S` or `# dB`, so a line counts only if it has a unit of frequency, MA, RI or a resistance.
_SURE_OPTION = r"(?:[kmg]?hz|ma|ri|r[\s,;]+[\d.]+)"
_TOUCHSTONE_OPTIONS = re.compile(
    rf"#(?=[^!]*\b{_SURE_OPTION}\b)[\s,;]*(?:(?:{_SURE_OPTION}|[syzhg]|db)(?:[\s,;]+|$|(?=!)))+(!.*)?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table, whose `index` counts from 0.

    `numbers` has shape (rows,), with NaN for each cell that is missing or is not a number. `fault`
    is the error message for the first cell that is not a number, and is empty if there is none.
    """

    index: int
    heading: Heading
    numbers: Real
    fault: str = ""

    @property
    def values(self) -> Real:
        """The numbers, or an InputError for a cell of text. Text in unused columns is allowed."""
        if self.fault:
            raise InputError(self.fault)
        return self.numbers

    @property
    def span(self) -> float:
        """The largest number minus the smallest, or 0 if the column has no numbers."""
        known = self.numbers[~np.isnan(self.numbers)]
        return float(known.max()) - float(known.min()) if len(known) else 0

    def row_order(self, refusal: str) -> Indices:
        """Return the indices that sort the rows by this column, which must count from 0 or 1."""
        order = np.argsort(self.values)
        if self.values[order[0]] not in (0, 1) or (np.diff(self.values[order]) != 1).any():
            raise InputError(refusal)
        return order


@dataclass(frozen=True)
class Table(TextTable):
    """A parsed table. `columns` hold numbers, and `texts` hold remarks or names."""

    columns: list[Column]
    texts: list[Column]

    @property
    def lines(self) -> list[int]:
        """Each row's line number."""
        return [number for number, _ in self.rows]

    def cells_of(self, column: Column) -> list[str]:
        """Return a column as text."""
        return ["".join(cells[column.index : column.index + 1]) for _, cells in self.rows]


@contextmanager
def open_table(path: Path, most_bytes: int = _MAX_BYTES) -> Iterator[str]:
    """Yield the text of a table's file, and name the file in any InputError of the block."""
    content = text.read_text(path, most_bytes)
    with naming_file(path):
        if _is_touchstone(path, content):
            raise InputError(
                "it is a Touchstone file, whose rows are frequencies and not angles or places. "
                "Take the values at one frequency from each such file, and save them as one CSV "
                "table with a header"
            )
        yield content


def _is_touchstone(path: Path, content: str) -> bool:
    """Recognise a Touchstone file, whose frequencies could be mistaken for a table's angles."""
    is_marked = bool(_TOUCHSTONE_SUFFIX.fullmatch(path.suffix))
    for line in map(str.strip, content[:_TOUCHSTONE_HEADER_CHARACTERS].splitlines()):
        if line[:1] not in ("", "!", "#"):
            # If the first line after the comments is a header, the file is a table.
            is_data = re.match(r"[-+]?\.?\d|\[", line)
            return bool(_TOUCHSTONE_VERSION.match(line) or (is_marked and is_data))
        is_marked = is_marked or bool(_TOUCHSTONE_OPTIONS.fullmatch(line))
    return False


def check_version_line(content: str, format_name: str, supported: int) -> None:
    """Refuse a table with a line `FORMAT_NAME version N`, unless N is the supported version."""
    if stated := re.search(rf"{format_name} version (\d{{1,20}})", content):
        check_version(int(stated[1]), supported)


def parse_table(content: str, has_names: bool = False) -> Table:
    """Parse a table's text. With `has_names`, each row may begin with a name.

    Commas divide the cells. Semicolons, tabs, bars or blanks may do so instead, and numbers may
    then have decimal commas. Titles above the header, empty rows and lines that begin with # or !
    are skipped. A row of units under the header becomes a part of the header.
    """
    try:
        split = split_table(unicodedata.normalize("NFKC", content), has_names)
    except csv.Error as error:
        raise InputError(str(error)) from None
    header, rows = split.header, split.rows
    width = max(len(header), *(len(cells) for _, cells in rows))
    if width > _MAX_COLUMNS:
        raise InputError(f"it has {width:,} columns, and the limit is {_MAX_COLUMNS:,}")
    if len(rows) * width > MAX_CELLS:
        raise InputError(f"its rows are of very different lengths, up to {width:,} cells")
    table = Table(header, rows, split.divider, split.commented, columns=[], texts=[])
    for index, name in enumerate(header + [""] * (width - len(header))):
        column = _parse_column(index, name, rows)
        is_text = bool(column.fault and np.isnan(column.numbers).all())
        # In a column with no heading, a cell such as 1.5rad is an unreadable number, not a remark.
        if is_text and not name:
            is_text = not all(re.match(r"[-+.(]*\d", cell) for cell in table.cells_of(column))
        is_remark = REMARKS.fullmatch(name) or (is_text and column.heading.part is Part.OTHER)
        (table.texts if is_remark else table.columns).append(column)
    return table


def columns_of(part: Part, columns: Iterable[Column]) -> list[Column]:
    """Return the columns whose headings name this part."""
    return [column for column in columns if column.heading.part is part]


def check_one_frequency(columns: Iterable[Column]) -> None:
    """Refuse a table if any of these columns gives frequencies that differ between the rows."""
    for column in columns_of(Part.FREQUENCY, columns):
        if column.span > SAME_FREQUENCY * np.nan_to_num(column.numbers).max():
            raise InputError(
                f"column {column.heading} has several frequencies. Keep the rows of one"
            )


def describe_skipped(numbers: list[int], counted: str = "line") -> str:
    """Return a warning that rows with missing values were left out, or nothing if none were."""
    if not numbers:
        return ""
    listed = ", ".join(map(str, numbers[:MOST_LISTED])) + ", ..." * (len(numbers) > MOST_LISTED)
    plural = "s" * (len(numbers) > 1)
    return f"skipped {len(numbers)} row{plural} with missing values ({counted}{plural} {listed})"


def _parse_column(index: int, name: str, rows: Rows) -> Column:
    numbers, fault = np.full(len(rows), np.nan), ""
    for row, (line, cells) in enumerate(rows):
        try:
            if index < len(cells):
                numbers[row] = _parse_cell(line, cells[index])
        except InputError as error:
            fault = fault or str(error)
    return Column(index, parse_heading(name), numbers, fault)


def _parse_cell(line: int, cell: str) -> float:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        if MISSING.fullmatch(cell):
            return math.nan
        return text.parse_quantity(f"line {line}", cell.replace(",", "."), _UNITS)
    return value if math.isfinite(value) else math.nan
