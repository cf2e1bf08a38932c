# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes a channel table as named arrays, in NumPy's .npz or MATLAB's .mat."""

import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import ChannelTable
from ..errors import InputError
from ..ndarrays import Complex, Real
from ..storage.messages import check_version, naming_file
from ..storage.stored import StoredFile
from ..storage.variables import read_variables, variables_as_bytes
from .channel_csv import VERSION
from .table import describe_skipped
from .table_text import MAX_ROWS, NAME_HEADING

_MAX_BYTES = 500_000_000
# Every value is converted to a complex number of 16 bytes.
_MAX_VALUES = _MAX_BYTES // 16
_MATRIX_NAMES = ("channels", "channel", "h", "rows", "responses", "response")
_PART_NAMES = [
    (stem + real, stem + imaginary)
    for stem in ("", *(f"{name}_" for name in _MATRIX_NAMES))
    for real, imaginary in (("re", "im"), ("real", "imag"))
]
_OWN_VARIABLES = {"version", "place", "channels", "positions"}
_ADVICE = (
    "Save `place`, with a name for each row, and `channels`, a complex matrix with a column for "
    "each element"
)

Arrays = dict[str, Any]


def read(file: StoredFile) -> tuple[ChannelTable, str]:
    """Return the table, and a warning about skipped rows, which is empty if there are none."""
    arrays = _load(file)
    with naming_file(file):
        version = np.ravel(arrays.get("version", VERSION))[:9].tolist()
        check_version(version[0] if len(version) == 1 else version, VERSION)
        names, rows = _named_rows(arrays)
        positions = _find_positions(arrays, len(rows))
        is_whole = np.isfinite(rows).all(axis=1)
        if not is_whole.any():
            raise InputError("it has no row with all of its values")
        table = ChannelTable(
            list(itertools.compress(names, is_whole)),
            rows[is_whole],
            None if positions is None else positions[is_whole],
        )
    return table, describe_skipped((np.flatnonzero(~is_whole) + 1).tolist(), "row")


def _load(file: StoredFile) -> Arrays:
    """Return the file's arrays. The fields of a MATLAB struct count as arrays too."""
    arrays: Arrays = {}
    for name, value in read_variables(file, _MAX_BYTES).items():
        if fields := isinstance(value, np.ndarray) and value.dtype.names:
            arrays |= {key: _struct_field(value[key]) for key in fields}
        else:
            arrays[name] = value
    return arrays


def _struct_field(values: Any) -> Any:
    """Return one field of a struct, or of a struct array with an entry for each row."""
    if values.size == 1 or values.dtype != object:
        return _unwrapped(values)
    entries = [np.squeeze(each) for each in values.ravel()]
    return np.array(entries) if len({each.shape for each in entries}) == 1 else values


def _unwrapped(value: Any) -> Any:
    """Return the item of a MATLAB cell or NumPy array of size 1, and any other value unchanged."""
    while isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return value


def _named_rows(arrays: Arrays) -> tuple[list[Any], Complex]:
    keys = sorted(
        filter(NAME_HEADING.fullmatch, arrays), key=lambda key: "place" not in key.lower()
    )
    if not keys:
        raise InputError(f"it has no array `place`, only {', '.join(arrays)[:80]!r}. {_ADVICE}")
    if (count := np.size(arrays[keys[0]])) > MAX_ROWS:
        raise InputError(f"it has {count:,} names, and the limit is {MAX_ROWS:,} rows")
    names = list(map(_unwrapped, np.ravel(arrays[keys[0]]).tolist()))
    names = [name.decode(errors="replace") if isinstance(name, bytes) else name for name in names]
    rows = np.atleast_2d(_find_channels(arrays))
    if rows.ndim == 2 and len(names) in rows.shape:
        return names, rows if len(rows) == len(names) else rows.T
    raise InputError(f"it has {len(names)} names, and channels of shape {rows.shape}. {_ADVICE}")


