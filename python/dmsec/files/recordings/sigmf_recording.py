# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads SigMF recordings: a pair of files, a collection or an archive."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePath, PurePosixPath
from typing import Any

from ...errors import InputError, check_integer, check_number
from ...storage.messages import naming_file
from ...storage.stored import StoredFile, in_archive, on_disk
from ...storage.text import parse_json
from .dataset import Dataset, Recording, side_by_side, usable_hertz
from .sample_format import SampleFormat, sample_format

META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"
COLLECTION_SUFFIX = ".sigmf-collection"
# docs/reference/dmsec.sigmf-ext.md defines the extension.
EXTENSION = {"name": "dmsec", "version": "1.0.0", "optional": True}
BACKOFF_KEY = "dmsec:backoff"
SPS_KEY = "dmsec:sps"

_DATATYPE = re.compile(r"([rc])(?:(?:f64|f32|[iu]32|[iu]16)_[lb]e|[iu]8(?:_[lb]e)?)")
_ARCHIVE_NAME = re.compile(r"\.(sigmf|tar)(\.(gz|xz|bz2))?$|\.(zip|tgz)$", re.IGNORECASE)

_Find = Callable[[PurePath], StoredFile]


def open_sigmf(path: Path) -> Recording | None:
    """Open the SigMF recording that `path` names, or return None if `path` names none."""
    if _ARCHIVE_NAME.search(path.name):
        return _open_archive(path)
    if path.suffix.lower() == COLLECTION_SUFFIX:
        return _open_collection(path, _find_on_disk)
    meta = _metadata_for(path)
    return _open_pair(meta, _find_on_disk) if meta else None


def _find_on_disk(name: PurePath) -> StoredFile:
    return on_disk(Path(name))


def _with_suffix(name: PurePath, suffix: str) -> PurePath:
    return name.with_suffix(suffix.upper() if name.suffix.isupper() else suffix)


def _metadata_for(path: Path) -> PurePath | None:
    """Return the .sigmf-meta file that belongs to `path`, or None."""
    if path.suffix.lower() in (META_SUFFIX, DATA_SUFFIX):
        return _with_suffix(path, META_SUFFIX)
    appended = Path(f"{path}{META_SUFFIX}")
    if not path.is_file():
        return appended if appended.is_file() else None
    for meta in filter(Path.is_file, (path.with_suffix(META_SUFFIX), appended)):
        # Metadata with the same stem may belong to another recording. Such metadata is parsed only
        # if it names a dataset, so that its faults don't stop this file from opening.
        file = on_disk(meta)
        if "core:dataset" in file.text() and _Metadata(file).dataset == path.name:
            return meta
    return None


def _open_pair(name: PurePath, find: _Find) -> Recording:
    file = find(name)
    meta = _Metadata(file)
    try:
        data = find(name.parent / meta.dataset if meta.dataset else _with_suffix(name, DATA_SUFFIX))
    except InputError:
        if meta.metadata_only:
            raise InputError(f"{file}: it is core:metadata_only, and has no samples") from None
        raise
    dataset = Dataset(data, meta.format, meta.channels, meta.headers, meta.trailing_bytes)
    return Recording(data.path, [dataset], meta.samp_rate, meta.backoff, meta.sps, meta.frequencies)


def _open_collection(name: PurePath, find: _Find) -> Recording:
    file = find(name)
    streams = [_open_pair(name.parent / stream, find) for stream in _stream_names(file)]
    with naming_file(file):
        return replace(side_by_side(streams), data=file.path)


def _open_archive(path: Path) -> Recording:
    members = in_archive(path)

    def find(name: PurePath) -> StoredFile:
        # A collection at the top of the archive may name recordings that each have their own
        # folder.
        for place in (name, name.parent / name.stem / name.name):
            if found := members.get(PurePosixPath(place)):
                return found
        raise InputError(f"{path}: the archive lacks {name}")

    for suffix, open_member in ((COLLECTION_SUFFIX, _open_collection), (META_SUFFIX, _open_pair)):
        names = [name for name in members if name.suffix.lower() == suffix]
        if len(names) > 1:
            raise InputError(
                f"{path}: it holds {len(names)} recordings, such as {names[0]} and {names[1]}. "
                "Unpack it, and name one"
            )
        if names:
            return open_member(names[0], find)
    raise InputError(
        f"{path}: the archive holds no {META_SUFFIX} file. Only SigMF is read while it is packed "
        "or compressed, so unpack it first"
    )


class _Metadata:
    """The checked fields of a .sigmf-meta file that reading the samples depends on."""

    def __init__(self, file: StoredFile) -> None:
        content = parse_json(file, file.text())
        with naming_file(file):
            try:
                fields = _without_nulls(content["global"])
                captures = [_without_nulls(capture) for capture in content.get("captures", [])]
            except (AttributeError, KeyError, TypeError):
                raise InputError("it lacks SigMF's `global` object or `captures` list") from None
            _warn_of_extensions(file, fields.get("core:extensions"))
            self.samp_rate, self.backoff, self.sps = (
                check_number(key, fields[key], 1e-15, 1e15) if key in fields else None
                for key in ("core:sample_rate", BACKOFF_KEY, SPS_KEY)
            )
            # `core:dataset` is given only if the samples are not in the usual .sigmf-data file.
            dataset = fields.get("core:dataset")
            self.dataset = None if dataset is None else _file_name("core:dataset", dataset)
            self.format = _sample_format(fields.get("core:datatype"))
            channels = fields.get("core:num_channels", 1)
            self.channels = check_integer("core:num_channels", channels, 1, 65536)
            self.headers = _headers(fields, captures)
            self.trailing_bytes = _count(fields, "core:trailing_bytes")
        self.metadata_only = fields.get("core:metadata_only") is True
        self.frequencies = usable_hertz(*(capture.get("core:frequency") for capture in captures))


def _stream_names(file: StoredFile) -> list[str]:
    """Return the names of the metadata files of a collection's streams, in order."""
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


def _without_nulls(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _count(fields: dict[str, Any], key: str) -> int:
    return check_integer(key, fields.get(key, 0), 0)


def _file_name(field: str, name: object, folders: bool = False) -> str:
    """Check a file's name from untrusted metadata, which must not point outside its own folder."""
    parts = re.split(r"[/\\]", name) if isinstance(name, str) and name.isprintable() else [""]
    if {"", ".."} & set(parts) or (len(parts) > 1 and not folders):
        raise InputError(f"{field}: give the name of a file in the same folder, not {name!r}")
    return "/".join(parts)


def _headers(fields: dict[str, Any], captures: list[dict[str, Any]]) -> tuple[tuple[int, int], ...]:
    sizes = [_count(capture, "core:header_bytes") for capture in captures]
    if not any(sizes):
        return ()
    starts = [_count(capture, "core:sample_start") for capture in captures]
    if starts != sorted(starts):
        raise InputError("its captures must be in the order of their core:sample_start")
    # Writers differ on whether sample_start counts from the file's start or includes core:offset.
    offset = _count(fields, "core:offset")
    first = offset if starts[0] >= offset else 0
    return tuple((start - first, size) for start, size in zip(starts, sizes, strict=True) if size)


def _sample_format(datatype: object) -> SampleFormat:
    match = _DATATYPE.fullmatch(str(datatype))
    if not match:
        raise InputError(f"core:datatype is {datatype!r}, not a SigMF type such as cf32_le")
    if match[1] == "r":
        raise InputError(
            f"its samples are real-valued ({datatype}). "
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
