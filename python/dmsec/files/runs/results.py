# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes results as JSON and CSV, and compares the settings of a resumed run."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...scenario.secrecy import LATER_KEYS
from ...scenario.settings import ONLY_WHEN_SET
from ...storage.csv_text import as_text
from ...storage.staged import StagedFile

JSON_VERSION = 1
# A run's settings have these keys only when they are set.
_ONLY_WHEN_SET = (
    *ONLY_WHEN_SET,
    "waveform",
    "modulation",
    *LATER_KEYS,
    "k_factor",
    "target_rate",
    "keep_draws",
)


def make_folder(folder: Path) -> None:
    """Create a folder for results, before the work that fills it."""
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: can't make that folder: {error.strerror}") from None


def check_new_folder(folder: Path, advice: str) -> None:
    """Refuse a folder for results that holds anything, or that can't be made."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: it is not an empty folder. {advice}")
    if not folder.parent.is_dir():
        raise InputError(f"{folder}: there is no folder {folder.parent}. Create it first")


def as_json(result: dict[str, Any]) -> str:
    """Return a result as one line of JSON, with the version of its keys."""
    return json.dumps({"version": JSON_VERSION, **result}, allow_nan=False)


def json_as_bytes(result: dict[str, Any]) -> bytes:
    """Return the content of a result's JSON file."""
    return f"{as_json(result)}\n".encode()


def csv_as_bytes(rows: Sequence[dict[str, Any]]) -> bytes:
    """Return the content of a CSV file whose header is the rows' keys."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    lines = [header, *(map(row.get, header) for row in rows)]
    return as_text(lines, ending="\r\n").encode(errors="backslashreplace")


def write_csv(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    """Write or replace a table."""
    StagedFile(path, overwrite=True).write(csv_as_bytes(rows))


def first_difference(then: Any, now: Any, name: str = "") -> str:
    """Return how a resumed run's settings differ from the recorded ones, or "" if they agree.

    Only the recorded keys and those in _ONLY_WHEN_SET are compared, so that a later release may add
    settings.
    """
    if isinstance(then, dict) and isinstance(now, dict):
        keys = [*then, *(key for key in _ONLY_WHEN_SET if key in now)]
        differences = (first_difference(then.get(key), now.get(key), key) for key in keys)
        return next(filter(None, differences), "")
    # The value passes through JSON, so that a tuple equals the list that was read from the file.
    now = json.loads(json.dumps(now))
    return "" if then == now else f"it began with {name} {then}, and this run has {now}"
