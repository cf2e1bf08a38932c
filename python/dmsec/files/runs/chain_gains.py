# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes receive calibrations, which give each receive chain's complex gain."""

import os
import re
import warnings
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, RadioWarning, check_number
from ...ndarrays import Complex
from ...storage.text import read_text
from ...tables.complex_columns import Pair, complex_values, with_default_units
from ...tables.heading import Part, Unit
from ...tables.table import Column, Table, check_version_line, columns_of, open_table, parse_table
from .calibration_file import load_calibration

# Gains are given as a file, as a complex number for each chain, or as None for equal chains.
ChainGains: TypeAlias = str | os.PathLike[str] | ArrayLike | None

FORMAT = "gr-dmsec receive calibration"
VERSION = 1

_MAX_BYTES = 1_000_000
_MOST_GAIN_DB = 60
# If the chains' delays differ by more samples than this, a wideband signal no longer looks like one
# plane wave.
_MOST_SKEW = 0.5
_CHANNEL = re.compile(r"ch|element|ant|port|index|rx|kanal|canal|n$|#$", re.IGNORECASE)
_DECIBELS = Unit("", in_db=True)
_ADVICE = "Give a row for each channel, under the header channel,gain_db,phase_deg"


def load_chain_gains(calibration: ChainGains, elements: int) -> Complex:
    """Return the factor by which each receive chain multiplies its signal, shape (N,)."""
    if calibration is None:
        return np.ones(elements, complex)
    if isinstance(calibration, str | os.PathLike):
        name, gains = os.fspath(calibration), _read_gains(Path(calibration))
    else:
        name, gains = "calibration", _checked_gains(calibration)
    if len(gains) != elements:
        raise InputError(f"{name}: it has {len(gains)} chains, and the array has {elements}")
    return gains


def chain_gains_as_bytes(gains: Complex) -> bytes:
    """Return the gains as a CSV table, in dB and degrees."""
    rows = (
        f"{channel},{20 * np.log10(abs(gain)):.4f},{np.angle(gain, deg=True):.3f}"
        for channel, gain in enumerate(gains)
    )
    lines = [f"# {FORMAT} version {VERSION}", "channel,gain_db,phase_deg", *rows, ""]
    return "\n".join(lines).encode()


def _checked_gains(values: ArrayLike) -> Complex:
    try:
        gains = np.array(values, complex)
        if gains.ndim == 1 and np.isfinite(gains).all() and gains.all():
            return gains
    except (TypeError, ValueError):
        pass
    raise InputError("calibration: give a file, or a finite, non-zero complex gain for each chain")


def _read_gains(path: Path) -> Complex:
    if read_text(path, _MAX_BYTES).lstrip().startswith("{"):
        calibration = load_calibration(path)
        if (skew := np.ptp(calibration.delays) if len(calibration.delays) else 0) > _MOST_SKEW:
            message = f"{path}: its delays, up to {skew:.1f} samples apart, are not corrected"
            warnings.warn(message, RadioWarning, stacklevel=3)
        return calibration.gains
    with open_table(path) as content:
        check_version_line(content, FORMAT, VERSION)
        return _from_table(parse_table(content))


def _from_table(table: Table) -> Complex:
    pair, others = _find_layout(table)
    parts = "gain or its phase" if pair.is_polar else "real or its imaginary part"
    gains = complex_values([pair])[:, 0]
    with np.errstate(divide="ignore"):
        gains_db = 20 * np.log10(np.abs(gains))
    for line, first, second, gain_db in zip(
        table.lines, pair.first.values, pair.second.values, gains_db, strict=True
    ):
        if np.isnan([first, second]).any():
            raise InputError(f"line {line} lacks its {parts}")
        check_number(f"line {line}: gain", round(gain_db, 9), -_MOST_GAIN_DB, _MOST_GAIN_DB, "dB")
    if (column := _channel_column(others, bool(table.header))) is None:
        return gains
    refusal = f"number its {len(gains)} rows as channels 0 to {len(gains) - 1}, each once"
    return gains[column.row_order(f"{refusal}. {_ADVICE}")]


def _find_layout(table: Table) -> tuple[Pair, list[Column]]:
    """Return the gains' pair of columns, and the columns that may number the channels.

    Without a header, the last two columns are the gain and the phase. A gain with no unit is in dB,
    and its phase with no unit is in degrees.
    """
    columns = table.columns
    if not table.header:
        if len(columns) not in (2, 3):
            raise InputError(f"it has {len(columns)} columns of numbers and no header. {_ADVICE}")
        pair = with_default_units(Pair(columns[-2], columns[-1]), _DECIBELS)
        return pair, [*columns[:-2], *(c for c in table.texts if c.index < columns[-2].index)]
    named = {part: columns_of(part, columns) for part in Part}
    sizes = named[Part.MAGNITUDE]
    gains = [c for c in sizes if "gain" in c.heading.words or (c.heading.unit or Unit("")).in_db]
    found = {"gain": gains or sizes, "phase": named[Part.PHASE] or named[Part.ANGLE]}
    is_polar = all(found.values()) or not (named[Part.REAL] or named[Part.IMAGINARY])
    if not is_polar:
        found = {part.value: named[part] for part in (Part.REAL, Part.IMAGINARY)}
    for meaning, candidates in found.items():
        if len(candidates) != 1:
            raise InputError(
                f"its header has {len(candidates)} columns for the {meaning}. {_ADVICE}"
            )
    (first,), (second,) = found.values()
    pair = Pair(first, second, is_polar)
    if gains and is_polar:
        pair = with_default_units(pair, _DECIBELS)
    elif is_polar and not first.heading.unit:
        raise InputError(f"column {first.heading}: add [dB] or [linear] to its heading")
    return pair, named[Part.OTHER] + table.texts


def _channel_column(columns: list[Column], has_header: bool) -> Column | None:
    named = [column for column in columns if not has_header or _CHANNEL.match(column.heading.text)]
    if len(named) > 1:
        raise InputError(f"it has {len(named)} columns for the channel. {_ADVICE}")
    # A spare column that counts the rows gives their order, whatever its heading is.
    for column in columns:
        counts = np.sort(column.numbers) - np.arange(len(column.numbers))
        if (counts == 0).all() or (counts == 1).all():
            named.append(column)
    return named[0] if named else None
