# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns each user's payload into frames, in step with the other users'."""

import io
import itertools
import os
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, TypeAlias

import numpy as np

from ...errors import InputError, RunError, check_integer
from ...ndarrays import Complex
from ...scenario import Scenario
from .. import pulse
from ..framing import crc, frame
from ..framing.frame import Kind
from ..framing.writer import FrameWriter

# Bytes, or the path of a file.
Source: TypeAlias = bytes | bytearray | memoryview | str | os.PathLike[str]
# None stands for the test sequence.
Payload: TypeAlias = Source | None

# Covers the receiver's timing error and the simulated channel's interpolator.
_SPARE_TAIL_SYMBOLS = 16
# Frames built at a time, since most of the cost of one is in the calls.
_BATCH = 8


def tail(scenario: Scenario) -> Complex:
    """The zeros, shape (K, n), that end a run by pushing its last symbols through the filters."""
    length = pulse.span(scenario.waveform) + _SPARE_TAIL_SYMBOLS
    return np.zeros((len(scenario.users), length), np.complex64)


class Framer:
    """Yields blocks of symbols, shape (K, n): whole frames, then a short tail.

    `symbols` is rounded up to whole frames. Without it the run lasts as long as the longest
    payload, or for ever if every user has the test sequence. `writers` give each user's
    format, which is plain QPSK without them.
    """

    def __init__(
        self,
        scenario: Scenario,
        symbols: int | None = None,
        payloads: Sequence[Payload] | None = None,
        writers: Sequence[FrameWriter] | None = None,
    ) -> None:
        users = len(scenario.users)
        if isinstance(payloads, bytes | str | os.PathLike):
            payloads = [payloads]
        self._payloads = [None] * users if payloads is None else list(payloads)
        if len(self._payloads) != users:
            raise InputError(
                f"payloads: give one for each of the {users} users, not {len(self._payloads)}"
            )
        self._writers = writers or [FrameWriter(user) for user in range(users)]
        if self._writers[0].modcod.code_rate and all(payload is None for payload in self._payloads):
            name = "secret" if self._writers[0].random_bytes else "coded, code or code_rate"
            raise InputError(f"{name}: the test sequence is never coded. Give payloads to send")
        self._modulation = scenario.waveform.modulation
        self._sizes = [0 if payload is None else _size(payload) for payload in self._payloads]
        self._frames = self._frame_count(symbols)
        self._tail = tail(scenario)

    @property
    def symbols(self) -> int | None:
        """The length of the run in symbols, tail included, or None if it has no end."""
        return None if self._frames is None else self._frames * frame.SYMBOLS + self._tail.shape[1]

    def __iter__(self) -> Iterator[Complex]:
        files = [
            None if payload is None else _file_frames(replace(writer), payload, size)
            for writer, payload, size in zip(
                self._writers, self._payloads, self._sizes, strict=True
            )
        ]
        counts = itertools.islice(itertools.count(), self._frames)
        while counters := [n % frame.COUNTER_MODULUS for n in itertools.islice(counts, _BATCH)]:
            frames = np.empty((len(files), len(counters), frame.SYMBOLS), np.complex64)
            for user, file in enumerate(files):
                if file is None:
                    frame.fill_with_tests(user, counters, frames[user], self._modulation)
                else:
                    frames[user] = [next(file) for _ in counters]
            yield frames.reshape(len(files), -1)
        yield self._tail

    def _frame_count(self, symbols: int | None) -> int | None:
        sends_bytes = any(payload is not None for payload in self._payloads)
        needed = max(map(_frames_for, self._sizes, (each.capacity for each in self._writers)))
        if symbols is None:
            return needed if sends_bytes else None
        frames = frame.count_for(check_integer("symbols", symbols, 1, 10**15))
        if frames < needed:
            raise InputError(
                f"symbols: the longest payload needs {needed * frame.SYMBOLS}, not {symbols}. "
                "Give at least that, or leave it out"
            )
        return frames


def _frames_for(size: int, capacity: int) -> int:
    return -(-(size + crc.BYTES) // capacity)


def _open(payload: Source) -> BinaryIO:
    if not isinstance(payload, str | os.PathLike):
        return io.BytesIO(payload)
    if Path(payload).exists() and not Path(payload).is_file():
        raise InputError(f"{payload}: only an ordinary file can be sent, not a folder or a device")
    if not Path(payload).exists():
        raise InputError(f"{payload}: there is no such file to send")
    try:
        return Path(payload).open("rb")
    except OSError as error:
        raise InputError(f"{payload}: can't read the file to send: {error.strerror}") from None


def _size(payload: Source) -> int:
    with _open(payload) as source:
        return source.seek(0, os.SEEK_END)


def _file_frames(writer: FrameWriter, payload: Source, size: int) -> Iterator[Complex]:
    """The user's file, and then idle frames without end."""
    last = _frames_for(size, writer.capacity) - 1
    for index, data in enumerate(_pieces(payload, size, writer.capacity)):
        yield writer.frame(Kind.BYTES, data, index == 0, index == last)
    while True:
        yield writer.frame(Kind.IDLE)


def _pieces(payload: Source, size: int, capacity: int) -> Iterator[bytes]:
    """A frame's worth at a time, of the file and then its CRC-32.

    Each frame has a CRC too, but that can't show that the frames belong together.
    """
    checksum, data = 0, b""
    with _open(payload) as source:
        for offset in range(0, size, capacity):
            if data:
                yield data
            length = min(capacity, size - offset)
            if len(data := source.read(length)) < length:
                raise RunError(f"{payload!s}: the file shrank while it was being sent")
            checksum = zlib.crc32(data, checksum)
    data += checksum.to_bytes(crc.BYTES, "big")
    yield from (data[start : start + capacity] for start in range(0, len(data), capacity))
