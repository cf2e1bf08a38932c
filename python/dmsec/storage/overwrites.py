# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a command from overwriting its own input, or from writing two outputs to one file.

Readers and StagedFile report each path here, so a file is protected whether an option, a scenario
or a recording's metadata named it. A command opens its inputs and stages its outputs before it
starts work, in either order. Outside `preventing_overwrites`, nothing is recorded.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError


@dataclass
class _Ledger:
    inputs: set[Path] = field(default_factory=set)
    outputs: set[Path] = field(default_factory=set)
    written: set[Path] = field(default_factory=set)


# This list is global, because a flowgraph's threads would not see a context variable.
_ledgers: list[_Ledger] = []


@contextmanager
def preventing_overwrites() -> Iterator[None]:
    """Record and check the inputs and outputs of the command that runs in this block."""
    _ledgers.append(_Ledger())
    try:
        yield
    finally:
        _ledgers.pop()


def note_input(path: Path) -> None:
    """Record that the command reads this file. A command may read back a finished output."""
    for ledger in _ledgers:
        if path not in ledger.written:
            for output in ledger.outputs:
                _refuse_overwrite(output, path)
            ledger.inputs.add(path)


def note_outputs(*paths: Path) -> None:
    """Record that the command will write these distinct files. A later call may repeat a path."""
    for ledger in _ledgers:
        ledger.outputs.difference_update(paths)
        for path in paths:
            for source in ledger.inputs:
                _refuse_overwrite(path, source)
            for other in ledger.outputs:
                if is_same_file(path, other):
                    raise InputError(
                        f"{path}: two of this command's outputs would be this one file"
                        f"{_alias(path, other)}. Choose another name for one"
                    )
            ledger.outputs.add(path)


def note_written(path: Path) -> None:
    """Record that an output is complete."""
    for ledger in _ledgers:
        ledger.outputs.discard(path)
        ledger.written.add(path)


def forget(path: Path) -> None:
    """Stop protecting a file that the command only adds to, and so must both read and write."""
    for ledger in _ledgers:
        for paths in (ledger.inputs, ledger.outputs):
            paths.difference_update([other for other in paths if is_same_file(path, other)])


def is_same_file(first: Path, second: Path) -> bool:
    """Return whether two paths lead to one file, even through links or before the file exists."""
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def _refuse_overwrite(output: Path, source: Path) -> None:
    if is_same_file(output, source):
        raise InputError(
            f"{output}: this command reads that file{_alias(output, source)}, and never writes "
            "over its own input. Choose another name for the output"
        )


def _alias(path: Path, other: Path) -> str:
    return "" if path == other else f" (as {other})"
