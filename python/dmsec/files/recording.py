# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads complex samples from SigMF, or from the raw output of a File Sink."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, check_integer, check_number
from ..ndarrays import Complex
from .text import parse_json, read_text

META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"
EXTENSION = {"name": "dmsec", "version": "1.0.0", "optional": True}
BACKOFF_KEY = "dmsec:backoff"
SPS_KEY = "dmsec:sps"

_MAX_META_BYTES = 100_000_000
_CHUNK_BYTES = 1 << 21
_DATATYPE = re.compile(r"([rc])(?:(f64|f32|[iu]32|[iu]16)_([lb])e|([iu]8)(?:_[lb]e)?)")


@dataclass(frozen=True)
class Recording:
    """Where the samples lie and what they are. `part` is the type of an I or a Q.

    `samp_rate` (Hz), and our transmitter's `backoff` and `sps`, are None if not recorded.
    """

    data: Path
    part: np.dtype[Any]
    channels: int = 1
    samp_rate: float | None = None
    backoff: float | None = None
    sps: float | None = None

    @property
    def samples(self) -> int:
        """Whole samples in each channel. One that was cut off at the end is left out."""
        return self.data.stat().st_size // self._sample_bytes

    @property
    def _sample_bytes(self) -> int:
        return 2 * self.part.itemsize * self.channels

    def chunks(self) -> Iterator[Complex]:
        """The samples in pieces of shape (channels, n), with integers scaled to +-1."""
        size = self._sample_bytes
        with self.data.open("rb") as file:
            while len(data := file.read(max(_CHUNK_BYTES // size, 1) * size)) >= size:
                parts = np.frombuffer(data[: len(data) // size * size], self.part)
                parts = parts.astype(np.float32)
                if self.part.kind != "f":
                    parts /= 2 ** (8 * self.part.itemsize - 1)
                if self.part.kind == "u":
                    parts -= 1
                yield parts.view(np.complex64).reshape(-1, self.channels).T


def open_recording(path: str | os.PathLike[str]) -> Recording:
    """SigMF, named by either of its files. A file with any other name is raw complex64."""
    path = Path(path)
    if ".sigmf" in path.suffixes:
        raise InputError(f"{path}: unpack this SigMF archive, and give its {META_SUFFIX} file")
    if path.suffix in (META_SUFFIX, DATA_SUFFIX):
        recording = _open_sigmf(path.with_suffix(META_SUFFIX))
    else:
        recording = Recording(path, np.dtype(np.float32))
    if not recording.data.is_file():
        raise InputError(f"{recording.data}: there is no such file")
    if not os.access(recording.data, os.R_OK):
        raise InputError(f"{recording.data}: you may not read it")
    if not recording.samples:
        raise InputError(f"{recording.data}: it holds no samples")
    return recording


def _open_sigmf(meta: Path) -> Recording:
    metadata = parse_json(meta, read_text(meta, _MAX_META_BYTES))
    try:
        fields = dict(metadata["global"])
        padded = fields.get("core:trailing_bytes") or any(
            capture.get("core:header_bytes") for capture in metadata.get("captures", [])
        )
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"{meta}: it lacks SigMF's `global` object or `captures` list") from None
    if padded or "core:dataset" in fields:
        raise InputError(
            f"{meta}: it describes a non-conforming dataset. Convert it to a plain {DATA_SUFFIX}"
        )
    rate, backoff, sps = (
        None
        if fields.get(key) is None
        else check_number(f"{meta}: {key}", fields[key], 1e-15, 1e15)
        for key in ("core:sample_rate", BACKOFF_KEY, SPS_KEY)
    )
    channels = check_integer(
        f"{meta}: core:num_channels", fields.get("core:num_channels", 1), 1, 65536
    )
    part = _part_type(meta, fields.get("core:datatype"))
    return Recording(meta.with_suffix(DATA_SUFFIX), part, channels, rate, backoff, sps)


def _part_type(meta: Path, datatype: object) -> np.dtype[Any]:
    match = _DATATYPE.fullmatch(str(datatype))
    if not match:
        raise InputError(f"{meta}: core:datatype is {datatype!r}, not a SigMF type such as cf32_le")
    if match[1] == "r":
        raise InputError(
            f"{meta}: its samples are real-valued ({datatype}). "
            "The receiver needs complex I/Q samples, such as cf32_le or ci16_le"
        )
    number = match[2] or match[4]
    return np.dtype(f"{'>' if match[3] == 'b' else '<'}{number[0]}{int(number[1:]) // 8}")
