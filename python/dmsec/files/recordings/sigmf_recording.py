# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens SigMF recordings: a pair of files, a collection or an archive."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path, PurePath, PurePosixPath

from ...errors import InputError
from ...storage.stored import StoredFile, in_archive, on_disk
from .dataset import Dataset, Recording
from .sigmf_metadata import (
    COLLECTION_SUFFIX,
    DATA_SUFFIX,
    META_SUFFIX,
    read_collection,
    read_metadata,
)

_ARCHIVE_NAME = re.compile(r"\.(sigmf|tar)(\.(gz|xz|bz2))?$|\.(zip|tgz)$", re.IGNORECASE)

# Sinks stop a buffer or so apart. Twice the length shows another rate, type or recording.
_MOST_LENGTH_RATIO = 1.9

_Find = Callable[[PurePath], StoredFile]


def open_sigmf(path: Path) -> Recording | None:
    """The SigMF recording that has `path` as one of its names, or None if there is none."""
    if _ARCHIVE_NAME.search(path.name):
        return _open_archive(path)
    if path.suffix.lower() == COLLECTION_SUFFIX:
        return _open_collection(path, _find_on_disk)
    meta = _metadata_for(path)
    return _open_pair(meta, _find_on_disk) if meta else None


def _find_on_disk(name: PurePath) -> StoredFile:
    return on_disk(Path(name))


def _twin(name: PurePath, suffix: str) -> PurePath:
    return name.with_suffix(suffix.upper() if name.suffix.isupper() else suffix)


def _metadata_for(path: Path) -> PurePath | None:
    """The .sigmf-meta file that `path` stands for, if any."""
    if path.suffix.lower() in (META_SUFFIX, DATA_SUFFIX):
        return _twin(path, META_SUFFIX)
    appended = Path(f"{path}{META_SUFFIX}")
    if not path.is_file():
        return appended if appended.is_file() else None
    for meta in filter(Path.is_file, (path.with_suffix(META_SUFFIX), appended)):
        # Metadata of the same name may be another recording's, and needn't then be usable.
        file = on_disk(meta)
        if "core:dataset" in file.text() and read_metadata(file).dataset == path.name:
            return meta
    return None


def _open_pair(name: PurePath, find: _Find) -> Recording:
    file = find(name)
    meta = read_metadata(file)
    try:
        data = find(name.parent / meta.dataset if meta.dataset else _twin(name, DATA_SUFFIX))
    except InputError:
        if meta.metadata_only:
            raise InputError(f"{file}: it is core:metadata_only, and has no samples") from None
        raise
    dataset = Dataset(data, meta.format, meta.channels, meta.headers, meta.trailing_bytes)
    return Recording(data.path, [dataset], meta.samp_rate, meta.backoff, meta.sps, meta.frequencies)


def _open_collection(name: PurePath, find: _Find) -> Recording:
    file = find(name)
    streams = [_open_pair(name.parent / stream, find) for stream in read_collection(file)]
    try:
        return replace(side_by_side(streams), data=file.path)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def side_by_side(parts: Sequence[Recording]) -> Recording:
    """Recordings that were made together, as the channels of one. The shortest sets its length."""
    shortest = min(parts, key=lambda part: part.samples or 0)
    rated = next((part for part in parts if part.samp_rate), parts[0])
    for part in parts:
        if part.samp_rate not in (None, rated.samp_rate):
            model, unit = rated, "sample rate"
            values = f"{part.samp_rate:.10g} Hz, not {rated.samp_rate:.10g}"
        elif (part.samples or 0) > _MOST_LENGTH_RATIO * (shortest.samples or 0):
            model, unit = shortest, "length"
            values = f"{part.samples:,} samples, not {shortest.samples:,}"
        else:
            continue
        raise InputError(
            f"the channels must be sampled together, but {part.datasets[0].file} differs from "
            f"{model.datasets[0].file} in {unit}: {values}"
        )
    doubts = [doubt for part in parts for doubt in part.doubts]
    if (longest := max(part.samples or 0 for part in parts)) != shortest.samples:
        doubts.append(
            f"the channels differ in length, from {shortest.samples:,} samples in "
            f"{shortest.datasets[0].file} to {longest:,}, and only the first {shortest.samples:,} "
            "of each are read. The result is right only if they all started together"
        )
    return replace(
        rated,
        datasets=[dataset for part in parts for dataset in part.datasets],
        frequencies=frozenset(hz for part in parts for hz in part.frequencies),
        is_raw=any(part.is_raw for part in parts),
        notes=tuple(note for part in parts for note in part.notes),
        doubts=tuple(doubts),
        guesses=tuple(dict.fromkeys(each for part in parts for each in part.guesses)),
        assumptions=tuple(dict.fromkeys(each for part in parts for each in part.assumptions)),
    )


def _open_archive(path: Path) -> Recording:
    members = in_archive(path)

    def find(name: PurePath) -> StoredFile:
        # A collection at the top may name recordings that have a folder each.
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