def _find_channels(arrays: Arrays) -> Complex:
    """Return the channels: a complex array, or else separate real and imaginary parts.

    Among several complex arrays, the channels must have one of the usual names.
    """
    numeric = {
        key.lower(): np.squeeze(value)
        for key, value in arrays.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc"
    }
    complex_keys = [key for key, value in numeric.items() if np.iscomplexobj(value)]
    named = [key for key in _MATRIX_NAMES if key in numeric]
    if len(keys := [key for key in named if key in complex_keys] or complex_keys) == 1:
        _check_size(numeric[keys[0]].size)
        return numeric[keys[0]].astype(complex, copy=False)
    if keys:
        raise InputError(f"both {keys[0]} and {keys[1]} could be the channels. {_ADVICE}")
    for real, imaginary in _PART_NAMES:
        numbers = sorted(
            int(key[len(real) :]) for key in numeric if re.fullmatch(rf"{real}\d+", key)
        )
        suffixes = [""] if real in numeric else list(map(str, numbers))
        parts = [
            numeric.get(part + suffix, 0.0) for suffix in suffixes for part in (real, imaginary)
        ]
        if parts and len({np.shape(part) for part in parts}) == 1 and np.ndim(parts[0]):
            _check_size(np.size(parts[0]) * len(suffixes))
            values = np.array(parts, float)
            return np.squeeze(np.moveaxis(values[::2] + 1j * values[1::2], 0, -1))
    # A real matrix is refused, since it may hold magnitudes or alternating real and imaginary
    # parts.
    cause = f"its array `{named[0]}` is real-valued" if named else "it has no complex array"
    raise InputError(f"{cause}. {_ADVICE}")


def _check_size(values: int) -> None:
    if values > _MAX_VALUES:
        raise InputError(f"its channels have {values:,} values, and the limit is {_MAX_VALUES:,}")


def _find_positions(arrays: Arrays, count: int) -> Real | None:
    """Return the rows' positions, shape (count, 3), or None if the file has none.

    An array of another shape is ignored, since it may hold the positions of the elements.
    """
    by_name = {key.lower(): value for key, value in arrays.items()}
    for keys in (["positions"], ["position"], ["x", "y", "z"]):
        parts = [np.squeeze(by_name.get(key, "")) for key in keys]
        if all(part.dtype.kind in "iuf" and part.size * len(keys) == 3 * count for part in parts):
            matrix = np.atleast_2d(
                np.squeeze(np.stack([p.reshape(parts[0].shape) for p in parts], -1))
            )
            if matrix.shape in ((count, 3), (3, count)):
                return matrix if len(matrix) == count else matrix.T
    return None


def as_bytes(path: Path, table: ChannelTable) -> bytes:
    """Return a whole file, in the format of `path`'s suffix."""
    arrays: Arrays = {"version": VERSION, "place": np.array(table.places), "channels": table.rows}
    if table.positions is not None:
        arrays["positions"] = table.positions
    if path.suffix.lower() == ".mat":
        # The names are saved as a column of cells, since a character matrix pads names with blanks.
        arrays["place"] = arrays["place"].astype(object)[:, None]
    return variables_as_bytes(arrays, path.suffix)


def with_row_added(file: StoredFile, old: ChannelTable, new: ChannelTable) -> bytes:
    """Return the file's content with `new`'s one row added, unless rewriting would lose data."""
    arrays = _load(file)
    kept = _OWN_VARIABLES - {"positions"} if old.positions is None else _OWN_VARIABLES
    if set(arrays) - kept or np.size(arrays["place"]) != len(old.places):
        raise InputError(
            f"{file}: adding a row would write it anew, and lose its other arrays or incomplete "
            "rows. Use a new table"
        )
    positions = None
    if old.positions is not None or new.positions is not None:
        positions = np.full((len(old.rows) + 1, 3), np.nan)
        positions[:-1] = np.nan if old.positions is None else old.positions
        positions[-1:] = np.nan if new.positions is None else new.positions
    both = ChannelTable([*old.places, *new.places], np.vstack([old.rows, new.rows]), positions)
    return as_bytes(file.path, both)
