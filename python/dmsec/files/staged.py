# SPDX-License-Identifier: GPL-3.0-or-later
"""Output that takes its name only once it is whole."""

import itertools
import os
from pathlib import Path

from ..errors import InputError, RunError


class StagedFile:
    """Grows as `<path>.partial` until `commit`. The path is checked at once, before any work."""

    def __init__(self, path: str | os.PathLike[str], overwrite: bool) -> None:
        self.path = Path(path)
        if not self.path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {self.path.parent}. Create it first")
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"{path}: that is a folder or a device. Give the name of a file")
        if self.path.exists() and self.path.stat().st_size and not overwrite:
            raise InputError(f"{path}: it already exists. Choose another name, or ask to overwrite")
        # Writing goes through a symbolic link, and doesn't replace it.
        self._target = self.path.resolve() if self.path.is_symlink() else self.path
        if not os.access(self._target.parent, os.W_OK):
            raise InputError(f"{path}: you may not write in {self._target.parent}")
        # An earlier run's .partial may be all that there is of its file.
        endings = (f".{n}.partial" if n > 1 else ".partial" for n in itertools.count(1))
        names = (self._target.with_name(self._target.name + ending) for ending in endings)
        self.partial = next(name for name in names if not os.path.lexists(name))
        self._started = False

    def append(self, data: bytes | memoryview) -> None:
        """Add to the end."""
        mode = "ab" if self._started else "wb"
        self._started = True
        try:
            with self.partial.open(mode) as file:
                file.write(data)
        except OSError as error:
            raise RunError(f"{self.path}: can't write it: {error.strerror}") from None

    def commit(self) -> None:
        """Give the file its name."""
        self.append(b"")
        self.partial.replace(self._target)

    def write(self, data: bytes) -> None:
        """Write the whole file at once, or nothing."""
        try:
            self.append(data)
            self.commit()
        finally:
            self.discard()

    def discard(self) -> None:
        """Remove what was written and not committed."""
        if self._started:
            self.partial.unlink(missing_ok=True)
        self._started = False
