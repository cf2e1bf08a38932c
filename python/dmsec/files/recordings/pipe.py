# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads standard input or a named pipe, without blocking for long."""

import io
import os
import select
import sys
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError
from ...storage.overwrites import note_input

STANDARD_INPUT = "-"
# This many bytes are enough for a header, and for a guess at the samples' type.
START_BYTES = 1 << 16
_POLL_SECONDS = 0.1


def is_pipe(path: Path) -> bool:
    """Return whether `path` is `-` or a named pipe."""
    return str(path) == STANDARD_INPUT or path.is_fifo()


class Pipe:
    """An open pipe. The constructor waits for the first bytes, and keeps them as `start`."""

    def __init__(self, path: Path) -> None:
        is_standard = str(path) == STANDARD_INPUT
        self.path = Path("standard input") if is_standard else path
        if is_standard and (sys.stdin is None or os.isatty(0)):
            raise InputError("standard input: nothing is piped in. Put `PROGRAM |` before gr-dmsec")
        # Standard input may be redirected from a file, which the command must not overwrite.
        note_input(Path("/dev/stdin") if is_standard else path)
        try:
            self._file = io.FileIO(0, closefd=False) if is_standard else io.FileIO(path)
            self.start = b""
            while len(self.start) < START_BYTES and (data := self._file.read(START_BYTES)):
                self.start += data
        except OSError as error:
            raise InputError(f"{self}: can't read it: {error.strerror}") from None
        if not self.start:
            raise InputError(
                f"{self}: it ended before any samples. Check the program that feeds it"
            )

    def __str__(self) -> str:
        return str(self.path)

    def pieces(self, skip: int, size: int) -> Iterator[bytes]:
        """Yield `start` without its first `skip` bytes, and then pieces of at most `size` bytes.

        While no data arrives, an empty piece is yielded ten times a second, so that the reader can
        be stopped.
        """
        with self._file as file:
            yield self.start[skip:]
            while True:
                if not select.select([file], [], [], _POLL_SECONDS)[0]:
                    yield b""
                elif data := file.read(size):
                    yield data
                else:
                    return
