# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes the files in which NumPy (.npy, .npz) and MATLAB (.mat) save arrays."""

import io
import re
import sys
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from . import mat_file
from .stored import StoredFile

SUFFIXES = (".mat", ".npz")

# A file of any size may unpack to this many bytes, which is enough for the checkpoint of the
# largest sweep.
_ALWAYS_UNPACKED = 130_000_000
# Measured values compress by a far smaller ratio. Only long runs of one value compress more.
_MOST_COMPRESSION = 50
# SciPy needs this many times a variable's size: for the two parts, and for two complex arrays.
_PARSER_COPIES = 4


def read_variables(
    file: StoredFile, most_bytes: int = sys.maxsize, simplify: bool = False
) -> dict[str, Any]:
    """Return every variable in a .npz file, or in a MAT file up to version 7.

    A file that would unpack to over `most_bytes` is refused before unpacking. Pickled objects are
    refused too. With `simplify`, MATLAB's structs become dicts, and its cells become lists.
    """
    allowed = min(most_bytes, max(_ALWAYS_UNPACKED, _MOST_COMPRESSION * file.size))

    def check(size: int) -> None:
        if size > most_bytes:
            raise InputError(
                f"{file}: it holds {size:,} bytes, and the limit for such a file is "
                f"{most_bytes:,}. Save only the arrays that are needed"
            )
        if size > allowed:
            raise InputError(
                f"{file}: its {file.size:,} bytes would unpack to {size:,}, which is too large "
                "for so small a file. If that is meant, save it without compression"
            )

    check(file.size)
    with file.open() as stream, _reporting_damage(file, "a .npz or .mat file"):
        start = stream.read(32)
        if re.match(rb"MATLAB 7\.3|\x89HDF|# Created by Octave", start):
            raise InputError(
                f"{file}: it is HDF5 (MATLAB's -v7.3) or Octave's text. Save it with `save -v7`"
            )
        if not start.startswith(b"PK"):
            check(mat_file.unpacked_size(stream))
            return mat_file.parse(stream, _PARSER_COPIES * allowed, simplify)
        with zipfile.ZipFile(stream) as archive:
            check(sum(member.file_size for member in archive.infolist()))
        stream.seek(0)
        with np.load(stream, allow_pickle=False) as arrays:
            return dict(arrays)


def map_array(file: StoredFile) -> NDArray[Any]:
    """Return the array in a .npy file, mapped into memory and not yet read."""
    with _reporting_damage(file, "a .npy file of numbers"):
        return np.load(file.path, mmap_mode="r")


@contextmanager
def _reporting_damage(file: StoredFile, kind: str) -> Iterator[None]:
    """Turn whatever NumPy or SciPy raise for a file of this `kind` into an InputError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{file}: it is damaged, or its arrays are too large to load") from None
    except Exception as error:  # These libraries raise a dozen types for a damaged file.
        cause = str(error).partition("\n")[0][:80]
        if cause.startswith("Object arrays"):
            raise InputError(
                f"{file}: it holds Python objects, which are not safe to load. Save names as "
                "text, with `np.array(names, str)`"
            ) from None
        raise InputError(f"{file}: it is damaged or cut off, or is not {kind} ({cause})") from None


def variables_as_bytes(variables: Mapping[str, Any], suffix: str, compress: bool = False) -> bytes:
    """Return the content of a MAT file if `suffix` is .mat, and otherwise of a .npz file."""
    content = io.BytesIO()
    if suffix.lower() == ".mat":
        from scipy.io import savemat

        savemat(content, variables, do_compression=compress)
    else:
        (np.savez_compressed if compress else np.savez)(content, **variables)
    return content.getvalue()
