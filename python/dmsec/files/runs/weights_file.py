# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes a precoder's weights as a MATLAB, NumPy or CSV file."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays.base import MAX_ELEMENTS
from ...errors import InputError
from ...ndarrays import Complex
from ...precoding import Precoder
from ...storage import variables
from ...storage.csv_text import as_text
from ...storage.messages import check_version, naming_file, warn_about
from ...storage.staged import StagedFile
from ...storage.stored import on_disk
from ...tables.table import Table, check_version_line, open_table, parse_table

FORMAT = "gr-dmsec weights"
VERSION = 1

# A MATLAB workspace may hold much else beside the weights.
_MAX_BYTES = 200_000_000
_MAX_TEXT_BYTES = 20_000_000
_MAX_COLUMNS = 4096
# Rounding the weights to a few digits changes their total power by less than this share.
_ROUNDING = 0.01
# A variable or a comment line of this name says that a total power under 1 is meant.
_KEEP_POWER = "keep_power"
_COLUMN = re.compile(r"(beam|noise)s?[ _]?(\d+)[ _]?(re|im)(?:al|ag)?")
_ADVICE = "Give a row for each element, under the header element,beam0_re,beam0_im,…,noise0_re,…"


class WeightsFile:
    """A file to save weights in. The constructor checks the path, before any work is done."""

    def __init__(self, path: str | os.PathLike[str], overwrite: bool) -> None:
        self._suffix = Path(path).suffix.lower()
        if self._suffix not in (*variables.SUFFIXES, ".csv"):
            raise InputError(f"{path}: the name of a weights file must end in .mat, .npz or .csv")
        self._file = StagedFile(path, overwrite)

    def save(self, precoder: Precoder) -> None:
        """Write the whole file."""
        if self._suffix == ".csv":
            self._file.write(_as_table(precoder))
            return
        content = {"format": FORMAT, "version": VERSION}
        content |= {"beams": precoder.beams, "noise": precoder.noise}
        content |= {_KEEP_POWER: 1} if _has_less_power(precoder) else {}
        self._file.write(variables.variables_as_bytes(content, self._suffix))


def save_weights(path: str | os.PathLike[str], precoder: Precoder, overwrite: bool = False) -> None:
    """Save a precoder's beams and artificial noise (AN) matrix, at full precision.

    Args:
        path: The file, whose suffix chooses the format: ``.mat``, ``.npz`` or ``.csv``.
        precoder: The weights to save.
        overwrite: Whether an existing file may be replaced.
    """
    if not isinstance(precoder, Precoder):
        raise InputError("precoder: give a Precoder, such as design_precoder(scenario) returns")
    WeightsFile(path, overwrite).save(precoder)


