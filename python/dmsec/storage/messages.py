# SPDX-License-Identifier: GPL-3.0-or-later
"""The errors and warnings that all file readers word in the same way."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import InputError, InputWarning


@contextmanager
def naming_file(file: object) -> Iterator[None]:
    """Put the file's name before the message of any InputError that the block raises."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def warn_about(file: object, *messages: str) -> None:
    """Give the reader's caller an InputWarning for each message that is not empty."""
    for message in filter(None, messages):
        warnings.warn(f"{file}: {message}", InputWarning, stacklevel=3)


def check_version(stated: object, supported: int) -> None:
    """Refuse a file that states another version of its format than the supported one."""
    if stated != supported:
        raise InputError(
            f"this release reads version {supported}, not {stated!r:.20}. Upgrade gr-dmsec if a "
            "later release wrote the file"
        )
