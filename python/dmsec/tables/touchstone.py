# SPDX-License-Identifier: GPL-3.0-or-later
"""Recognises a Touchstone file, whose frequencies could be mistaken for a table's angles."""

import re
from pathlib import Path

from ..errors import InputError

_MOST_CHARACTERS = 1_000_000
_SUFFIX = re.compile(r"\.[syzhg]\d+p|\.snp|\.ts", re.IGNORECASE)
_UNMISTAKABLE = r"(?:[kmg]?hz|ma|ri|r[\s,;]+[\d.]+)"
# An option line, such as `# GHz S MA R 50`. Each of its words is optional.
_OPTIONS = re.compile(
    rf"#(?=[^!]*\b{_UNMISTAKABLE}\b)[\s,;]*(?:(?:{_UNMISTAKABLE}|[syzhg]|db)(?:[\s,;]+|$|(?=!)))+(!.*)?",
    re.IGNORECASE,
)
_VERSION = re.compile(r"\[version\]\s*\d", re.IGNORECASE)


def refuse_touchstone(path: Path, content: str) -> None:
    """Raise an InputError for a Touchstone file. A table that has a header is never one."""
    is_marked = bool(_SUFFIX.fullmatch(path.suffix))
    for line in map(str.strip, content[:_MOST_CHARACTERS].splitlines()):
        if line[:1] in ("", "!", "#"):
            is_marked = is_marked or bool(_OPTIONS.fullmatch(line))
        elif _VERSION.match(line) or (is_marked and re.match(r"[-+]?\.?\d|\[", line)):
            raise InputError(
                f"{path}: it is a Touchstone file, whose rows are frequencies and not angles or "
                "places. Take the values at one frequency from each such file, and save them as "
                "one CSV table with a header"
            )
        else:
            return
