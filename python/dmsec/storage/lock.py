# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps two runs from working on the same files."""

import fcntl
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError, InputWarning


class InUse(InputError):
    """Another run holds the lock."""


@contextmanager
def locked(path: Path, refusal: str) -> Iterator[None]:
    """Hold the lock file at `path`, or raise InUse with the message `refusal`.

    The system frees a lock when its process ends, so a lock file that a killed run leaves behind
    blocks no other run. The lock has a file of its own, because the protected files may be
    replaced.
    """
    descriptor = _acquire(path, refusal)
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


def _acquire(path: Path, refusal: str) -> int:
    while True:
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(f"{path}: can't write this lock file: {error.strerror}") from None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise InUse(refusal) from None
        except OSError as error:
            message = (
                f"{path.parent}: its file system has no locks ({error.strerror}), so make sure "
                "that no other run uses the same files"
            )
            warnings.warn(message, InputWarning, stacklevel=4)
            return descriptor
        # The previous holder may have removed the file after we opened it and before we locked it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)
