# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard input or a named pipe, read without blocking for long."""

import io
import os
import select
import sys
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError
from ...storage.overwrites import note_input

STANDARD_INPUT = "-"
# Enough for a header, and for a guess at the samples' type.
START_BYTES = 1 << 16
_POLL_SECONDS = 0.1


def is_pipe(path: Path) -> bool:
    """Whether `path` is `-` or a named pipe."""
    return str(path) == STANDARD_INPUT or path.is_fifo()


class Pipe:
    """Opening waits for the first bytes, and keeps them as `start`."""

    def __init__(self, path: Path) -> None:
        is_standard = str(path) == STANDARD_INPUT
        self.path = Path("standard input") if is_standard else path
        if is_standard and (sys.stdin is None or os.isatty(0)):
            raise InputError("standard input: nothing is piped in. Put `PROGRAM |` before gr-dmsec")
        # Standard input may be redirected from a file, which must not be written over either.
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
        """All after the first `skip` bytes of `start`, in pieces of at most `size` after the first.

        A silent pipe gives an empty piece ten times a second, so that its reader can be stopped.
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
