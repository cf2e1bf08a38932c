# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the frequencies in a channel table's file, and tells a sweep from a mere note."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..ndarrays import Real
from ..storage import text
from .heading import Heading, Part
from .table import SAME_FREQUENCY, Column, Table
from .table_text import MISSING

_UNITS = {unit: text.HERTZ[unit] for unit in ("hz", "khz", "mhz", "ghz")}
# Digits in groups of three. A single comma or point is taken for the decimal mark.
_GROUPED = re.compile(r"\d{1,3}(?=([,.]\d{3}){2}|[ ']\d{3})(?P<mark>\D)\d{3}((?P=mark)\d{3})*")
_WORDS = {"f", "freq", "freqs", "frequency", "frequencies"}
# The readings of one frequency differ by less than this share, unless the oscillator is poor.
_DRIFT = 1e-5
# So many evenly spaced frequencies are a sweep, however narrow.
_EVEN_RUN = 8
_LEAST_CARRIER = 1e5


class FrequencyColumn(NamedTuple):
    """A column, its frequencies in Hz with NaN where they are missing, and the Hz in its unit."""

    column: Column
    hertz: Real
    unit: float


def unit_of(heading: Heading) -> float | None:
    """Return the Hz in the unit of a heading such as `freq_ghz`, or None if it is no frequency."""
    if heading.part is not Part.FREQUENCY and not (heading.words and heading.words <= _WORDS):
        return None
    return next((size for unit, size in _UNITS.items() if unit in heading.words), 1.0)


def is_plain(heading: Heading) -> bool:
    """Return whether a heading says nothing but frequency and a unit, unlike `cfo_hz`."""
    return heading.words <= {*_WORDS, *_UNITS, "in"}


def could_be_frequencies(heading: Heading, hertz: Real) -> bool:
    """Return False for small numbers under a bare `f`, which may as well be a floor or a flag."""
    return heading.words != {"f"} or bool((np.abs(hertz) >= _LEAST_CARRIER).any())


def is_sweep(names: Sequence[object], frequencies: Real) -> bool:
    """Return whether some place's rows are at several frequencies, and not readings of one."""
    is_known = np.isfinite(frequencies)
    size = np.abs(frequencies[is_known]).max(initial=0)
    by_place: dict[str, set[float]] = {}
    for name, frequency, known in zip(names, frequencies.tolist(), is_known, strict=True):
        if known:
            by_place.setdefault(str(name), set()).add(frequency)
    for own in by_place.values():
        steps = np.diff(sorted(own))
        if steps.sum() > size * (_DRIFT if len(own) > 2 else SAME_FREQUENCY):
            return True
        if len(own) >= _EVEN_RUN and np.ptp(steps) < 0.01 * steps.min():
            return True
    return False


def find_frequencies(
    table: Table, columns: Sequence[Column], names: Sequence[str]
) -> FrequencyColumn | None:
    """Return the one of these columns that gives each row's frequency, or None for a flat table."""
    found = []
    for column in columns:
        if (unit := unit_of(column.heading)) is None:
            continue
        hertz, fault = _in_hertz(table, column, unit)
        if could_be_frequencies(column.heading, hertz) and is_sweep(names, hertz):
            if fault:
                raise InputError(fault)
            found.append(FrequencyColumn(column, hertz, unit))
        elif fault and column.heading.part is Part.FREQUENCY and _is_numbered(table, column, names):
            raise InputError(fault)
    # A column such as `offset_hz` or `cfo (Hz)` gives way to one that is headed as a frequency.
    found = [each for each in found if is_plain(each.column.heading)] or found
    if len(found) > 1:
        first, second = (each.column.heading for each in found[:2])
        raise InputError(f"both column {first} and {second} could be the frequency. Keep one")
    return found[0] if found else None


def _is_numbered(table: Table, column: Column, names: Sequence[str]) -> bool:
    """Return whether a place has three or more different cells with digits, as a sweep has."""
    cells = set(zip(names, table.cells_of(column), strict=True))
    counts = Counter(name for name, cell in cells if re.search(r"\d", cell))
    return max(counts.values(), default=0) > 2


def _parse_cell(line: int, cell: str, unit: float) -> float:
    """Return the Hz of a cell such as `2,45 GHz` or `2,450,000,000`."""
    if grouped := _GROUPED.match(cell):
        cell = grouped[0].replace(grouped["mark"], "") + cell[grouped.end() :]
    cell = cell.replace(",", ".")
    value = text.parse_quantity(f"line {line}", cell, text.HERTZ)
    return value if cell[-1].isalpha() else value * unit


def _in_hertz(table: Table, column: Column, unit: float) -> tuple[Real, str]:
    """Return the frequencies, and the error for the first cell that is none. A cell's unit wins."""
    hertz, fault = column.numbers * unit, ""
    if not column.fault:
        return hertz, fault
    for row, (line, cell) in enumerate(zip(table.lines, table.cells_of(column), strict=True)):
        if np.isnan(hertz[row]) and not MISSING.fullmatch(cell):
            try:
                hertz[row] = _parse_cell(line, cell, unit)
            except InputError as error:
                fault = fault or str(error)
    return hertz, fault
