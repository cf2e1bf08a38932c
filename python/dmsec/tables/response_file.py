# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the table of an array's measured response; docs/reference/arrays.md describes it."""

import os
from pathlib import Path

import numpy as np

from ..arrays import MeasuredArray
from ..errors import InputError
from ..storage.messages import warn_about
from .complex_columns import Pair, complex_values, find_pairs, in_degrees, pairs_in_turn
from .heading import Part
from .table import (
    Column,
    Table,
    check_one_frequency,
    columns_of,
    describe_skipped,
    open_table,
    parse_table,
)

# If neighbouring rows correlate less than this, interpolation is wrong by about 8 % or more.
_LEAST_CORRELATION = 0.5
# No real pattern falls from near its peak by this factor between neighbouring rows.
_MOST_JUMP = 5
# These words mark a logged carrier offset, which is in Hz too but may differ from row to row.
_OFFSETS = {"cfo", "offset", "error", "err", "drift", "shift", "doppler"}
_DIRECTIONS = {"angle", "theta", "phi", "az", "azimuth"}
_IGNORED_WORDS = {
    "index",
    "time",
    "timestamp",
    "temp",
    "temperature",
    "distance",
    "radius",
    "range",
}


def load_response(path: str | os.PathLike[str]) -> MeasuredArray:
    """Read a CSV table: the angle, then each element's value as a pair of columns.

    A pair is the real and the imaginary part or, if the header says so, magnitude and phase.
    Rows with missing values are skipped, with an InputWarning that counts them.

    Args:
        path: The file.

    Returns:
        The array, for `Scenario`.
    """
    with open_table(Path(path)) as content:
        table = parse_table(content)
        direction, pairs = _find_layout(table)
        angles, rows = in_degrees(direction), complex_values(pairs)
        used = [direction, *(column for pair in pairs for column in pair[:2])]
        is_missing = np.isnan([column.values for column in used])
        is_whole = ~is_missing.any(axis=0)
        if not is_whole.any():
            column = used[is_missing.sum(axis=1).argmax()].index + 1
            raise InputError(f"every row lacks a value, most often in column {column}")
        array = MeasuredArray(angles[is_whole], rows[is_whole])
    skipped = np.array(table.lines)[~is_whole].tolist()
    warn_about(path, describe_skipped(skipped), _describe_jumps(array), _describe_gaps(array))
    return array


def _find_layout(table: Table) -> tuple[Column, list[Pair]]:
    """Return the direction's column, and each element's pair of columns.

    The headings decide if they can. Otherwise the first column is the direction, and real and
    imaginary parts alternate after it.
    """
    pairs, others = find_pairs(table.columns)
    others = _without_settings(others)
    angles = columns_of(Part.ANGLE, others)
    unknown = [c for c in others if c not in angles and not c.heading.words & _IGNORED_WORDS]
    # One unknown column is ignored, but two may be an element whose headings we don't recognise.
    spare = [c for c in unknown if c.heading.part is not Part.MAGNITUDE or c.heading.numbers]
    if pairs and angles and len(spare) < 2:
        return _choose_direction(angles), pairs
    if pairs and len(unknown or others) == 1:
        return (unknown or others)[0], pairs

    columns = sorted([*others, *(c for pair in pairs for c in pair[:2])], key=lambda c: c.index)
    is_in_turn = len(columns) % 2 and angles in ([], columns[:1]) and len(columns) > 1
    if is_in_turn and not any(pair.is_polar for pair in pairs):
        in_turn = pairs_in_turn(columns[1:])
        is_text_between = any(text.index < columns[-1].index for text in table.texts)
        if set(pairs) <= set(in_turn) and (table.header or not is_text_between):
            return columns[0], in_turn
    for column in [*table.columns, *table.texts]:
        if column.fault and (column in others or not table.header):
            raise InputError(column.fault)
    unclear = f", and {spare[0].heading} is unclear" if pairs and spare else ""
    raise InputError(
        f"it has {len(table.columns)} columns of numbers{unclear}. Give the angle first, headed "
        "`angle`, then a pair of columns for each element, and nothing else"
    )


def _without_settings(columns: list[Column]) -> list[Column]:
    """Return the columns without the frequency, and without any angle that is constant."""
    check_one_frequency(column for column in columns if not column.heading.words & _OFFSETS)
    still = [c for c in columns_of(Part.ANGLE, columns) if not c.span and len(columns) > 1]
    return [c for c in columns if c.heading.part is not Part.FREQUENCY and c not in still]


def _choose_direction(angles: list[Column]) -> Column:
    """Return the column that holds the direction.

    If several angles vary, exactly one of them must have a heading that names a direction. That
    column must have a different value in every row.
    """
    moving = [c for c in angles if np.ptp(in_degrees(c)[~np.isnan(c.numbers)]) > 1]
    named = [column for column in moving if column.heading.words & _DIRECTIONS]
    if len(angles) == 1 or len(moving) == 1:
        return (moving or angles)[0]
    if len(named) == 1 and len(np.unique(named[0].values)) == len(named[0].values):
        return named[0]
    first, second = (moving or angles)[:2]
    raise InputError(
        f"columns {first.heading} and {second.heading} both vary. Keep the rows of one cut, in "
        "which only one angle changes"
    )


def _describe_jumps(array: MeasuredArray) -> str:
    angles, rows = array.table
    sizes = np.linalg.norm(rows, axis=1)
    weaker, stronger = np.sort([sizes[:-1], sizes[1:]], axis=0)
    jumps = np.flatnonzero((stronger > 0.7) & (stronger > _MOST_JUMP * weaker))
    if not len(jumps):
        return ""
    return (
        f"the level jumps between the rows at {angles[jumps[0]]:g} and {angles[jumps[0] + 1]:g} "
        "degrees. If one is a fault, or marks missing values with a number, empty its cells: the "
        "strongest row sets the scale of all"
    )


def _describe_gaps(array: MeasuredArray) -> str:
    angles, rows = array.table
    if array.field.wraps:
        angles, rows = np.append(angles, angles[0] + 360), np.vstack([rows, rows[0]])
    sizes = np.linalg.norm(rows, axis=1)
    products = sizes[1:] * sizes[:-1]
    overlaps = np.abs((rows[1:] * rows[:-1].conj()).sum(axis=1))
    # Weak rows are ignored, because noise alone lowers their correlation.
    gaps = np.flatnonzero((overlaps < _LEAST_CORRELATION * products) & (products > 0.1))
    if not len(gaps):
        return ""
    others = f", and so are {len(gaps) - 1} more pairs" * (len(gaps) > 1)
    return (
        f"the rows at {angles[gaps[0]]:g} and {angles[gaps[0] + 1]:g} degrees are too unlike to "
        f"interpolate between{others}. Don't trust results there, or measure more angles"
    )
