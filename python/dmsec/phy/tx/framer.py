# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns each user's payload into frames, in step with the other users'."""

import io
import itertools
import os
import zlib
from collections.abc import Iterator, Sequence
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
# Test frames are built this many at a time, since most of the cost of one is in the calls.
_BATCH = 8
_PIECE_BYTES = 4096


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
        self._tail, self._is_length_given = tail(scenario), symbols is not None
        # The bytes of each user's payload and its CRC that have yet to be framed.
        self._left = [
            0 if payload is None else size + crc.BYTES
            for payload, size in zip(self._payloads, self._sizes, strict=True)
        ]
        self._total = sum(self._left)

    @property
    def symbols(self) -> int | None:
        """The run's length in symbols with its tail, if the formats stay. None has no end."""
        return None if self._frames is None else self._frames * frame.SYMBOLS + self._tail.shape[1]

    def progress(self, produced: int) -> float:
        """The share of the run that is done once it has `produced` symbols; 0 if it has no end."""
        if self._total and not self._is_length_given:
            return 1 - sum(self._left) / self._total
        return produced / self.symbols if self.symbols else 0.0

    def has_more_for(self, user: int) -> bool:
        """Whether a part of this user's payload has not been framed yet."""
        return self._left[user] > 0

    def __iter__(self) -> Iterator[Complex]:
        files = [
            None if payload is None else self._file_frames(user, payload)
            for user, payload in enumerate(self._payloads)
        ]
        # A tracker changes the frames' capacity, so the payloads themselves say when they are done.
        counts = itertools.takewhile(
            lambda n: (
                any(self._left) or self._frames is None or n < self._frames * self._is_length_given
            ),
            itertools.count(),
        )
        batch = 1 if self._total else _BATCH
        while counters := [n % frame.COUNTER_MODULUS for n in itertools.islice(counts, batch)]:
            frames = np.empty((len(files), len(counters), frame.SYMBOLS), np.complex64)
            for user, file in enumerate(files):
                if file is None:
                    frame.fill_with_tests(user, counters, frames[user], self._modulation)
                else:
                    frames[user] = next(file)
            yield frames.reshape(len(files), -1)
        yield self._tail

    def _file_frames(self, user: int, payload: Source) -> Iterator[Complex]:
        """The user's file, and then idle frames without end."""
        writer, size = self._writers[user], self._sizes[user]
        chunks, waiting = _with_crc(payload, size), b""
        while True:
            if writer.is_held or not self._left[user]:
                yield writer.frame(Kind.IDLE)
                continue
            count, is_first = (
                min(writer.capacity, self._left[user]),
                self._left[user] == size + crc.BYTES,
            )
            while len(waiting) < count:
                waiting += next(chunks)
            data, waiting = waiting[:count], waiting[count:]
            self._left[user] -= count
            yield writer.frame(Kind.BYTES, data, is_first, not self._left[user])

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


def open_payload(payload: Source) -> BinaryIO:
    """Open bytes or an ordinary file for reading, or raise an InputError that says why not."""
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
    with open_payload(payload) as source:
        return source.seek(0, os.SEEK_END)


def _with_crc(payload: Source, size: int) -> Iterator[bytes]:
    """The file in pieces, and then its CRC-32.

    Each frame has a CRC too, but that can't show that the frames belong together.
    """
    checksum = 0
    with open_payload(payload) as source:
        for offset in range(0, size, _PIECE_BYTES):
            length = min(_PIECE_BYTES, size - offset)
            if len(data := source.read(length)) < length:
                raise RunError(f"{payload!s}: the file shrank while it was being sent")
            checksum = zlib.crc32(data, checksum)
            yield data
    yield checksum.to_bytes(crc.BYTES, "big")
