# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads samples that NumPy (.npy, .npz) or MATLAB (.mat) saved."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...storage.stored import StoredFile
from ...storage.variables import map_array, read_variables
from .dataset import ArrayDataset, Recording, usable_hertz
from .sample_format import SampleFormat

NPY_MARK = rb"\x93NUMPY"
MAT_MARK = rb"MATLAB \d|\x89HDF"

_Array: TypeAlias = NDArray[Any]

# These patterns match a variable's name in lower case and without underscores.
_RATE_NAME = re.compile(r"(fs|sr|samp(le|ling)?(rate|freq|frequency))(hz)?")
_FREQUENCY_NAME = re.compile(r"(fc|(cent(er|re)|carrier)freq(uency)?)(hz)?")


def open_npy(file: StoredFile, given: SampleFormat | None) -> Recording:
    """Open a .npy file, which is mapped into memory a piece at a time."""
    return _as_recording(file, lambda: map_array(file), given)


def open_variables(file: StoredFile, given: SampleFormat | None) -> Recording:
    """Open a .npz or MAT file, which is loaded whole.

    The samples are the largest complex array. Without a complex array, they are the variables I and
    Q, or else the largest real array.
    """
    variables = read_variables(file, simplify=True)
    arrays = dict(_numeric_arrays(variables))
    vectors = {name: array for name, array in arrays.items() if array.size > 1}
    candidates = {name: array for name, array in vectors.items() if array.dtype.kind == "c"}
    parts = sorted(
        (name for name in vectors if _normalised_name(name) in ("i", "q")), key=_normalised_name
    )
    if not candidates and len(parts) == 2 and vectors[parts[0]].size == vectors[parts[1]].size:
        candidates = {" and ".join(parts): np.stack([vectors[name].ravel() for name in parts])}
    if not (candidates := candidates or vectors):
        raise InputError(f"{file}: it holds no array of samples")
    most = max(array.size for array in candidates.values())
    name, *others = (name for name, array in candidates.items() if array.size == most)
    if others:
        raise InputError(
            f"{file}: the samples could be `{name}` or `{others[0]}`. Save one complex array"
        )

    def hertz(pattern: re.Pattern[str]) -> frozenset[float]:
        named = (array for key, array in arrays.items() if pattern.fullmatch(_normalised_name(key)))
        return usable_hertz(*(array.item() for array in named if array.size == 1))

    rates = hertz(_RATE_NAME)
    notes = []
    if len(candidates) > 1:
        notes.append(f"{file}: the samples are taken to be its largest array, `{name}`")
    if len(rates) > 1:
        notes.append(f"{file}: it states {len(rates)} sample rates, so none is used")
    return replace(
        _as_recording(file, lambda: candidates[name], given),
        samp_rate=min(rates) if len(rates) == 1 else None,
        frequencies=hertz(_FREQUENCY_NAME),
        notes=tuple(notes),
    )


def _numeric_arrays(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, _Array]]:
    """Yield the name and value of each number or numeric array, including those in structs."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _numeric_arrays(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | int | float):
            array = np.asarray(value)
            if array.dtype.kind in "iufc":
                yield prefix + name, array


def _normalised_name(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")


def _as_recording(
    file: StoredFile, load: Callable[[], _Array], given: SampleFormat | None
) -> Recording:
    """Return the recording in an array, whose longer axis is time.

    If the user has `given` a sample type, a real vector is read as alternating I and Q.
    """

    def rows() -> _Array:
        array = np.atleast_2d(load().squeeze())
        array = array.T if array.shape[0] > array.shape[1] else array
        if given and array.dtype.kind != "c" and array.ndim == 2 and len(array) == 1:
            return array[0, : array.size // 2 * 2].reshape(-1, 2).T
        return array

    stored, array = load(), rows()
    if not stored.size:
        raise InputError(f"{file}: it holds no samples")
    is_complex = array.dtype.kind == "c"
    if array.ndim > 2 or not (is_complex or (array.dtype.kind in "iuf" and len(array) == 2)):
        raise InputError(
            f"{file}: its array is {stored.dtype} of shape {stored.shape}. Save complex samples, "
            "or I and Q as two columns. If I and Q alternate in one vector, give --format"
        )
    kind = {"c": "f", "i": "s"}.get(array.dtype.kind, array.dtype.kind)
    sample_format = SampleFormat(kind, array.itemsize * (4 if is_complex else 8))
    channels = len(array) if is_complex else 1
    return Recording(file.path, [ArrayDataset(file, sample_format, channels, array.shape[1], rows)])
