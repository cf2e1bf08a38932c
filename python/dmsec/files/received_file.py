# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a file back together from its frames."""

import os

from ..link import frame
from ..link.frame import Kind
from ..link.receiver import ReceivedFrame
from .staged import StagedFile


class ReceivedFile:
    """Writes the first message received. If it breaks off, its intact start stays as a .partial."""

    def __init__(self, path: str | os.PathLike[str], overwrite: bool) -> None:
        self._file = StagedFile(path, overwrite)
        self._size = 0
        self._next_counter: int | None = None
        self._complete = False
        self._broken = False
        self._cause = "no frame of it was received"

    @property
    def is_settled(self) -> bool:
        """Whether no further frame can change the outcome."""
        return self._complete or self._broken

    def shortfall(self) -> str | None:
        """Why the file is incomplete, or None if it is whole."""
        if self._complete:
            return None
        kept = f". Its first {self._size:,} bytes are in {self._file.partial}" if self._size else ""
        return f"{self._file.path}: the file is incomplete: {self._cause}{kept}"

    def add(self, received: ReceivedFrame) -> None:
        """Take the next frame."""
        header = received.header
        if self.is_settled:
            return
        if not header or header.kind != Kind.BYTES:
            if received.is_test and self._next_counter is None:
                self._cause = "the signal carries the test sequence, not a file"
        elif self._next_counter is None and not header.first:
            self._cause = "its beginning was missed"
        elif self._next_counter not in (None, header.counter):
            self._broken = True
        elif received.data is None:
            self._broken, self._cause = True, f"frame {header.counter} is damaged"
        else:
            self._file.append(received.data)
            self._size += len(received.data)
            self._next_counter = (header.counter + 1) % frame.COUNTER_MODULUS
            self._cause = f"frame {self._next_counter} was not received"
            if header.last:
                self._file.commit()
                self._complete = True
