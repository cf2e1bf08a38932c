# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes files atomically: under a temporary name, which is changed once the file is whole."""

import itertools
import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..errors import InputError, RunError
from .overwrites import note_outputs, note_written


class StagedFile:
    """An output that is written as `<path>.partial`, and renamed by `commit`.

    The constructor checks the path, so that a bad path is refused before any work is done.
    """

    def __init__(self, path: str | os.PathLike[str], overwrite: bool) -> None:
        self.path = Path(path)
        if not self.path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {self.path.parent}. Create it first")
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"{path}: that is a folder or a device. Give the name of a file")
        note_outputs(self.path)
        if self._has_content() and not overwrite:
            raise InputError(f"{path}: it already exists. Choose another name, or ask to overwrite")
        # If the path is a symbolic link, the link is kept and its target is replaced.
        self._target = self.path.resolve() if self.path.is_symlink() else self.path
        if not os.access(self._target.parent, os.W_OK):
            raise InputError(f"{path}: you may not write in {self._target.parent}")
        self._overwrite = overwrite
        self.partial = self._target
        self._started = False

    def append(self, data: bytes | memoryview) -> None:
        """Add data to the end of the partial file."""
        try:
            if not self._started:
                self._create_partial()
            with self.partial.open("ab") as file:
                file.write(data)
        except OSError as error:
            raise RunError(f"{self.path}: can't write it: {error.strerror}") from None

    def commit(self) -> None:
        """Rename the partial file to its final name."""
        self.append(b"")
        if self._has_content() and not self._overwrite:
            raise RunError(f"{self.path}: something else has written it meanwhile, and it is kept")
        self.partial.replace(self._target)
        self._started = False
        note_written(self.path)

    def write(self, data: bytes, keep_mode: bool = False) -> None:
        """Write the whole file, or nothing. `keep_mode` keeps a replaced file's permissions."""
        write_together({self: data}, keep_mode)

    def sync(self) -> None:
        """Wait until the appended data is on the disk."""
        try:
            with self.partial.open("ab") as file:
                os.fsync(file.fileno())
        except OSError as error:
            raise RunError(f"{self.path}: can't write it: {error.strerror}") from None

    def discard(self) -> None:
        """Remove the partial file, unless it has been committed."""
        if self._started:
            self.partial.unlink(missing_ok=True)
        self._started = False

    def _has_content(self) -> bool:
        return self.path.exists() and self.path.stat().st_size > 0

    def _create_partial(self) -> None:
        """Create a .partial under a new name, since an existing one may hold another run's data."""
        for count in itertools.count(1):
            ending = f".{count}.partial" if count > 1 else ".partial"
            self.partial = self._target.with_name(self._target.name + ending)
            with suppress(FileExistsError):
                self.partial.touch(exist_ok=False)
                self._started = True
                return


def write_together(contents: Mapping[StagedFile, bytes], keep_mode: bool = False) -> None:
    """Write several whole files, and rename them only after all of them are on the disk."""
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
