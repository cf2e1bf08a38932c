# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes channel tables as CSV, .npz or .mat; see docs/reference/formats.md."""

import fcntl
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import ChannelTable
from ..errors import InputError
from ..ndarrays import Complex
from ..storage import variables
from ..storage.messages import warn_about
from ..storage.overwrites import forget
from ..storage.staged import StagedFile
from ..storage.stored import on_disk
from . import channel_arrays, channel_csv

# These suffixes are refused, because the programs that own them could not open our CSV text.
_OTHER_FORMATS = {".xlsx", ".xls", ".ods", ".npy", ".h5", ".json"}


def load_channels(path: str | os.PathLike[str]) -> ChannelTable:
    """Read a channel table from a CSV, `.npz` or `.mat` file.

    A CSV table has a header, and then a row for each measurement: `place`, optionally `x`, `y`
    and `z`, and `re0,im0,re1,im1,…`. The other two formats hold `place`, with R names, and a
    complex matrix of shape (R, N).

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
    StagedFile(path, overwrite=True).write(_as_bytes(Path(path), table))


def check_appendable(path: str | os.PathLike[str], place: str, elements: int) -> None:
    """Raise any error that `append_channel` would raise, so that no sounding is made in vain."""
    _with_row_added(Path(path), place, np.full(elements, 1 + 1j), None)
    StagedFile(path, overwrite=True)


def append_channel(
    path: str | os.PathLike[str],
    place: str,
    row: ArrayLike,
    position: Sequence[float] | None = None,
) -> int:
    """Add a row to a new or existing table, and return how many rows the place then has.

    A CSV table is parsed again before it replaces the old file, and any failure leaves the old file
    unchanged. Processes that append at the same time take turns.
    """
    path = Path(path)
    with _waiting_for_lock(path.resolve().parent):
        content, count = _with_row_added(path, place, np.asarray(row, complex), position)
        StagedFile(path, overwrite=True).write(content, keep_mode=True)
    return count


def _with_row_added(
    path: Path, place: str, row: Complex, position: Sequence[float] | None
) -> tuple[bytes, int]:
    """Return the file's content with one more row, and how many rows the place then has."""
    channel_csv.check_new_name(place)
    new = ChannelTable([place], [row], None if position is None else [position])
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
    content = file_format.with_row_added(file, old, new)
    forget(path)
    return content, old.places.count(new.places[0]) + 1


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
