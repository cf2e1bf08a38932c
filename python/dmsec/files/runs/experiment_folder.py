# SPDX-License-Identifier: GPL-3.0-or-later
"""An experiment's folder: one run at a time works there, and removes what a killed one left."""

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
    """Take the folder for this run, and give its journal.

    A folder whose journal never began takes a new experiment, with or without `resume`. A new
    folder is removed again if the run ends before its first entry.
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
    """A place for a capture that is not kept. The system's own may be too small, or be memory."""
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
    """A user's folder may have such a name too, but is not private with just one capture in it."""
    if path.lstat().st_mode & ~stat.S_ISGID != stat.S_IFDIR | stat.S_IRWXU:
        return False
    files = list(path.iterdir())
    return len(files) <= 2 and all(file.match(_CAPTURE) for file in files)


def _set_outputs_aside(folder: Path) -> None:
    """Results whose journal was lost are the only copy, so a new start must not replace them."""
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
