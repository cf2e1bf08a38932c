# SPDX-License-Identifier: GPL-3.0-or-later
"""Stores an unfinished sweep as NumPy arrays and a JSON description, with nothing pickled."""

import hashlib
import json
from contextlib import AbstractContextManager
from dataclasses import fields
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...scenario import Scenario, Secrecy, Waveform
from ...storage.lock import locked
from ...storage.staged import StagedFile
from ...storage.stored import StoredFile
from ...storage.text import parse_versioned_json
from ...storage.variables import read_variables, variables_as_bytes

FORMAT = "gr-dmsec checkpoint"
VERSION = 1

_MAX_BYTES = 200_000_000
# How many fields each class had when it was first released. New fields are added after those.
_FIRST_FIELDS = {Scenario: 10, Waveform: 3, Secrecy: 5}
_LATER_OPTIONS = ("total_snr_db", "k_factor", "csi_error_db", "target_rate")


def checkpoint_name(scenario: Scenario, options: dict[str, Any]) -> str:
    """Return the file name in the user's cache for the sweep with these options.

    A later release must find the same file, so a new field or option counts only if it is set.
    """
    shown = [
        item for item in options.items() if item[0] not in _LATER_OPTIONS or item[1] is not None
    ]
    text = f"{_spelled_out(scenario)} {sorted(shown)}"
    return f"sweep-{hashlib.sha256(text.encode()).hexdigest()[:16]}.npz"


def _spelled_out(value: Any) -> str:
    if type(value) not in _FIRST_FIELDS:
        return repr(value)
    shown = [
        f"{field.name}={_spelled_out(getattr(value, field.name))}"
        for index, field in enumerate(fields(value))
        if index < _FIRST_FIELDS[type(value)] or getattr(value, field.name) != field.default
    ]
    return f"{type(value).__name__}({', '.join(shown)})"


def lock_checkpoint(path: Path) -> AbstractContextManager[None]:
    """Lock the checkpoint against a second sweep, which would replace or remove the progress."""
    target = path.resolve()
    refusal = f"{path}: another sweep is using this checkpoint. Wait for it, or name another file"
    return locked(target.with_name(f".{target.name}.lock"), refusal)


def has_progress(path: Path | None) -> bool:
    """Return whether there is a sweep to resume. An empty file, as from mktemp, holds none."""
    return path is not None and path.is_file() and path.stat().st_size > 0


def save_checkpoint(path: Path, settings: dict[str, Any], arrays: dict[str, Any]) -> None:
    """Replace the checkpoint in one step."""
    header = json.dumps({"format": FORMAT, "version": VERSION, "settings": settings})
    content = variables_as_bytes({"header": header, **arrays}, ".npz", compress=True)
    StagedFile(path, overwrite=True).write(content)


def load_checkpoint(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the sweep's settings and its arrays."""
    try:
        # The sweep replaces its checkpoint, so the file is not noted as an input.
        file = StoredFile(path, path.stat().st_size, lambda: path.open("rb"))
        arrays = read_variables(file, _MAX_BYTES)
        header = str(arrays.pop("header"))
    except (InputError, KeyError, OSError):
        raise InputError(
            f"{path}: it is not a checkpoint, or is damaged or too large. Name another file, or "
            "remove this one if a sweep wrote it"
        ) from None
    return parse_versioned_json(path, header, FORMAT, VERSION).get("settings", {}), arrays
