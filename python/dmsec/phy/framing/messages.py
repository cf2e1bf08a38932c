# SPDX-License-Identifier: GPL-3.0-or-later
"""Packs one user's messages into frames, and unpacks them. See docs/reference/formats.md."""

import struct
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from ...ndarrays import Complex
from . import crc, frame
from .frame import Header, Kind
from .writer import FrameWriter

MAX_BYTES = 65_535

_PREFIX = struct.Struct(">H")
_FIRST, _LAST, _LENGTH = 0x8000, 0x4000, 0x3FFF


@dataclass(frozen=True)
class MessageCounts:
    """`damaged` counts those sent since the receiver joined that it could not deliver."""

    delivered: int = 0
    damaged: int = 0

    def __str__(self) -> str:
        return f"{self.delivered:,} delivered, {self.damaged:,} damaged"


class Packer:
    """Makes frames of the messages that are put in, and idle frames when there are none."""

    def __init__(self, writer: FrameWriter) -> None:
        self._writer = writer
        self._queue: deque[bytes] = deque()
        # How much of the oldest message has gone already.
        self._offset = 0
        self.sent = 0

    @property
    def waiting(self) -> int:
        """How many messages have yet to go, in whole or in part."""
        return len(self._queue)

    def put(self, message: bytes) -> None:
        """Queue a message of at most MAX_BYTES."""
        self._queue.append(crc.append(message))

    def next_frame(self) -> Complex:
        """The next frame's symbols, shape (SYMBOLS,). It never waits to be filled."""
        earlier, data = self.sent, b""
        capacity = 0 if self._writer.is_held else self._writer.capacity
        while self._queue and (room := capacity - len(data) - _PREFIX.size) > 0:
            data += self._next_piece(room)
        return self._writer.frame(Kind.MESSAGES, data, messages=earlier)

    def _next_piece(self, room: int) -> bytes:
        piece = self._queue[0][self._offset : self._offset + room]
        flags = 0 if self._offset else _FIRST
        self._offset += len(piece)
        if self._offset == len(self._queue[0]):
            flags |= _LAST
            self._queue.popleft()
            self._offset = 0
            self.sent += 1
        return _PREFIX.pack(flags | len(piece)) + piece


class Reassembler:
    """Gives out the messages that arrive whole, and counts the others by the frames' headers."""

    def __init__(self) -> None:
        self._delivered = self._damaged = 0
        # None while waiting for a message to begin.
        self._partial: bytearray | None = None
        self._previous: Header | None = None
        self._delivered_from_previous = 0
        self._cut_off = False

    def counts(self) -> MessageCounts:
        """The totals so far. A message counts as damaged once the frame after it is heard."""
        return MessageCounts(self._delivered, self._damaged + self._cut_off)

    def add(self, header: Header | None, data: bytes | None) -> list[bytes]:
        """Take a frame, whose `data` is None if damaged, and return the messages it completes."""
        if not header or header.kind != Kind.MESSAGES:
            return []
        self._cut_off = False
        if self._previous:
            self._count_losses(self._previous, header)
        if data is None:
            self._partial = None
        messages = list(self._complete(data or b""))
        self._delivered += len(messages)
        self._previous, self._delivered_from_previous = header, len(messages)
        return messages

    def finish(self) -> None:
        """The stream has stopped. A message under way is damaged, unless the stream resumes."""
        self._cut_off = self._partial is not None

    def _count_losses(self, previous: Header, header: Header) -> None:
        frames = (header.counter - previous.counter) % frame.COUNTER_MODULUS
        ended = (header.messages - previous.messages) % header.message_modulus
        lost = ended - self._delivered_from_previous
        goes_on = 0 < frames < frame.COUNTER_MODULUS // 2
        # A tracked source changes its format, so a lost frame may have had a byte in each symbol.
        most_in_a_frame = frame.SYMBOLS // (_PREFIX.size + crc.BYTES) + 1
        if goes_on and 0 <= lost <= frames * most_in_a_frame:
            self._damaged += lost
            if frames > 1:
                self._partial = None
        else:  # The transmitter has started again.
            self._damaged += self._partial is not None
            self._partial = None

    def _complete(self, data: bytes) -> Iterator[bytes]:
        for flags, piece in _pieces(data):
            if flags & _FIRST:
                self._partial = bytearray()
            if self._partial is None:
                continue
            self._partial += piece
            if len(self._partial) > MAX_BYTES + crc.BYTES:
                self._partial = None
            elif flags & _LAST:
                message, self._partial = crc.strip(bytes(self._partial)), None
                if message is not None:
                    yield message


def _pieces(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each piece's flags and bytes, up to the padding or a length that the frame can't hold."""
    start = _PREFIX.size
    while start < len(data):
        (prefix,) = _PREFIX.unpack_from(data, start - _PREFIX.size)
        end = start + (prefix & _LENGTH)
        if not start < end <= len(data):
            return
        yield prefix, data[start:end]
        start = end + _PREFIX.size
