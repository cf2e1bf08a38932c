# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of numbers, as instruments and spreadsheets save them."""

import csv
import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..ndarrays import Real
from ..storage import text
from .heading import Heading, Part, parse_heading
from .table_lines import MAX_CELLS
from .table_text import MISSING, MOST_LISTED, REMARKS, Rows, split_table
from .touchstone import refuse_touchstone

MAX_BYTES = 100_000_000
_MAX_COLUMNS = 10_000
_UNITS = {**text.DEGREES, **text.DECIBELS}


@dataclass(frozen=True, eq=False)
class Column:
    """`index` counts from 0. `fault` names the first cell that is no number, if there is one."""

    index: int
    heading: Heading
    numbers: Real
    fault: str = ""

    @property
    def values(self) -> Real:
        """Shape (rows,), with NaN where one is missing. Text is an error only once it is used."""
        if self.fault:
            raise InputError(self.fault)
        return self.numbers


@dataclass(frozen=True)
class Table:
    """`columns` hold numbers. `texts` are the others: remarks, or names. They have no `values`.

    `rows` has each row's line number and its cells, which `divider` divided. `commented` has
    those of each comment that holds values, if the rows have names.
    """

    columns: list[Column]
    texts: list[Column]
    rows: Rows
    has_header: bool
    divider: str
    commented: Rows

    @property
    def lines(self) -> list[int]:
        """Each row's line number."""
        return [number for number, _ in self.rows]

    def cells_of(self, column: Column) -> list[str]:
        """Return a column as text."""
        return ["".join(cells[column.index : column.index + 1]) for _, cells in self.rows]


def read_table(path: Path) -> Table:
    """Cells may be divided by commas, or by semicolons, tabs or blanks with decimal commas too.

    Titles above the header, empty rows and lines that begin with # or ! are passed over. A row of
    units under the header joins it.
    """
    content = read_table_text(path)
    try:
        return parse_table(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_table_text(path: Path) -> str:
    """Return the text of a table's file."""
    content = text.read_text(path, MAX_BYTES)
    refuse_touchstone(path, content)
    return content


def parse_table(content: str, has_names: bool = False) -> Table:
    """Read a table from its text. With `has_names`, each row may begin with a name."""
    try:
        return _parse(*split_table(unicodedata.normalize("NFKC", content), has_names))
    except csv.Error as error:
        raise InputError(str(error)) from None


def describe_skipped(numbers: list[int], counted: str = "line") -> str:
    """Return a warning that rows with missing values were left out, or nothing if none were."""
    if not numbers:
        return ""
    listed = ", ".join(map(str, numbers[:MOST_LISTED])) + ", ..." * (len(numbers) > MOST_LISTED)
    plural = "s" * (len(numbers) > 1)
    return f"skipped {len(numbers)} row{plural} with missing values ({counted}{plural} {listed})"


def _parse(header: list[str], rows: Rows, divider: str, commented: Rows) -> Table:
    width = max(len(header), *(len(cells) for _, cells in rows))
    if width > _MAX_COLUMNS:
        raise InputError(f"it has {width:,} columns, and the limit is {_MAX_COLUMNS:,}")
    if len(rows) * width > MAX_CELLS:
        raise InputError(f"its rows are of very different lengths, up to {width:,} cells")
    table = Table([], [], rows, bool(header), divider, commented)
    for index, name in enumerate(header + [""] * (width - len(header))):
        column = _column(index, name, rows)
        is_text = bool(column.fault and np.isnan(column.numbers).all())
        # With no heading, 1.5rad is a number that we can't read, and no remark.
        if is_text and not name:
            is_text = not all(
                re.match(r"[-+.(]*\d", "".join(c[index : index + 1])) for _, c in rows
            )
        is_remark = REMARKS.fullmatch(name) or (is_text and column.heading.part is Part.OTHER)
        (table.texts if is_remark else table.columns).append(column)
    return table


def _column(index: int, name: str, rows: Rows) -> Column:
    numbers, fault = np.full(len(rows), np.nan), ""
    for row, (line, cells) in enumerate(rows):
        try:
            if index < len(cells):
                numbers[row] = _value(line, cells[index])
        except InputError as error:
            fault = fault or str(error)
    return Column(index, parse_heading(name), numbers, fault)


def _value(line: int, cell: str) -> float:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        if MISSING.fullmatch(cell):
            return math.nan
        return text.parse_quantity(f"line {line}", cell.replace(",", "."), _UNITS)
    return value if math.isfinite(value) else math.nan
