# SPDX-License-Identifier: GPL-3.0-or-later
"""Atomic output: a file is written under a temporary name, and renamed once it is whole."""

import itertools
import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..errors import InputError, RunError
from .overwrites import note_outputs, note_written


class StagedFile:
    """Grows as `<path>.partial` until `commit`. The path is checked at once, before any work."""

    def __init__(self, path: str | os.PathLike[str], overwrite: bool) -> None:
        self.path = Path(path)
        if not self.path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {self.path.parent}. Create it first")
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"{path}: that is a folder or a device. Give the name of a file")
        note_outputs(self.path)
        if self._is_taken() and not overwrite:
            raise InputError(f"{path}: it already exists. Choose another name, or ask to overwrite")
        # Writing goes through a symbolic link, and doesn't replace it.
        self._target = self.path.resolve() if self.path.is_symlink() else self.path
        if not os.access(self._target.parent, os.W_OK):
            raise InputError(f"{path}: you may not write in {self._target.parent}")
        self._overwrite = overwrite
        self.partial = self._target
        self._started = False

    def append(self, data: bytes | memoryview) -> None:
        """Add to the end."""
        try:
            if not self._started:
                self._begin()
            with self.partial.open("ab") as file:
                file.write(data)
        except OSError as error:
            raise RunError(f"{self.path}: can't write it: {error.strerror}") from None

    def commit(self) -> None:
        """Give the file its name."""
        self.append(b"")
        if self._is_taken() and not self._overwrite:
            raise RunError(f"{self.path}: something else has written it meanwhile, and it is kept")
        self.partial.replace(self._target)
        self._started = False
        note_written(self.path)

    def write(self, data: bytes, keep_mode: bool = False) -> None:
        """Write the whole file, or nothing. `keep_mode` keeps a replaced file's permissions."""
        write_together({self: data}, keep_mode)

    def sync(self) -> None:
        """Wait until what was appended is on the disk."""
        try:
            with self.partial.open("ab") as file:
                os.fsync(file.fileno())
        except OSError as error:
            raise RunError(f"{self.path}: can't write it: {error.strerror}") from None

    def discard(self) -> None:
        """Remove what was written and not committed."""
        if self._started:
            self.partial.unlink(missing_ok=True)
        self._started = False

    def _is_taken(self) -> bool:
        return self.path.exists() and self.path.stat().st_size > 0

    def _begin(self) -> None:
        """Create a .partial under a new name, since an existing one may hold another run's data."""
        for count in itertools.count(1):
            ending = f".{count}.partial" if count > 1 else ".partial"
            self.partial = self._target.with_name(self._target.name + ending)
            with suppress(FileExistsError):
                self.partial.touch(exist_ok=False)
                self._started = True
                return


def write_together(contents: Mapping[StagedFile, bytes], keep_mode: bool = False) -> None:
    """Write whole files. None takes its name until all are on the disk."""
    try:
        for file, data in contents.items():
            file.append(data)
            if keep_mode and file.path.exists():
                shutil.copymode(file.path, file.partial)
            file.sync()
        for file in contents:
            file.commit()
    finally:
        for file in contents:
            file.discard()
