# SPDX-License-Identifier: GPL-3.0-or-later
"""Parses YAML, and leaves every value as text.

PyYAML's own types would read 060 as 48 and 1e6 as a string, and would silently accept a repeated
key.
"""

import itertools
import re
from collections.abc import Iterator
from typing import TypeAlias

import yaml

from ...errors import InputError

Tree: TypeAlias = "str | list[Tree] | dict[str, Tree] | None"

MAX_DEPTH = 16
# The values are counted with their aliases expanded.
MAX_VALUES = 100_000

_NULL_TAG = "tag:yaml.org,2002:null"


def parse_yaml(text: str) -> Tree:
    """Return nested lists and dicts of strings. Keys are in lower case; empty values are None."""
    # This rough count comes first, because the parser takes many seconds on so large a file.
    if text.count(",") + text.count("- ") > MAX_VALUES:
        raise InputError(f"it has over {MAX_VALUES:,} values")
    try:
        root = yaml.compose(_without_stray_blanks(text), yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        problem = ", ".join(part for part in (error.context, error.problem) if part)
        raise InputError(f"{line}this is not valid YAML: {problem}") from None
    except yaml.YAMLError:
        raise InputError("it has control characters, so it is not a YAML text file") from None
    except (OverflowError, ValueError):
        raise InputError("this is not valid YAML: an escape or a version is out of range") from None
    except RecursionError:
        raise InputError(f"it nests more than {MAX_DEPTH} levels deep") from None
    return None if root is None else _convert(root, 0, itertools.count(1))


def _without_stray_blanks(text: str) -> str:
    """Replace no-break spaces from pasted text, and the tabs that YAML refuses between tokens."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    return re.sub(r"(?<![ \t])[ \t]+(?=#|\r|$)|(?<=[:,])\t+", " ", text, flags=re.MULTILINE)


def _convert(node: yaml.Node, depth: int, counter: Iterator[int]) -> Tree:
    """Return a node as a Tree. `counter` numbers the values of the whole document."""
    if depth > MAX_DEPTH or next(counter) > MAX_VALUES:
        raise InputError(
            f"it nests more than {MAX_DEPTH} levels deep, or has over {MAX_VALUES:,} values"
        )
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, depth + 1, counter) for item in node.value]
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag == _NULL_TAG else node.value
    mapping: dict[str, Tree] = {}
    for key, value in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"line {line}: a key must be a word")
        if (name := key.value.strip().lower()) in mapping:
            raise InputError(f"line {line}: {name} is given twice. Keep one")
        mapping[name] = _convert(value, depth + 1, counter)
    return mapping
