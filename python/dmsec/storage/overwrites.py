# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a command from writing over a file that it reads, or writing one file as two outputs.

Readers and StagedFile report each path here, so a file is protected however it came to be named:
by an option, by a scenario or by a recording's metadata. A command opens its inputs and stages its
outputs before it starts work, in either order. Outside `preventing_overwrites` nothing is recorded.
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


# Not a context variable, which a flowgraph's threads would not see.
_ledgers: list[_Ledger] = []


@contextmanager
def preventing_overwrites() -> Iterator[None]:
    """Around one command."""
    _ledgers.append(_Ledger())
    try:
        yield
    finally:
        _ledgers.pop()


def note_input(path: Path) -> None:
    """The command reads this file. It may read back what it has itself written."""
    for ledger in _ledgers:
        if path not in ledger.written:
            for output in ledger.outputs:
                _refuse_overwrite(output, path)
            ledger.inputs.add(path)


def note_outputs(*paths: Path) -> None:
    """The command will write these different files. A later call may name any of them again."""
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
    """An output is complete."""
    for ledger in _ledgers:
        ledger.outputs.discard(path)
        ledger.written.add(path)


def forget(path: Path) -> None:
    """The command only adds to this file, so it may both read and write it."""
    for ledger in _ledgers:
        for paths in (ledger.inputs, ledger.outputs):
            paths.difference_update([other for other in paths if is_same_file(path, other)])


def is_same_file(first: Path, second: Path) -> bool:
    """Whether two names lead to one file, through any kind of link. It need not exist yet."""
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
