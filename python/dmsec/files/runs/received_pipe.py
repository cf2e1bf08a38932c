# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes received data into a pipe: a byte stream as it arrives, and a file once it is whole."""

import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from ...errors import RunError
from ...phy.framing.frame import Kind
from ...phy.framing.stream import StreamReassembler
from ...phy.rx.receiver import ReceivedFrame
from .received_file import ReceivedFile

_NAME = "standard output"


class ReceivedPipe:
    """Takes frames as a `ReceivedFile` does. Lost bytes of a stream are left out, and counted."""

    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe, self.stream = pipe, StreamReassembler()
        self._folder = tempfile.TemporaryDirectory()
        self._path = Path(self._folder.name) / "file"
        self._file, self._is_stream = ReceivedFile(self._path, False), False

    @property
    def has_ended(self) -> bool:
        """Whether nothing more will be written."""
        return self.stream.counts.ended or self._file.has_ended

    def shortfall(self) -> str | None:
        """Return what is missing from the output, or None if nothing is."""
        counts = self.stream.counts
        if not self._is_stream:
            return None if self._file.has_ended else f"nothing was written: {self._file.cause}"
        if counts.ended and not counts.lost:
            return None
        return f"{_NAME}: {counts}" + ". The end of the stream was not received" * (
            not counts.ended
        )

    def add(self, received: ReceivedFrame) -> None:
        """Add the next received frame."""
        if self.has_ended:
            return
        try:
            if received.header and received.header.kind == Kind.STREAM:
                self._is_stream = True
                if piece := self.stream.add(received.header, received.data):
                    self._pipe.write(piece.data)
            else:
                self._file.add(received)
                if self._file.has_ended:
                    with self._path.open("rb") as whole:
                        shutil.copyfileobj(whole, self._pipe)
            self._pipe.flush()
        except BrokenPipeError:
            raise RunError(f"{_NAME} was closed before the end of the data") from None

    def close(self) -> None:
        """Close the pipe, and remove the copy of a file."""
        self._folder.cleanup()
        with suppress(BrokenPipeError):
            self._pipe.close()
