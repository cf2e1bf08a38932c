# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a recording of any format, to be read in pieces."""

import itertools
import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, check_number
from . import array_file, file_meta, variables, wav
from .dataset import Dataset, PipedDataset, usable_hertz
from .dataset import Recording as Recording
from .guard import is_same_file
from .pipe import START_BYTES, Pipe, is_pipe
from .recording_name import read_name
from .sample_format import SampleFormat, guess_format, likelier_format, looks_like_text
from .sigmf_recording import open_sigmf, side_by_side
from .stored import StoredFile, on_disk

_COMPRESSED = rb"\x1f\x8b\x08[\0\x08]|\xfd7zXZ|PK\x03\x04|fLaC\0|\x28\xb5\x2f\xfd"
_NEEDS_SEEKING = (array_file.NPY_MARK, array_file.MAT_MARK, file_meta.MARK, rb".{257}ustar")


def open_recording(
    path: str | os.PathLike[str],
    raw_channels: int = 1,
    *,
    samp_rate: float | None = None,
    sample_format: SampleFormat | None = None,
) -> Recording:
    """Open SigMF, WAV, a File Meta Sink's output, NumPy's or MATLAB's arrays, or raw samples.

    Args:
        path: The file, by any of its names. `-` is standard input.
        raw_channels: How many channels are interleaved, if the samples are raw.
        samp_rate: In Hz. It overrides a rate in the header or in the file's name.
        sample_format: The type of raw samples. It overrides the file's name. Without either, the
            type is guessed.

    Returns:
        The recording. Its `notes` say what was guessed, and the caller shows them to the user.
    """
    path = Path(path)
    if is_pipe(path):
        recording = _open_file(Pipe(path), raw_channels, sample_format)
    else:
        recording = open_sigmf(path) or _open_file(on_disk(path), raw_channels, sample_format)
    if recording.samples == 0:
        raise InputError(f"{recording.data}: it holds no samples")
    if sample_format not in (None, recording.format):
        raise InputError(
            f"--format: {recording.data} states that its samples are {recording.format.name}. "
            "Leave the option out"
        )
    return _with_settings(recording, samp_rate)


def open_channels(
    paths: Sequence[Path], elements: int, sample_format: SampleFormat | None = None
) -> Recording:
    """An array's recording: one file with all its channels, or several that hold them in order.

    Among several, a file with no metadata is one channel.
    """
    if len(set(paths)) == 1:
        recording = open_recording(paths[0], elements, sample_format=sample_format)
        if recording.channels != elements:
            raise InputError(
                f"{paths[0]}: give a channel for each of the array's {elements} elements, "
                f"not {recording.channels}"
            )
        return recording
    if any(map(is_pipe, paths)):
        raise InputError("a pipe must be the only input, with all the channels interleaved")
    parts = [open_recording(path, sample_format=sample_format) for path in paths]
    if (channels := sum(part.channels for part in parts)) != elements:
        raise InputError(
            f"the {len(paths)} files hold {channels} channels, and the array has {elements} "
            "elements. Give one file for each element, or one file with all the channels"
        )
    for first, second in itertools.combinations(parts, 2):
        if is_same_file(first.data, second.data):
            raise InputError(f"{second.data}: it is given twice. Give each channel its own file")
    return side_by_side(parts)


def _open_file(file: StoredFile | Pipe, channels: int, given: SampleFormat | None) -> Recording:
    """A file is known by its first bytes, whatever its name."""
    start = _start_of(file)

    def has(mark: bytes) -> bool:
        return bool(re.match(mark, start, re.DOTALL))

    if has(wav.MARK):
        return wav.open_wav(file)
    if isinstance(file, Pipe):
        if any(map(has, _NEEDS_SEEKING)):
            raise InputError(f"{file}: a pipe can carry raw samples or WAV. Give this file by name")
    elif has(array_file.NPY_MARK):
        return array_file.open_npy(file, given)
    elif has(array_file.MAT_MARK) or file.path.suffix.lower() in variables.SUFFIXES:
        return array_file.open_variables(file, given)
    elif has(file_meta.MARK) and file.path.suffix == file_meta.HEADER_SUFFIX:
        return file_meta.open_file_meta(on_disk(file.path.with_suffix("")), file)
    elif has(file_meta.MARK):
        return file_meta.open_file_meta(file)
    elif detached := _detached_header(file):
        return file_meta.open_file_meta(file, detached)
    if has(_COMPRESSED):
        raise InputError(f"{file}: it is compressed. Unpack it first")
    if looks_like_text(start):
        line = start.decode("ascii", "replace").strip().partition("\n")[0][:60]
        raise InputError(f"{file}: it is text, not samples. It starts with {line!r}")
    if file.path.suffix.lower() in (".wav", ".npy") and not given:
        raise InputError(
            f"{file}: it lacks the header of a {file.path.suffix} file. If it holds raw samples, "
            "give --format"
        )
    return _open_raw(file, channels, given, start)


def _start_of(file: StoredFile | Pipe) -> bytes:
    if isinstance(file, Pipe):
        return file.start
    with file.open() as stream:
        return stream.read(START_BYTES)


def _detached_header(file: StoredFile) -> StoredFile | None:
    path = Path(f"{file.path}{file_meta.HEADER_SUFFIX}")
    if path.is_file() and re.match(file_meta.MARK, _start_of(header := on_disk(path)), re.DOTALL):
        return header
    return None


def _open_raw(
    file: StoredFile | Pipe, channels: int, given: SampleFormat | None, start: bytes
) -> Recording:
    notes: tuple[str, ...] = ()
    if not (sample_format := given or read_name(file.path).format):
        sample_format = guess_format(start)
        notes = (
            f"{file} states no sample type, and {sample_format.name} is a guess from its first "
            "bytes. If that is wrong, give --format",
        )
    elif likelier := likelier_format(start, sample_format):
        notes = (
            f"{file} is read as {sample_format.name}, but looks like {likelier.name}. Unless the "
            f"receiver was overloaded, give --format {likelier.name}",
        )
    dataset = (
        PipedDataset(file, sample_format, channels)
        if isinstance(file, Pipe)
        else Dataset(file, sample_format, channels)
    )
    return Recording(file.path, [dataset], is_raw=True, notes=notes)


def _with_settings(recording: Recording, samp_rate: float | None) -> Recording:
    """The user's rate overrides the header's, and the file's name fills in what is left."""
    named, stated, notes = read_name(recording.data), recording.samp_rate, recording.notes
    if samp_rate is not None:
        samp_rate = check_number("--samp-rate", samp_rate, 1, 1e12, "Hz")
        if stated and not math.isclose(stated, samp_rate):
            notes += (
                f"{recording.data} states a sample rate of {stated:.10g} Hz, and is read at "
                f"{samp_rate:.10g} Hz as --samp-rate says",
            )
    elif not stated and named.samp_rate:
        notes += (
            f"{recording.data}: its sample rate, {named.samp_rate:.10g} Hz, is taken from its name",
        )
    return replace(
        recording,
        samp_rate=samp_rate or stated or named.samp_rate,
        frequencies=recording.frequencies or usable_hertz(named.frequency),
        notes=notes,
    )
