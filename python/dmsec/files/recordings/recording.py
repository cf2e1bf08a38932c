# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a recording of any format, to be read in pieces."""

import itertools
import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...errors import InputError, check_number
from ...storage import variables
from ...storage.overwrites import is_same_file
from ...storage.stored import StoredFile, on_disk
from . import array_file, file_meta, wav
from .dataset import Dataset, PipedDataset, side_by_side, usable_hertz
from .dataset import Recording as Recording
from .foreign_formats import foreign_format, refuse_if_no_samples, text_header_bytes
from .pipe import START_BYTES, Pipe, is_pipe
from .recording_name import read_name
from .sample_format import COMPLEX64, SampleFormat
from .sample_type import settle_type
from .sigmf_recording import open_sigmf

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
        samp_rate: The sample rate in Hz, which overrides the header and the file's name.
        sample_format: The samples' type, which overrides a header and the file's name. If
            none of the three gives a type, the type is guessed.

    Returns:
        The recording. The caller shows its `notes` and `doubts` to the user.
    """
    path = Path(path)
    if is_pipe(path):
        recording = _open_file(Pipe(path), raw_channels, sample_format)
    else:
        recording = open_sigmf(path) or _open_file(on_disk(path), raw_channels, sample_format)
    recording = settle_type(recording, sample_format)
    if recording.samples == 0:
        raise InputError(f"{recording.data}: it holds no samples")
    return _with_rate_and_frequency(recording, samp_rate)


def open_channels(
    paths: Sequence[Path], elements: int, sample_format: SampleFormat | None = None
) -> Recording:
    """Open an array's recording: one file with all the channels, or several files in order.

    If there are several files, each file with no metadata holds one channel.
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
    """Open a file or a pipe with the reader that its first bytes, or else its suffix, call for."""
    start = file.start if isinstance(file, Pipe) else file.read(START_BYTES)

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
    elif recording := file_meta.open_file_meta(file):
        return recording
    refuse_if_no_samples(file, start)
    if file.path.suffix.lower() in (".wav", ".npy") and not given:
        raise InputError(
            f"{file}: it lacks the header of a {file.path.suffix} file. If it holds raw samples, "
            "give --format"
        )
    return _open_raw(file, channels, given, start)


def _open_raw(
    file: StoredFile | Pipe, channels: int, given: SampleFormat | None, start: bytes
) -> Recording:
    """Open raw samples as the `given` type or as complex64, until `settle_type` decides."""
    sample_format, doubts, header = given or COMPLEX64, [], 0
    if foreign := foreign_format(start):
        if not given:
            raise InputError(
                f"{file}: it is {foreign}, which gr-dmsec doesn't read. Convert it to SigMF or "
                "WAV. If raw I/Q samples follow its header, give --format and --samp-rate"
            )
        doubts.append(f"{file} is {foreign}, and is read as raw {given.name} as --format says")
        if header := text_header_bytes(start):
            # The first samples may look like text, so the header's length is corrected to leave a
            # whole number of snapshots before the end of the file.
            end = file.size if isinstance(file, StoredFile) else 0
            header += (end - header) % (given.sample_bytes * channels)
    dataset = (
        PipedDataset(file, sample_format, channels, header)
        if isinstance(file, Pipe)
        else Dataset(file, sample_format, channels, [(0, header)])
    )
    return Recording(file.path, [dataset], is_raw=True, doubts=tuple(doubts))


def _with_rate_and_frequency(recording: Recording, samp_rate: float | None) -> Recording:
    """Apply the user's sample rate, and take any missing rate or frequency from the file's name."""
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
        recording = recording.with_assumption(
            f"the rate, {named.samp_rate:.10g} Hz, is from the file's name (see --samp-rate)"
        )
    return replace(
        recording,
        samp_rate=samp_rate or stated or named.samp_rate,
        frequencies=recording.frequencies or usable_hertz(named.frequency),
        notes=notes,
    )
