# SPDX-License-Identifier: GPL-3.0-or-later
"""What gr-dmsec raises and warns of, with the checks that word most of its messages."""

import math
import numbers
from collections.abc import Iterable, Mapping, Set

import numpy as np


class InputError(ValueError):
    """A setting or a file can't be used. The message names it and the fix."""


class RunError(RuntimeError):
    """Something failed while a flowgraph was running."""


class StreamFault(RunError):
    """Samples were lost between the host and a radio. Another try may succeed."""


class InputWarning(UserWarning):
    """A file was used only in part or with changes, or a signal does not suit its block."""


class DesignWarning(UserWarning):
    """The design is valid, but protects less than the user may think."""


class EstimateWarning(UserWarning):
    """A direction was estimated, but may well be wrong."""


class RadioWarning(UserWarning):
    """The radios work, but not as well as they could."""


def check_number(name: str, value: object, low: float, high: float, unit: str = "") -> float:
    """`value` as a float, if it is a number from `low` to `high`."""
    wanted = f"a number from {low:g} to {high:g} {unit}".rstrip()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name}: give {wanted}, not {value!r}")
    if not low <= float(value) <= high:
        raise InputError(f"{name}: give {wanted}, not {float(value):g}")
    return float(value)


def check_integer(name: str, value: object, low: int, high: float = math.inf) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    is_whole = isinstance(value, int | numbers.Integral) and not isinstance(value, bool)
    if is_whole and low <= (number := int(str(value))) <= high:
        return number
    span = f"of {low} or more" if high == math.inf else f"from {low} to {high}"
    raise InputError(f"{name}: give a whole number {span}, not {value!r}")


def as_tuple(values: object) -> tuple[object, ...]:
    """The items of a list, or a lone value as a list of one. A set or a dict is no list."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    is_list = isinstance(values, Iterable) and not isinstance(values, str | bytes | Set | Mapping)
    return tuple(values) if is_list else (values,)  # type: ignore[arg-type]
