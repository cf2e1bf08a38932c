# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the output of GNU Radio's File Meta Sink, with attached or detached headers.

A header is a serialised PMT dictionary. This module extracts the few numbers that it needs, because
a damaged file can make PMT's own parser allocate memory without limit.
"""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from ...errors import InputError
from ...storage.stored import StoredFile, on_disk
from .dataset import Dataset, Recording, usable_hertz
from .sample_format import SampleFormat

MARK = rb"[\x07\x09]\x07\x02\0.{0,140}rx_rate\x04"
HEADER_SUFFIX = ".hdr"

_FIXED_BYTES = 149
_MOST_EXTRA_BYTES = 1 << 20
# The keys are PMT's tags for an int32, a double, a uint64 and an int64.
_NUMBERS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}
# The keys are the values of blocks.GR_FILE_BYTE, _SHORT, _INT, _LONG, _FLOAT and _DOUBLE.
_TYPES = {0: ("s", 8), 1: ("s", 16), 2: ("s", 32), 3: ("s", 32), 5: ("f", 32), 6: ("f", 64)}


class _Segment(NamedTuple):
    header_bytes: int
    data_bytes: int
    format: SampleFormat
    channels: int
    samp_rate: float | None
    frequency: float | None


def open_file_meta(file: StoredFile) -> Recording | None:
    """Open the sink's samples or their detached header. Return None for any other file."""
    if _starts_with_header(file):
        if file.path.suffix == HEADER_SUFFIX:
            return _as_recording(on_disk(file.path.with_suffix("")), file)
        return _as_recording(file, None)
    beside = Path(f"{file.path}{HEADER_SUFFIX}")
    if beside.is_file() and _starts_with_header(detached := on_disk(beside)):
        return _as_recording(file, detached)
    return None


def _starts_with_header(file: StoredFile) -> bool:
    return bool(re.match(MARK, file.read(2 * _FIXED_BYTES), re.DOTALL))


def _as_recording(file: StoredFile, detached: StoredFile | None) -> Recording:
    """Return the samples of `file`. The headers are in `detached`, or else between the segments."""
    segments = list(_segments(detached or file, has_samples=not detached))
    # If the sink was not closed, the last header still states a length of zero.
    filled = [segment for segment in segments if segment.data_bytes] or segments[:1]
    first = filled[0]
    if len(rates := usable_hertz(*(segment.samp_rate for segment in filled))) > 1:
        listed = " and ".join(f"{rate:.10g}" for rate in sorted(rates)[:2])
        raise InputError(
            f"{file}: its sample rate changes, between {listed} Hz. Record at one rate"
        )
    headers, index = [], 0
    for segment in [] if detached else segments:
        headers.append((index, segment.header_bytes))
        index += segment.data_bytes // (first.format.sample_bytes * first.channels)
    return Recording(
        file.path,
        [Dataset(file, first.format, first.channels, headers)],
        min(rates, default=None),
        frequencies=usable_hertz(*(segment.frequency for segment in filled)),
    )


def _segments(file: StoredFile, has_samples: bool) -> Iterator[_Segment]:
    position = 0
    with file.open() as stream:
        while position < file.size:
            stream.seek(position)
            if not (segment := _read_header(file, stream)):
                break
            yield segment
            position += segment.header_bytes + segment.data_bytes * has_samples
            is_open = not segment.data_bytes
    # Bytes may remain for two reasons: the sink was not closed, or the file was cut off in a
    # header.
    if not position or not (is_open or file.size - position < _FIXED_BYTES):
        raise InputError(f"{file}: the File Meta Sink's header at byte {position:,} is damaged")


def _read_header(file: StoredFile, stream: IO[bytes]) -> _Segment | None:
    header = stream.read(_FIXED_BYTES)
    numbers = [_number(header, key) for key in (b"strt", b"bytes", b"size", b"type")]
    length, data_bytes, size, code = (n if isinstance(n, int) else -1 for n in numbers)
    if length < _FIXED_BYTES or data_bytes < 0 or size <= 0 or code not in _TYPES:
        return None
    header += stream.read(min(length - _FIXED_BYTES, _MOST_EXTRA_BYTES))
    sample_format = SampleFormat(*_TYPES[code])
    # GRC has no complex integer type, so a vector of two integers stands for one. In `cplx\0`, the
    # zero is PMT's tag for True.
    is_complex = b"cplx\0" in header[:_FIXED_BYTES] or size == sample_format.sample_bytes
    if not is_complex or size % sample_format.sample_bytes:
        raise InputError(f"{file}: its samples are real-valued. Give the sink complex I/Q samples")
    rate, frequency = _number(header, b"rx_rate"), _number(header, b"rx_freq")
    channels = size // sample_format.sample_bytes
    return _Segment(length, data_bytes, sample_format, channels, rate, frequency)


def _number(header: bytes, key: bytes) -> float | None:
    entry = b"\x07\x02" + struct.pack(">H", len(key)) + key
    match = re.search(re.escape(entry) + rb"(.)(.{4,8})", header, re.DOTALL)
    if not match or not (code := _NUMBERS.get(match[1])) or len(match[2]) < struct.calcsize(code):
        return None
    return struct.unpack_from(code, match[2])[0]
