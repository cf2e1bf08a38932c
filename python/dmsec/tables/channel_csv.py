# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes a channel table as text: a place, its position, a frequency and the values."""

import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..arrays import ChannelTable
from ..errors import InputError
from ..ndarrays import Real
from ..storage import text
from ..storage.csv_text import as_text, unescaped
from ..storage.messages import check_version
from ..storage.stored import StoredFile
from .complex_columns import Pair, complex_values, find_pairs, pairs_in_turn
from .frequencies import FrequencyColumn, find_frequencies
from .heading import Part
from .table import Column, Table, check_one_frequency, describe_skipped, open_table, parse_table
from .table_text import NAME_HEADING, count_numbers, describe_comments

# A table with no version line is of version 1, so that a file can begin with its header.
VERSION = 1
_TOTAL = re.compile(r"(grand )?total|sum", re.IGNORECASE)
_VERSION_LINE = re.compile(r"^\W*gr-dmsec channel table, version (\S{1,20})", re.MULTILINE)
_AXIS = re.compile(r"\W*(?:pos(?:ition)?[ _]?)?([xyz])(?:[ _(\[]+(km|m|cm|mm))?\W*", re.IGNORECASE)
_JOINERS = "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"
_ADVICE = "Head its columns place,re0,im0,re1,im1 and so on, with x,y,z after the place if you like"


class _Layout(NamedTuple):
    """The roles of the columns. `axes` maps 0, 1 or 2 to a column and the metres in its unit."""

    place: Column
    axes: dict[int, tuple[Column, float]]
    pairs: list[Pair]
    names: list[str]
    frequency: FrequencyColumn | None


def read(file: StoredFile) -> tuple[ChannelTable, str]:
    """Return the table, and a warning about anything left out or doubtful, or "" if nothing is."""
    with open_table(file.path) as content:
        table, lacks = _parse_channels(content)
    return table, ". ".join(filter(None, (lacks, _describe_code_page(file, table))))


def _parse_channels(content: str) -> tuple[ChannelTable, str]:
    if stated := _VERSION_LINE.search(content[:10_000]):
        check_version(int(stated[1]) if stated[1].isdecimal() else stated[1], VERSION)
    table = parse_table(content, has_names=True)
    layout = _find_layout(table)
    names = np.array(layout.names, object)
    rows = complex_values(layout.pairs)
    is_whole = np.isfinite(rows).all(axis=1) & (names != "")
    if layout.frequency:
        is_whole &= np.isfinite(layout.frequency.hertz)
    if not is_whole.any():
        raise InputError("every row lacks its place or one of its values")
    if len(rows) > 2 and _TOTAL.fullmatch(names[-1]):
        raise InputError(
            f"line {table.lines[-1]} is a spreadsheet's total, and no place. Remove it"
        )
    positions = np.full((len(rows), 3), np.nan)
    for axis, (column, metres) in layout.axes.items():
        positions[:, axis] = column.numbers * metres
    channels = ChannelTable(
        names[is_whole].tolist(),
        rows[is_whole],
        positions[is_whole] if layout.axes else None,
        layout.frequency.hertz[is_whole] if layout.frequency else None,
    )
    skipped = describe_skipped(np.array(table.lines)[~is_whole].tolist())
    lacks = (skipped, _describe_comments(table, layout), _describe_gap(layout.pairs))
    return channels, ". ".join(filter(None, lacks))


def _describe_comments(table: Table, layout: _Layout) -> str:
    """Return a warning if a comment seems to be a row with a name such as `#3`."""
    # A row may lack some of its values, but still has more numbers than a remark.
    fewest = max(len(layout.pairs) + 1, 4)
    rows = (cells for _, cells in table.commented if count_numbers(cells) >= fewest)
    return describe_comments(list(dict.fromkeys(cells[0] for cells in rows)))


def _describe_code_page(file: StoredFile, table: ChannelTable) -> str:
    """Return a warning if a name's letters depend on a code page, which no file states."""
    doubtful = next((name for name in table.names if not name.isascii()), None)
    if doubtful is None or text.encoding_of(file.read(file.size)) != text.CODE_PAGE:
        return ""
    return (
        f"it is not UTF-8, so names such as {doubtful[:40]!r} were read as Western European "
        "text. If they are wrong, save it as UTF-8"
    )


def _describe_gap(pairs: list[Pair]) -> str:
    """Return a warning if the headings skip a number, since every later element then shifts."""
    numbers = [pair.first.heading.numbers for pair in pairs]
    steps = np.diff([each[0] for each in numbers if len(each) == 1])
    if len(steps) < len(pairs) - 1 or 1 not in steps or steps.max() == 1:
        return ""
    gap = int(np.argmax(steps > 1))
    return (
        f"column {pairs[gap + 1].first.heading} follows {pairs[gap].first.heading}, so an element "
        f"may be missing. It is read as {len(pairs)} elements"
    )


