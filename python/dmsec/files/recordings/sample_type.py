# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides the type of a recording's samples, by one rule for every kind of file.

The user's option overrides a header, and a header overrides the file's name. The type is guessed
only if none of the three gives one. If the bytes contradict a stated type, the type is kept and the
user is warned.
"""

from dataclasses import replace

from ...errors import InputError
from .dataset import ArrayDataset, Dataset, PipedDataset, Recording
from .pipe import START_BYTES
from .recording_name import read_name
from .sample_format import COMPLEX64, SampleFormat, guess_format, likelier_format

# The search for the end of a silent start gives up after this many bytes.
_MOST_SILENCE = 1 << 28

_Dataset = Dataset | PipedDataset | ArrayDataset


def settle_type(recording: Recording, given: SampleFormat | None) -> Recording:
    """Return the recording with its final type, and with notes on how the type was chosen."""
    first = recording.datasets[0]
    file, start, notes, doubts = first.file, _first_nonzero_bytes(first), [], []
    stated = given or (read_name(recording.data).format if recording.is_raw else first.format)
    chosen = stated or guess_format(start) or COMPLEX64
    if not stated:
        notes.append(
            f"{file} states no sample type, and {chosen.name} is a guess from its first bytes. If "
            "that is wrong, give --format"
        )
        recording = recording.with_guess(f"the type, {chosen.name}, is a guess (see --format)")
    elif likelier := likelier_format(start, chosen):
        overload = "Unless the receiver was overloaded, give" if chosen.kind != "f" else "Give"
        doubts.append(
            f"{file} is read as {chosen.name}, but looks like {likelier.name}. {overload} "
            f"--format {likelier.name}"
        )
    elif recording.is_raw and not given:
        recording = recording.with_assumption(
            f"the type, {chosen.name}, is from the file's name (see --format)"
        )
    if not recording.is_raw and chosen != first.format:
        notes.append(
            f"{file} states that its samples are {first.format.name}, and is read as "
            f"{chosen.name} as --format says"
        )
    datasets = recording.datasets
    if given or recording.is_raw:
        datasets = [_with_format(dataset, chosen) for dataset in datasets]
    return replace(
        recording,
        datasets=datasets,
        notes=(*recording.notes, *notes),
        doubts=(*recording.doubts, *doubts),
    )


def _first_nonzero_bytes(dataset: _Dataset) -> bytes:
    """Return the samples' first bytes. In a file, long runs of zeros are skipped."""
    if isinstance(dataset, PipedDataset):
        return dataset.file.start[dataset.header_bytes :]
    if isinstance(dataset, ArrayDataset):
        if dataset.format.kind == "f" or not (rows := dataset.load()).size:
            return b""
        return rows[:, : START_BYTES // 2].T.astype(rows.dtype.newbyteorder("<")).tobytes()
    start, length = next(dataset.spans(), (0, 0))
    found = b""
    with dataset.file.open() as file:
        file.seek(start)
        for offset in range(0, min(length, _MOST_SILENCE), START_BYTES):
            piece = file.read(min(START_BYTES, length - offset))
            if piece != bytes(len(piece)):
                found += piece
            if len(found) > START_BYTES:
                break
    return found


def _with_format(dataset: _Dataset, wanted: SampleFormat) -> _Dataset:
    stated = dataset.format
    if stated == wanted:
        return dataset
    if isinstance(dataset, PipedDataset):
        return replace(dataset, format=wanted)
    if isinstance(dataset, Dataset):
        # A header's position is counted in samples, so it is rescaled to stay at the same byte.
        headers = [(at * stated.bits // wanted.bits, size) for at, size in dataset.headers]
        return replace(dataset, format=wanted, headers=headers)
    if "f" in (stated.kind, wanted.kind) or stated.bits != wanted.bits or wanted.big_endian:
        raise InputError(
            f"--format: {dataset.file} holds an array of {stated.name} numbers and no raw bytes, "
            "so the option can change only the sign of integers. Leave it out"
        )
    # The array keeps its own byte order.
    dtype = f"{dataset.load().dtype.byteorder}{wanted.dtype.char}"
    return replace(dataset, format=wanted, load=lambda: dataset.load().view(dtype))
