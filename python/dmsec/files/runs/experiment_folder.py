# SPDX-License-Identifier: GPL-3.0-or-later
"""Locks an experiment's folder for one run, and removes what a killed run left there."""

import itertools
import shutil
import stat
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ...errors import InputError, InputWarning
from ...storage.lock import locked
from . import journal
from .journal import Journal
from .results import check_new_folder, make_folder

_LOCK = ".journal.lock"
_SCRATCH_PREFIX = ".scratch-"
# Release 0.2.0 and earlier gave a scratch folder tempfile's default name.
_OLD_SCRATCH = "tmp????????"
_CAPTURE = "angle-*.sigmf-*"
_OUTPUTS = ("results.csv", "ber.png", "channels.csv", "channels-[0-9]*.csv", _CAPTURE)


@contextmanager
def open_journal(folder: Path, settings: dict[str, Any], resume: bool) -> Iterator[Journal]:
    """Lock the folder for this run, and yield its journal.

    If the folder's journal has not begun, a new experiment starts there, with or without `resume`.
    A new folder is removed again if the run ends before its first entry.
    """
    path, advice = folder / journal.NAME, "Choose another, or --resume it"
    with ExitStack() as stack:
        if not folder.is_dir():
            if resume:
                raise InputError(f"{path}: can't read it: there is no folder {folder}")
            check_new_folder(folder, advice)
            make_folder(folder)
            stack.callback(_remove_if_empty, folder)
        refusal = f"{folder}: another experiment is running in it. Wait for that one, or stop it"
        stack.enter_context(locked(folder / _LOCK, refusal))

        scratch = _scratch_in(folder)
        has_more = bool({*folder.iterdir()} - {folder / _LOCK, path, *scratch})
        has_begun = journal.has_begun(path)
        if not resume and (has_more or has_begun):
            raise InputError(f"{folder}: it is not an empty folder. {advice}")
        if has_more and not path.exists():
            raise InputError(f"{path}: there is no such file, so nothing can be resumed")
        opened = Journal(folder, settings, has_begun)
        for each in scratch:
            remove = shutil.rmtree if each.is_dir() else Path.unlink
            remove(each)
        if not has_begun:
            _set_outputs_aside(folder)
        yield opened


@contextmanager
def scratch_folder(folder: Path) -> Iterator[Path]:
    """Yield a temporary folder for a capture. The system's may be too small, or be in memory."""
    with tempfile.TemporaryDirectory(prefix=_SCRATCH_PREFIX, dir=folder) as scratch:
        yield Path(scratch)


def _scratch_in(folder: Path) -> list[Path]:
    """Return the unfinished captures and the scratch folders."""
    return [
        *folder.glob(f"{_CAPTURE}.partial"),
        *folder.glob(f"{_SCRATCH_PREFIX}*"),
        *filter(_is_old_scratch, folder.glob(_OLD_SCRATCH)),
    ]


def _is_old_scratch(path: Path) -> bool:
    """Recognise an old scratch folder, which unlike a user's is private and holds one capture."""
    if path.lstat().st_mode & ~stat.S_ISGID != stat.S_IFDIR | stat.S_IRWXU:
        return False
    files = list(path.iterdir())
    return len(files) <= 2 and all(file.match(_CAPTURE) for file in files)


def _set_outputs_aside(folder: Path) -> None:
    """Move earlier results into a subfolder, since without a journal they are the only copy."""
    if outputs := [each for pattern in _OUTPUTS for each in folder.glob(pattern)]:
        names = (folder / f"earlier-{number}" for number in itertools.count(1))
        make_folder(aside := next(name for name in names if not name.exists()))
        for each in outputs:
            each.rename(aside / each.name)
        message = (
            f"{folder / journal.NAME}: it holds nothing, so the experiment starts afresh. The "
            f"folder's earlier results have been moved to {aside}"
        )
        warnings.warn(message, InputWarning, stacklevel=4)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
