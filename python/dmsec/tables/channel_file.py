# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes channel tables as CSV, .npz or .mat; see docs/reference/formats.md."""

import fcntl
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import ChannelTable
from ..errors import InputError
from ..storage import variables
from ..storage.messages import warn_about
from ..storage.overwrites import forget
from ..storage.staged import StagedFile
from ..storage.stored import on_disk
from . import channel_arrays, channel_csv
from .frequencies import is_sweep

# These suffixes are refused, because the programs that own them could not open our CSV text.
_OTHER_FORMATS = {".xlsx", ".xls", ".ods", ".npy", ".h5", ".json"}


def load_channels(path: str | os.PathLike[str]) -> ChannelTable:
    """Read a channel table from a CSV, `.npz` or `.mat` file.

    A CSV table has a header, and then a row for each measurement: `place`, optionally `x`, `y`
    and `z`, and `re0,im0,re1,im1,…`. The other two formats hold `place`, with R names, and a
    complex matrix of shape (R, N). A column or array `frequency` gives each row's frequency, in Hz
    unless its name has a unit. The matrix may then have the shape (places, frequencies, N).

    Args:
        path: The file. Its suffix gives the format.

    Returns:
        The table, for `Scenario(channels=...)`.

    Raises:
        InputError: If the file can't be read. The message names the cause.

    Warns:
        InputWarning: If rows with missing values were skipped, or two names are nearly the same.
    """
    file = Path(path)
    read = channel_arrays.read if _is_binary(file) else channel_csv.read
    table, skipped = read(on_disk(file))
    warn_about(path, skipped, _describe_similar_names(table))
    return table


def _describe_similar_names(table: ChannelTable) -> str:
    """Return a warning if a typing error may have split one place into two."""
    seen: dict[str, str] = {}
    for name in table.names:
        if (other := seen.setdefault(name.casefold().strip(".,;*'\""), name)) != name:
            return f"{other!r} and {name!r} count as two places. If they are one, spell them alike"
    return ""


def write_channels(path: str | os.PathLike[str], table: ChannelTable) -> None:
    """Write or replace a whole table, in the format that its suffix names."""
    StagedFile(path, overwrite=True).write(_as_bytes(Path(path), table.source))


def check_appendable(
    path: str | os.PathLike[str], place: str, elements: int, has_frequencies: bool = False
) -> None:
    """Raise the errors that `append_channel` would raise, so that no sounding is made in vain."""
    rows = np.full((1, elements), 1 + 1j)
    channel_csv.check_new_name(place)
    _with_rows_added(Path(path), ChannelTable([place], rows), is_trial_sweep=has_frequencies)
    StagedFile(path, overwrite=True)


def append_channel(
    path: str | os.PathLike[str],
    place: str,
    row: ArrayLike,
    position: Sequence[float] | None = None,
    frequencies: ArrayLike | None = None,
) -> int:
    """Add a measurement to a new or existing table, and return how many the place then has.

    `row` has the shape (N,), or (F, N) with F `frequencies` in Hz. A table's measurements either
    all have frequencies, or none has. A CSV table is parsed again before it replaces the old file,
    and any failure leaves the old file unchanged. Processes that append at once take turns.
    """
    channel_csv.check_new_name(place)
    path, count = Path(path), 1 if frequencies is None else np.size(frequencies)
    rows = np.asarray(row, complex)[None] if frequencies is None else row
    positions = None if position is None else [position] * count
    new = ChannelTable([place] * count, rows, positions, frequencies)
    if frequencies is not None:
        new = _one_sweep(new)
    with _waiting_for_lock(path.resolve().parent):
        content, count = _with_rows_added(path, new)
        StagedFile(path, overwrite=True).write(content, keep_mode=True)
    return count


def _one_sweep(new: ChannelTable) -> ChannelTable:
    """Return the rows by rising frequency, if a reader will take them for one measurement."""
    if new.frequencies is None or not is_sweep(new.places, new.frequencies):
        raise InputError(
            "frequencies: they are so few and so close that they would be read back as one. Give "
            "more of them, or one row without frequencies"
        )
    if len(set(new.frequencies.tolist())) < len(new.rows):
        raise InputError("frequencies: a measurement has each of its frequencies once")
    order = np.argsort(new.frequencies)
    return ChannelTable(new.places, new.rows[order], new.positions, new.frequencies[order])


def _with_rows_added(
    path: Path, new: ChannelTable, is_trial_sweep: bool = False
) -> tuple[bytes, int]:
    """Return the file's content with one more measurement, and how many the place then has.

    A trial sweep stands for rows with frequencies that are not yet known, and takes the table's.
    """
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return _as_bytes(path, new), 1
    # Appending loses no data, so a command may append to a table that the command also reads.
    forget(path)
    file = on_disk(path)
    if not os.access(path, os.W_OK):
        raise InputError(f"{path}: you may not write to it")
    file_format = channel_arrays if _is_binary(path) else channel_csv
    old = file_format.read(file)[0]
    if old.elements != new.elements:
        raise InputError(
            f"{path}: its rows have {old.elements} elements, and the new row has {new.elements}. "
            "Use another table for this array"
        )
    if bool(old.sweeps) != (is_trial_sweep or bool(new.sweeps)):
        has, lacks = ("have", "has none") if old.sweeps else ("have no", "has them")
        raise InputError(
            f"{path}: its rows {has} frequencies, and the new measurement {lacks}. Use another "
            "table for it"
        )
    if is_trial_sweep:
        grid = max((sweep.frequencies for sweep in old.sweeps), key=len)
        new = ChannelTable(new.places * len(grid), new.rows.repeat(len(grid), 0), None, grid)
    both = _joined(old, new)
    if not is_trial_sweep and _grids(both) != _grids(old) + _grids(new):
        raise InputError(
            f"{path}: the new frequencies of {new.places[0]!r} could not be told from its earlier "
            "ones. Measure at the same frequencies, or use another name"
        )
    content = file_format.with_rows_added(file, both, new)
    forget(path)
    return content, ([sweep.place for sweep in both.sweeps] or both.places).count(new.places[0])


def _joined(*tables: ChannelTable) -> ChannelTable:
    positions = None
    if any(each.positions is not None for each in tables):
        positions = np.vstack(
            [
                np.full((len(t.rows), 3), np.nan) if t.positions is None else t.positions
                for t in tables
            ]
        )
    frequencies = [each.frequencies for each in tables if each.frequencies is not None]
    return ChannelTable(
        [place for each in tables for place in each.places],
        np.vstack([each.rows for each in tables]),
        positions,
        np.concatenate(frequencies) if frequencies else None,
    )


def _grids(table: ChannelTable) -> Counter[tuple[str, bytes]]:
    return Counter((sweep.place, sweep.frequencies.tobytes()) for sweep in table.sweeps)


def _is_binary(path: Path) -> bool:
    return path.suffix.lower() in variables.SUFFIXES


def _as_bytes(path: Path, table: ChannelTable) -> bytes:
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{path}: a channel table is .csv, .npz or .mat. Give it such a name")
    return channel_arrays.as_bytes(path, table) if _is_binary(path) else channel_csv.as_bytes(table)


@contextmanager
def _waiting_for_lock(folder: Path) -> Iterator[None]:
    """Wait for a lock on the table's folder, since the table's own file is replaced.

    Some network file systems have no locks, and the block then runs without one.
    """
    descriptor = None
    try:
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)
