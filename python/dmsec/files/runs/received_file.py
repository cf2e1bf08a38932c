# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a file back together from its frames."""

import os
import zlib

from ...phy.framing import crc, frame
from ...phy.framing.frame import Header, Kind
from ...phy.framing.stream import StreamReassembler
from ...phy.rx.receiver import ReceivedFrame
from ...storage.staged import StagedFile


class ReceivedFile:
    """Saves the first file that arrives whole. Until then, a .partial holds the intact start.

    Attributes:
        has_ended: Whether the file is whole and saved.
        cause: Why it is not.
    """

    def __init__(self, path: str | os.PathLike[str], overwrite: bool) -> None:
        self._file = StagedFile(path, overwrite)
        self.has_ended = False
        self.cause = "no frame of it was received"
        self._begun = False
        # The next counter is None while we wait for a file to begin.
        self._next_counter: int | None = None
        self._size = self._crc = 0
        # The newest bytes are held back, because they may turn out to be the file's CRC.
        self._held = b""
        self._stream = StreamReassembler()

    def shortfall(self) -> str | None:
        """Return why the file is incomplete, or None if the file is whole."""
        if self.has_ended:
            return None
        kept = f". Its first {self._size:,} bytes are in {self._file.partial}" if self._size else ""
        return f"{self._file.path}: the file is incomplete: {self.cause}{kept}"

    def add(self, received: ReceivedFrame) -> None:
        """Add the next received frame to the file."""
        header = received.header
        if self.has_ended:
            return
        if header and header.kind == Kind.STREAM:
            self._add_streamed(header, received.data)
            return
        if not header or header.kind != Kind.BYTES:
            if received.is_test and not self._begun:
                self.cause = "the signal carries the test sequence, not a file"
            elif header and header.kind == Kind.MESSAGES and not self._begun:
                self.cause = "the signal carries messages, not a file"
            elif header and header.kind == Kind.IDLE and header.counter == self._next_counter:
                # A tracked transmitter pauses a file while it cannot measure the link.
                self._next_counter = (header.counter + 1) % frame.COUNTER_MODULUS
            return
        if header.first and (received.data is not None or not self._size):
            self._start_over()
            self._begun, self._next_counter = True, header.counter
        if not self._begun:
            self.cause = "its beginning was missed"
        elif header.counter != self._next_counter:
            self._next_counter = None
        elif received.data is None:
            # The counter stays the same, because a repeated buffer may still bring this frame
            # intact.
            self.cause = f"frame {header.counter} is damaged"
        else:
            self._write(header, received.data)

    def _add_streamed(self, header: Header, data: bytes | None) -> None:
        """Add a frame of a byte stream, which is saved as a file if none of its bytes are lost."""
        if not (piece := self._stream.add(header, data)):
            if self._begun:
                self.cause = f"frame {header.counter} is damaged"
            return
        if piece.is_new and not piece.lost:
            self._start_over()
            self._begun = True
        elif piece.lost or piece.is_new:
            if self._begun or not self._size:
                self.cause = f"{piece.lost:,} bytes of the stream were lost"
            self._begun = False
        if self._begun:
            self._file.append(piece.data)
            self._size += len(piece.data)
            self.cause = "the end of the stream was not received"
            if header.last:
                self._file.commit()
                self.has_ended = True

    def _start_over(self) -> None:
        self._file.discard()
        self._size, self._crc, self._held = 0, 0, b""

    def _write(self, header: Header, data: bytes) -> None:
        data = self._held + data
        data, self._held = data[: -crc.BYTES], data[-crc.BYTES :]
        self._file.append(data)
        self._size += len(data)
        self._crc = zlib.crc32(data, self._crc)
        self._next_counter = (header.counter + 1) % frame.COUNTER_MODULUS
        self.cause = f"frame {self._next_counter} was not received"
        if not header.last:
            return
        if self._held == self._crc.to_bytes(crc.BYTES, "big"):
            self._file.commit()
            self.has_ended = True
        else:
            self._start_over()
            self._next_counter, self.cause = None, "its frames come from different files"
