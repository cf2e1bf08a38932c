# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes a channel table as named arrays, in NumPy's .npz or MATLAB's .mat."""

import itertools
import re
from collections.abc import Sequence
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
from .frequencies import could_be_frequencies, is_plain, is_sweep, unit_of
from .heading import parse_heading
from .table import SAME_FREQUENCY, describe_skipped
from .table_text import MAX_ROWS, NAME_HEADING

# A reader of version 1 would take the rows at several frequencies for several measurements.
_VERSION_WITH_FREQUENCIES = 2
_MAX_BYTES = 500_000_000
# Every value is converted to a complex number of 16 bytes.
_MAX_VALUES = _MAX_BYTES // 16
_MATRIX_NAMES = ("channels", "channel", "h", "rows", "responses", "response")
_PART_NAMES = [
    (stem + real, stem + imaginary)
    for stem in ("", *(f"{name}_" for name in _MATRIX_NAMES))
    for real, imaginary in (("re", "im"), ("real", "imag"))
]
_OWN_VARIABLES = {"version", "place", "channels", "positions", "frequency"}
_ADVICE = (
    "Save `place`, with a name for each row, and `channels`, a complex matrix with a column for "
    "each element"
)
_ADVICE_ACROSS = (
    "Save `place` with P names, `frequency` with F values in Hz, and `channels` of shape (P, F, N)"
)

Arrays = dict[str, Any]


def read(file: StoredFile) -> tuple[ChannelTable, str]:
    """Return the table, and a warning about anything left out, which is empty if nothing is."""
    arrays = _load(file)
    with naming_file(file):
        version = np.ravel(arrays.get("version", VERSION))[:9].tolist()
        if version != [VERSION]:
            check_version(version[0] if len(version) == 1 else version, _VERSION_WITH_FREQUENCIES)
        names, rows, frequencies = _named_rows(arrays)
        positions = _find_positions(arrays, len(names))
        if rows.ndim == 3:
            owners = np.arange(len(names)).repeat(rows.shape[1])
            names, rows = [names[owner] for owner in owners], rows.reshape(len(owners), -1)
            positions = None if positions is None else positions[owners]
        is_whole = np.isfinite(rows).all(axis=1)
        if frequencies is not None:
            is_whole &= np.isfinite(frequencies)
        if not is_whole.any():
            raise InputError("it has no row with all of its values")
        table = ChannelTable(
            list(itertools.compress(names, is_whole)),
            rows[is_whole],
            None if positions is None else positions[is_whole],
            None if frequencies is None else frequencies[is_whole],
        )
    skipped = describe_skipped((np.flatnonzero(~is_whole) + 1).tolist(), "row")
    unused = _describe_unused(arrays) if frequencies is None else ""
    return table, ". ".join(filter(None, (skipped, unused)))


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


def _named_rows(arrays: Arrays) -> tuple[list[Any], Complex, Real | None]:
    """Return P names, their rows of shape (P, N) or (P, F, N), and each row's frequency in Hz."""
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
    axes = list(_find_frequencies(arrays).values())
    if rows.ndim == 2 and len(names) in rows.shape:
        sweeps = (each for each in axes if len(each) == len(names) and is_sweep(names, each))
        return names, rows if len(rows) == len(names) else rows.T, next(sweeps, None)
    rows = rows[None] if axes and rows.ndim == 2 and len(names) == 1 else rows
    for frequencies in axes if rows.ndim == 3 else ():
        if order := _order_of_axes(rows.shape, len(names), len(frequencies)):
            return names, rows.transpose(order), np.tile(frequencies, len(names))
    found = f"{len(names)} names, " + "".join(f"{len(each)} frequencies, " for each in axes[:1])
    advice = _ADVICE_ACROSS if rows.ndim > 2 else _ADVICE
    raise InputError(f"it has {found}and channels of shape {rows.shape}. {advice}")


