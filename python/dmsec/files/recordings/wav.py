# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads I/Q in WAV and RF64 files, as SDR++, SDR#, HDSDR and SDR Console write them.

The readers of the standard library and of SciPy are not enough. Depending on the release, they lack
floats or RF64, skip the chunk with the centre frequency, or trust the sizes in an unfinished
header.
"""

import io
import re
import struct
from typing import IO, NamedTuple

from ...errors import InputError
from ...storage.stored import StoredFile
from .dataset import Dataset, PipedDataset, Recording, usable_hertz
from .pipe import Pipe
from .sample_format import SampleFormat

MARK = rb"(RIFF|RIFX|RF64|BW64)....WAVE"

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KINDS = {(_PCM, 8): "u", (_PCM, 16): "s", (_PCM, 24): "s", (_PCM, 32): "s"}
_KINDS |= {(_FLOAT, 32): "f", (_FLOAT, 64): "f"}
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
_MOST_CHUNK_BYTES = 1 << 16
# In `auxi`, the centre frequency follows the start and stop times.
_AUXI_FREQUENCY = slice(32, 36)


class _Header(NamedTuple):
    """The `chunks` before the samples, and the samples' `start`. `order` is `<` or `>`."""

    order: str
    chunks: dict[bytes, bytes]
    start: int
    stated_bytes: int


def open_wav(file: StoredFile | Pipe) -> Recording:
    """Open a WAV file, in which each pair of audio channels is the I and Q of one channel."""
    with io.BytesIO(file.start) if isinstance(file, Pipe) else file.open() as stream:
        header = _read_header(file, stream)
        is_final = isinstance(file, StoredFile) and _ends_as_stated(stream, header, file.size)
    sample_format, channels, rate = _read_format(file, header)
    dataset: Dataset | PipedDataset
    notes: tuple[str, ...] = ()
    if isinstance(file, Pipe):  # The writer of a pipe can't know the length in advance.
        dataset = PipedDataset(file, sample_format, channels, header.start)
    else:
        present = file.size - header.start
        trailing = present - header.stated_bytes if is_final else 0
        dataset = Dataset(file, sample_format, channels, [(0, header.start)], trailing)
        if not is_final:
            notes = (
                f"{file}: its header states {header.stated_bytes:,} bytes of samples, and "
                f"{present:,} follow. It is unfinished or cut off, and is read to its end",
            )
    frequencies = usable_hertz(_centre_frequency(header.chunks.get(b"auxi", b"")))
    return Recording(file.path, [dataset], rate or None, frequencies=frequencies, notes=notes)


def _read_header(file: object, stream: IO[bytes]) -> _Header:
    order = ">" if stream.read(12).startswith(b"RIFX") else "<"
    chunks: dict[bytes, bytes] = {}
    while chunk := _next_chunk(stream, order):
        (name, size), start = chunk, stream.tell()
        if name == b"data":
            if len(sizes := chunks.get(b"ds64", b"")) >= 16:  # RF64's sizes have 64 bits.
                size = int.from_bytes(sizes[8:16], "little")
            return _Header(order, chunks, start, size)
        chunks[name] = stream.read(min(size, _MOST_CHUNK_BYTES))
        # A chunk of odd size should be padded with a zero, but some writers omit the padding.
        stream.seek(start + size)
        if size % 2 and stream.read(1) != b"\0":
            stream.seek(start + size)
    raise InputError(f"{file}: its WAV header is damaged or cut off, with no `data` chunk")


def _next_chunk(stream: IO[bytes], order: str) -> tuple[bytes, int] | None:
    head = stream.read(8)
    is_chunk = len(head) == 8 and _CHUNK_NAME.match(head)
    return struct.unpack(f"{order}4sI", head) if is_chunk else None


def _ends_as_stated(stream: IO[bytes], header: _Header, file_size: int) -> bool:
    """Return whether only whole chunks follow the stated end of the samples.

    A recorder that was killed leaves a size of 0 or an outdated size. In a file of over 4 GiB, the
    size may have wrapped around.
    """
    start, size = header.start, header.stated_bytes
    while (position := start + size + size % 2) < file_size:
        stream.seek(position)
        if not (chunk := _next_chunk(stream, header.order)):
            return False
        start, size = position + 8, chunk[1]
    return start + size <= file_size


def _read_format(file: object, header: _Header) -> tuple[SampleFormat, int, float]:
    fields = header.chunks.get(b"fmt ", b"")
    if len(fields) < 16:
        raise InputError(f"{file}: its WAV header is damaged, with no whole `fmt` chunk")
    code, channels, rate, _, _, bits = struct.unpack_from(f"{header.order}HHIIHH", fields)
    if code == _EXTENSIBLE and len(fields) >= 28:
        (code,) = struct.unpack_from(f"{header.order}I", fields, 24)
    bits = -(-bits // 8) * 8  # A sample of 12 bits is stored in the top bits of 16.
    if (code, bits) not in _KINDS:
        raise InputError(
            f"{file}: its samples have WAV format {code} with {bits} bits. Record them "
            "uncompressed, as PCM of 8 to 32 bits or as floats"
        )
    if channels % 2 or not channels:
        raise InputError(
            f"{file}: it has {channels} real-valued channel{'s' * (channels != 1)}, and I and Q "
            "take two. Record the baseband, not the audio"
        )
    sample_format = SampleFormat(_KINDS[code, bits], bits, header.order == ">" and bits > 8)
    return sample_format, channels // 2, float(rate)


def _centre_frequency(auxi: bytes) -> int:
    """Return the centre frequency in Hz, or 0 if the `auxi` chunk has none.

    SDR Console writes XML in UTF-16 into the chunk, and the other programs write binary fields.
    """
    text = auxi.replace(b"\0", b"")
    if b"<?xml" not in text[:8]:
        return int.from_bytes(auxi[_AUXI_FREQUENCY], "little")
    match = re.search(rb'RadioCenterFreq="(\d{1,15})', text)
    return int(match[1]) if match else 0
