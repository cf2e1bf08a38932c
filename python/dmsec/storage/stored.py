# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a file on disk, or a member of an archive without extracting it."""

import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from ..errors import InputError
from .overwrites import note_input
from .text import read_text

_MAX_TEXT_BYTES = 100_000_000
# zipfile raises RuntimeError for an encrypted member, and for an unknown kind of compression.
_DAMAGE_ERRORS = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)


@dataclass(frozen=True)
class StoredFile:
    """The file at `path`, or one `member` of the archive there. `open` gives its `size` bytes."""

    path: Path
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    member: PurePosixPath | None = None

    def __str__(self) -> str:
        return f"{self.path} ({self.member})" if self.member else str(self.path)

    def read(self, count: int) -> bytes:
        """Return the file's first `count` bytes."""
        with self.open() as stream:
            return stream.read(count)

    def text(self) -> str:
        """Return the whole text of a file of metadata."""
        if not self.member:
            return read_text(self.path, _MAX_TEXT_BYTES)
        if self.size > _MAX_TEXT_BYTES:
            raise InputError(
                f"{self}: it is over {_MAX_TEXT_BYTES:,} bytes, too large for metadata"
            )
        return self.read(self.size).decode("utf-8-sig", "replace")


def on_disk(path: Path) -> StoredFile:
    """Return an ordinary, readable file, and record it as an input of the command."""
    if not path.exists():
        raise InputError(f"{path}: there is no such file")
    if not path.is_file():
        raise InputError(f"{path}: it is a folder, a pipe or a device. Give an ordinary file")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path}: you may not read it")
    note_input(path)
    return StoredFile(path, path.stat().st_size, lambda: path.open("rb"))


def in_archive(path: Path) -> dict[PurePosixPath, StoredFile]:
    """Return the ordinary files in a zip archive, or in a tar archive that may be compressed."""
    is_zip = on_disk(path).read(4) == b"PK\3\4"
    with _reporting_damage(path):
        if is_zip:
            with zipfile.ZipFile(path) as zipped:
                found = [
                    (entry.filename, entry.file_size, partial(_open_zipped, path, entry))
                    for entry in zipped.infolist()
                    if not entry.is_dir()
                ]
        else:
            with tarfile.open(path) as tar:
                found = [
                    (entry.name, entry.size, partial(_open_tarred, path, entry))
                    for entry in tar
                    if entry.isfile()
                ]
    files = (StoredFile(path, size, opener, PurePosixPath(name)) for name, size, opener in found)
    # macOS stores each file's attributes in an extra member, named ._NAME.
    return {f.member: f for f in files if f.member and not f.member.name.startswith("._")}


@contextmanager
def _open_tarred(path: Path, entry: tarfile.TarInfo) -> Iterator[IO[bytes]]:
    with _reporting_damage(path), tarfile.open(path) as tar:
        file = tar.extractfile(entry)
        assert file, "only ordinary files are listed"
        yield file


@contextmanager
def _open_zipped(path: Path, entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with _reporting_damage(path), zipfile.ZipFile(path) as zipped, zipped.open(entry) as file:
        yield file


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE_ERRORS as error:
        cause = str(error).partition("\n")[0].rstrip(":")
        raise InputError(
            f"{path}: it is damaged or cut off, or is not a tar or zip archive ({cause})"
        ) from None