def _find_frequencies(arrays: Arrays) -> dict[str, Real]:
    """Return each vector with a name such as `frequency` or `freq_ghz`, in Hz."""
    found = {}
    for key in sorted(arrays, key=lambda key: key != "frequency"):
        values, heading = arrays[key], parse_heading(key)
        is_real = isinstance(values, np.ndarray) and values.dtype.kind in "iuf"
        if is_real and np.squeeze(values).ndim == 1 and is_plain(heading):
            hertz = values.ravel().astype(float) * (unit_of(heading) or np.nan)
            if np.isfinite(hertz).any() and could_be_frequencies(heading, hertz):
                found[key] = hertz
    return found


def _describe_unused(arrays: Arrays) -> str:
    """Return a warning if a table that was read as flat has an array of several frequencies."""
    for key, hertz in _find_frequencies(arrays).items():
        known = hertz[np.isfinite(hertz)]
        if np.ptp(known) > SAME_FREQUENCY * np.abs(known).max():
            return (
                f"its array `{key[:40]}` is ignored, because it does not give each row's "
                "frequency, with several for a place"
            )
    return ""


def _order_of_axes(shape: tuple[int, ...], places: int, frequencies: int) -> tuple[int, ...]:
    """Return which axes are the places, the frequencies and the elements, if their lengths fit."""
    orders = itertools.permutations(range(3))
    fitting = [each for each in orders if (shape[each[0]], shape[each[1]]) == (places, frequencies)]
    # The documented order is taken at its word.
    if len(fitting) > 1 and fitting[0] != (0, 1, 2):
        raise InputError(
            f"the axes of its channels, {shape}, can't be told apart. {_ADVICE_ACROSS}"
        )
    return fitting[0] if fitting else ()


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
    return _file_of(path, table.places, table.rows, table.positions, table.frequencies)


def _file_of(
    path: Path,
    places: Sequence[str],
    rows: Complex,
    positions: Real | None,
    frequencies: Real | None,
) -> bytes:
    arrays: Arrays = {"version": VERSION, "place": np.array(places), "channels": rows}
    if positions is not None:
        arrays["positions"] = positions
    if frequencies is not None:
        arrays |= {"version": _VERSION_WITH_FREQUENCIES, "frequency": frequencies}
    if path.suffix.lower() == ".mat":
        # The names are saved as a column of cells, since a character matrix pads names with blanks.
        arrays["place"] = arrays["place"].astype(object)[:, None]
    return variables_as_bytes(arrays, path.suffix)


def with_rows_added(file: StoredFile, both: ChannelTable, new: ChannelTable) -> bytes:
    """Return the content of `both`, the file's table and `new`, unless that would lose data."""
    arrays, count = _load(file), len(both.rows) - len(new.rows)
    lost = set(arrays) - _OWN_VARIABLES
    if not lost:
        names, rows, frequencies = _named_rows(arrays)
        unread = {"positions": _find_positions(arrays, len(names)), "frequency": frequencies}
        lost = {key for key, value in unread.items() if key in arrays and value is None}
    if lost or rows.size != count * both.elements:
        raise InputError(
            f"{file}: adding a row would write it anew, and lose its other arrays or incomplete "
            "rows. Use a new table"
        )
    if rows.ndim == 2:
        return as_bytes(file.path, both)
    assert frequencies is not None
    step, grid = rows.shape[1], frequencies[: rows.shape[1]]
    (sweep,) = new.sweeps
    if len(sweep.rows) != step or np.abs(np.sort(grid) - sweep.frequencies).max() > 1e-3:
        raise InputError(
            f"{file}: all its places share {step} frequencies, and the new measurement has "
            "others. Use a new table"
        )
    cube = np.concatenate([rows, sweep.rows[None, grid.argsort().argsort()]])
    if len(names) > 1:
        order = _order_of_axes(_find_channels(arrays).shape, len(names), step)
        # Another order of the axes is kept only while their lengths tell them apart.
        cube = cube.transpose(np.argsort(order)) if len(set(cube.shape)) == 3 else cube
    positions = None if both.positions is None else both.positions[::step]
    return _file_of(file.path, both.places[::step], cube, positions, grid)
