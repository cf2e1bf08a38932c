# SPDX-License-Identifier: GPL-3.0-or-later
"""A byte stream in frames. Each payload starts with its offset, so any loss is known exactly."""

from dataclasses import dataclass
from typing import NamedTuple

from ...ndarrays import Complex
from . import frame
from .header import Header, Kind
from .writer import FrameWriter

_OFFSET_BYTES = 4
_OFFSET_MODULUS = 2**32


@dataclass(frozen=True)
class ByteCounts:
    """What has become of one user's byte stream.

    Attributes:
        delivered: The bytes that arrived intact.
        lost: Those that were sent up to the last intact frame and did not arrive. That includes
            any that were sent before the receiver joined.
        ended: Whether the end of the stream was received. Until then more may have been lost.
    """

    delivered: int = 0
    lost: int = 0
    ended: bool = False

    def __str__(self) -> str:
        return f"{self.delivered:,} bytes delivered, {self.lost:,} lost" + ", ended" * self.ended


class Piece(NamedTuple):
    """A frame's bytes, and how many were `lost` before them. `is_new` starts another stream."""

    data: bytes
    lost: int
    is_new: bool


class StreamPacker:
    """Makes one user's frames. A frame without bytes is idle, and still states the offset."""

    def __init__(self, writer: FrameWriter) -> None:
        self._writer = writer
        self.sent = 0

    @property
    def capacity(self) -> int:
        """The most bytes that `frame` takes."""
        return 0 if self._writer.is_held else self._writer.capacity - _OFFSET_BYTES

    def frame(self, data: bytes, ended: bool) -> Complex:
        """The next frame's symbols, shape (SYMBOLS,). `ended` says that no bytes will follow."""
        if self._writer.is_held:
            return self._writer.frame(Kind.IDLE)
        offset = (self.sent % _OFFSET_MODULUS).to_bytes(_OFFSET_BYTES, "big")
        self.sent += len(data)
        return self._writer.frame(Kind.STREAM, offset + data, last=ended)


class StreamReassembler:
    """Takes the bytes out of a stream's frames, and counts those that are missing."""

    def __init__(self) -> None:
        self.counts = ByteCounts()
        self._counter: int | None = None
        self._expected = 0

    def add(self, header: Header | None, data: bytes | None) -> Piece | None:
        """Take a frame, whose `data` is None if damaged. Only an intact one gives a piece."""
        if not header or header.kind != Kind.STREAM or data is None or len(data) < _OFFSET_BYTES:
            return None
        offset, data = int.from_bytes(data[:_OFFSET_BYTES], "big"), data[_OFFSET_BYTES:]
        lost = (offset - self._expected) % _OFFSET_MODULUS
        # A counter or an offset that goes back shows that the transmitter has started again.
        is_new = (
            self._counter is None
            or (header.counter - self._counter - 1) % frame.COUNTER_MODULUS
            >= frame.COUNTER_MODULUS // 2
            or lost >= _OFFSET_MODULUS // 2
        )
        lost = offset if is_new else lost
        self._counter, self._expected = header.counter, offset + len(data)
        before = self.counts
        self.counts = ByteCounts(before.delivered + len(data), before.lost + lost, header.last)
        return Piece(data, lost, is_new)