def load_weights(path: str | os.PathLike[str]) -> Precoder:
    """Read a precoder that :func:`save_weights`, ``design --output`` or another program saved.

    A ``.mat`` or ``.npz`` file holds ``beams``, shape (N, K), and ``noise``, shape (N, L). The
    array sends ``beams @ symbols + noise @ an``, with no conjugate. Weights whose total power is
    not 1 are scaled by one common factor, unless :func:`save_weights` saved them with less power.
    Scaling or a lack of AN gives an InputWarning.

    Args:
        path: A ``.mat`` or ``.npz`` file. Any other name is read as a table.

    Returns:
        The weights, as a :class:`Precoder`.
    """
    path = Path(path)
    if path.suffix.lower() in variables.SUFFIXES:
        found = variables.read_variables(on_disk(path), _MAX_BYTES)
        with naming_file(path):
            beams, noise = _from_variables(found)
        keeps_power = _KEEP_POWER in found
    else:
        with open_table(path, _MAX_TEXT_BYTES) as content:
            check_version_line(content, FORMAT, VERSION)
            beams, noise = _from_table(parse_table(content))
        keeps_power = f"# {_KEEP_POWER}" in content
    if not noise.size:
        noise = np.zeros((len(beams), 1), complex)
    if len(noise) != len(beams):
        raise InputError(
            f"{path}: beams has shape {beams.shape} and noise {noise.shape}. Give both a row for "
            "each element"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        power = float(np.sum(np.abs(np.hstack([beams, noise])) ** 2))
    if not np.isfinite(power) or not beams.any() or not power:
        raise InputError(f"{path}: the weights must be finite, and the beams not all zero")
    keeps_power = keeps_power and power < 1
    if abs(power - 1) > _ROUNDING and not keeps_power:
        warn_about(path, f"the weights' total power is {power:.4g}, and is scaled to 1")
    if not noise.any():
        warn_about(path, "it has no `noise` weights, so no artificial noise will be sent")
    # Weights of unit power are not scaled, so a saved Precoder is read back bit for bit.
    scale = 1 if keeps_power or abs(power - 1) < 1e-9 else power**-0.5
    return Precoder(beams * scale, noise * scale)


def _from_variables(found: dict[str, Any]) -> tuple[Complex, Complex]:
    if FORMAT in str(found.get("format")):
        versions = np.ravel(found.get("version", []))[:1].tolist()
        check_version(next(iter(versions), None), VERSION)
    if "beams" not in found:
        raise InputError(
            f"it holds {', '.join(found) or 'nothing'}. Name the weights `beams`, with a "
            "column for each stream, and `noise`"
        )
    return _as_matrix("beams", found["beams"]), _as_matrix("noise", found.get("noise", []))


def _as_matrix(name: str, value: Any) -> Complex:
    """Return the value as a complex matrix. A row vector or a column vector becomes one column."""
    array = np.asarray(value)
    if array.dtype.kind not in "iufc" or array.ndim not in (1, 2):
        raise InputError(f"`{name}` must be a full matrix of numbers, of two dimensions")
    matrix = array.reshape(-1, 1) if array.ndim == 1 or len(array) == 1 else array
    if len(matrix) > MAX_ELEMENTS or matrix.shape[1] > _MAX_COLUMNS:
        raise InputError(
            f"`{name}` has shape {array.shape}, which is too large. Weights have a row for "
            f"each of at most {MAX_ELEMENTS} elements, and at most {_MAX_COLUMNS:,} columns"
        )
    return matrix.astype(complex)


def _has_less_power(precoder: Precoder) -> bool:
    return bool(np.linalg.norm(precoder.matrix) ** 2 < 1 - 1e-6)


def _as_table(precoder: Precoder) -> bytes:
    names = [
        f"{kind}{index}_{part}"
        for kind, matrix in (("beam", precoder.beams), ("noise", precoder.noise))
        for index in range(matrix.shape[1])
        for part in ("re", "im")
    ]
    parts = np.ascontiguousarray(precoder.matrix).view(float).tolist()
    rows = ([element, *row] for element, row in enumerate(parts))
    mark = f"# {_KEEP_POWER}\n" * _has_less_power(precoder)
    return f"# {FORMAT} version {VERSION}\n{mark}{as_text([['element', *names], *rows])}".encode()


def _from_table(table: Table) -> tuple[Complex, Complex]:
    parts: dict[tuple[str, int, str], Any] = {}
    order = np.arange(len(table.rows))
    for column in [*table.columns, *table.texts]:
        name = column.heading.text.strip().lower()
        if found := _COLUMN.fullmatch(name):
            if (key := (found[1], int(found[2]), found[3])) in parts:
                raise InputError(f"the column {name} stands twice")
            if (missing := np.isnan(column.values)).any():
                raise InputError(f"line {table.lines[missing.argmax()]} lacks its {name}")
            parts[key] = column.values
        elif name == "element":
            order = column.row_order("number the elements from 0, each once")
        elif name.startswith(("beam", "noise")):
            raise InputError(f"the column {name} is not understood. {_ADVICE}")
    beams, noise = (_join_columns(parts, kind, len(order))[order] for kind in ("beam", "noise"))
    if not beams.size:
        raise InputError(f"it has no columns of beams. {_ADVICE}")
    return beams, noise


def _join_columns(parts: dict[tuple[str, int, str], Any], kind: str, rows: int) -> Complex:
    """Return the matrix of the beams or the noise, whose columns may count from 0 or from 1."""
    numbers = sorted({number for name, number, _ in parts if name == kind})
    first = min([1, *numbers])
    matrix = np.zeros((rows, len(numbers)), complex)
    for index in range(len(numbers)):
        for part, unit in (("re", 1), ("im", 1j)):
            if (kind, first + index, part) not in parts:
                raise InputError(f"it lacks the column {kind}{first + index}_{part}")
            matrix[:, index] += unit * parts[kind, first + index, part]
    return matrix