def _find_layout(table: Table) -> _Layout:
    everything = sorted([*table.columns, *table.texts], key=lambda column: column.index)
    named = [column for column in everything if NAME_HEADING.fullmatch(column.heading.text)]
    named.sort(key=lambda column: "place" not in column.heading.words)
    # If no heading marks the names, a first column of text holds them.
    places = named or [column for column in everything[:1] if column.fault]
    if not places or not table.header:
        raise InputError(f"it has no column headed `place`. {_ADVICE}")
    axes = {
        "xyz".index(match[1].lower()): (column, text.METRES[(match[2] or "m").lower()])
        for column in everything
        if (match := _AXIS.fullmatch(column.heading.text))
    }
    known = [*places, *(column for column, _ in axes.values())]
    pairs, others = find_pairs([column for column in table.columns if column not in known])
    # An export of fixed width pads its names with NULs.
    names = [unescaped(cell.rstrip("\0")) for cell in table.cells_of(places[0])]
    texts = [column for column in table.texts if column not in known]
    if not (frequency := find_frequencies(table, [*others, *texts], names)):
        check_one_frequency(others)
    unclear = [c for c in others if c.heading.part is Part.OTHER and c.heading.numbers]
    if not pairs and len(unclear) >= 4 and len(unclear) % 2 == 0:
        return _Layout(places[0], axes, pairs_in_turn(unclear), names, frequency)
    # One unknown column is ignored, but two may be an element whose headings we don't recognise.
    if not pairs or len(unclear) > 1:
        doubt = f"column {unclear[0].heading} is unclear" if unclear else "it has no complex values"
        raise InputError(f"{doubt}. {_ADVICE}")
    return _Layout(places[0], axes, pairs, names, frequency)


def check_new_name(place: object) -> None:
    """Refuse a name for a new row if a table or the command line would alter the name."""
    # Many writing systems use combining marks for vowels, and joiners to shape letters. `\w`
    # matches neither, so both are replaced by a letter for this check.
    letters = "".join(
        "a" if index and (unicodedata.category(each)[0] == "M" or each in _JOINERS) else each
        for index, each in enumerate(place if isinstance(place, str) else "")
    )
    if not re.fullmatch(r"[\w(+-]([\w ()+./@°'-]*[\w).°'])?", letters):
        raise InputError(
            f"place: {place!r:.60} can't be a name in a table. Use letters, digits, blanks and "
            "_ - + . ( ), and begin with a letter or a digit"
        )


def as_bytes(table: ChannelTable) -> bytes:
    """Return the content of a whole file, with enough digits to read the numbers back exactly."""
    leading = [] if table.positions is None else ["x", "y", "z"]
    parts = (f"{part}{element}" for element in range(table.elements) for part in ("re", "im"))
    values = table.rows.view(float)
    if table.frequencies is not None:
        leading.append("frequency")
        values = np.column_stack([table.frequencies, values])
    if table.positions is not None:
        values = np.hstack([table.positions, values])
    rows = zip(table.places, values.tolist(), strict=True)
    lines = ([name, *map(_cell, numbers)] for name, numbers in rows)
    return as_text([["place", *leading, *parts], *lines]).encode()


def with_rows_added(file: StoredFile, both: ChannelTable, new: ChannelTable) -> bytes:
    """Return the file's content with `new` appended in its own layout, which must give `both`."""
    with open_table(file.path) as content:
        table = parse_table(content, has_names=True)
    layout = _find_layout(table)
    numbers: dict[int, Real] = {}
    for pair, values in zip(layout.pairs, new.rows.T, strict=True):
        numbers |= {pair.first.index: values.real, pair.second.index: values.imag}
    if new.positions is not None:
        if len(layout.axes) < 3:
            raise InputError(f"{file}: it has no columns x, y and z for the position")
        for axis, (column, metres) in layout.axes.items():
            numbers[column.index] = new.positions[:, axis] / metres
    if layout.frequency and new.frequencies is not None:
        numbers[layout.frequency.column.index] = new.frequencies / layout.frequency.unit
    point = "," if "," in "".join(table.cells_of(layout.pairs[0].first)) else "."
    cells = {
        index: [str(_cell(value)).replace(".", point) for value in values.tolist()]
        for index, values in numbers.items()
    }
    cells[layout.place.index] = list(new.places)
    empty = ["nan" if table.divider == " " else ""] * len(new.rows)
    rows = zip(*(cells.get(index, empty) for index in range(max(cells) + 1)), strict=True)

    ending = "\r\n" if "\r\n" in content else "\n"
    content += ending * (not content.endswith(("\n", "\r"))) + as_text(rows, table.divider, ending)
    with suppress(InputError, UnicodeError):
        if _parse_channels(content)[0] == both:
            return content.encode(text.encoding_of(file.read(file.size)))
    raise InputError(
        f"{file}: a row for {new.places[0]!r} can't be added in its layout. Use a new table, or "
        "one with plain columns place,re0,im0,re1,im1 and so on"
    )


def _cell(value: float) -> float | str:
    return "" if np.isnan(value) else value + 0.0
