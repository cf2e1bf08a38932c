# SPDX-License-Identifier: GPL-3.0-or-later
"""Parses SigMF's metadata and collection files."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

from ...errors import InputError, check_integer, check_number
from ...storage.stored import StoredFile
from ...storage.text import parse_json
from .dataset import usable_hertz
from .sample_format import SampleFormat, sample_format

META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"
COLLECTION_SUFFIX = ".sigmf-collection"
# docs/reference/dmsec.sigmf-ext.md defines the extension.
EXTENSION = {"name": "dmsec", "version": "1.0.0", "optional": True}
BACKOFF_KEY = "dmsec:backoff"
SPS_KEY = "dmsec:sps"

_DATATYPE = re.compile(r"([rc])(?:(?:f64|f32|[iu]32|[iu]16)_[lb]e|[iu]8(?:_[lb]e)?)")


@dataclass(frozen=True)
class Metadata:
    """The fields that reading depends on. `dataset` names a file that isn't a .sigmf-data."""

    dataset: str | None
    format: SampleFormat
    channels: int
    headers: tuple[tuple[int, int], ...]
    trailing_bytes: int
    metadata_only: bool
    samp_rate: float | None
    backoff: float | None
    sps: float | None
    frequencies: frozenset[float]


def read_metadata(file: StoredFile) -> Metadata:
    """A .sigmf-meta file. Raises InputError, naming the file and the field."""
    content = parse_json(file, file.text())
    try:
        fields = _given(content["global"])
        captures = [_given(capture) for capture in content.get("captures", [])]
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"{file}: it lacks SigMF's `global` object or `captures` list") from None
    _warn_of_extensions(file, fields.get("core:extensions"))
    rate, backoff, sps = (
        check_number(f"{file}: {key}", fields[key], 1e-15, 1e15) if key in fields else None
        for key in ("core:sample_rate", BACKOFF_KEY, SPS_KEY)
    )
    dataset = fields.get("core:dataset")
    frequencies = (capture.get("core:frequency") for capture in captures)
    return Metadata(
        dataset=None if dataset is None else _file_name(f"{file}: core:dataset", dataset),
        format=_sample_format(file, fields.get("core:datatype")),
        channels=check_integer(
            f"{file}: core:num_channels", fields.get("core:num_channels", 1), 1, 65536
        ),
        headers=_headers(file, fields, captures),
        trailing_bytes=_count(file, fields, "core:trailing_bytes"),
        metadata_only=fields.get("core:metadata_only") is True,
        samp_rate=rate,
        backoff=backoff,
        sps=sps,
        frequencies=usable_hertz(*frequencies),
    )


def read_collection(file: StoredFile) -> list[str]:
    """The names of the metadata files of a collection's streams, in its order."""
    content = parse_json(file, file.text())
    try:
        streams = content["collection"]["core:streams"]
        names = [stream[0] if isinstance(stream, list) else stream["name"] for stream in streams]
    except (LookupError, TypeError):
        names = []
    if not names:
        raise InputError(f"{file}: it lacks a `collection` with a list of `core:streams`")
    names = [_file_name(f"{file}: core:streams", name, folders=True) for name in names]
    return [name.removesuffix(META_SUFFIX) + META_SUFFIX for name in names]


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _count(file: StoredFile, fields: dict[str, Any], key: str) -> int:
    return check_integer(f"{file}: {key}", fields.get(key, 0), 0)


def _file_name(field: str, name: object, folders: bool = False) -> str:
    """Metadata may come from anyone, so it must not lead out of its own folder."""
    parts = re.split(r"[/\\]", name) if isinstance(name, str) and name.isprintable() else [""]
    if {"", ".."} & set(parts) or (len(parts) > 1 and not folders):
        raise InputError(f"{field}: give the name of a file in the same folder, not {name!r}")
    return "/".join(parts)


def _headers(
    file: StoredFile, fields: dict[str, Any], captures: list[dict[str, Any]]
) -> tuple[tuple[int, int], ...]:
    sizes = [_count(file, capture, "core:header_bytes") for capture in captures]
    if not any(sizes):
        return ()
    starts = [_count(file, capture, "core:sample_start") for capture in captures]
    if starts != sorted(starts):
        raise InputError(f"{file}: its captures must be in the order of their core:sample_start")
    # Writers differ on whether sample_start counts from the file's start or includes core:offset.
    offset = _count(file, fields, "core:offset")
    first = offset if starts[0] >= offset else 0
    return tuple((start - first, size) for start, size in zip(starts, sizes, strict=True) if size)


def _sample_format(file: StoredFile, datatype: object) -> SampleFormat:
    match = _DATATYPE.fullmatch(str(datatype))
    if not match:
        raise InputError(f"{file}: core:datatype is {datatype!r}, not a SigMF type such as cf32_le")
    if match[1] == "r":
        raise InputError(
            f"{file}: its samples are real-valued ({datatype}). "
            "Give complex I/Q samples, such as cf32_le or ci16_le"
        )
    return sample_format(match[0])


def _warn_of_extensions(file: StoredFile, extensions: object) -> None:
    for extension in extensions if isinstance(extensions, list) else []:
        is_required = isinstance(extension, dict) and extension.get("optional") is False
        if is_required and extension.get("name") != EXTENSION["name"]:
            message = (
                f"{file}: it requires the SigMF extension {extension.get('name')!r}, which "
                "gr-dmsec doesn't know. The samples are read by the core fields alone"
            )
            warnings.warn(message, stacklevel=2)
