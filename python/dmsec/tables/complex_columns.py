# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes complex values from pairs of columns: real and imaginary, or magnitude and phase.

A reader calls `find_pairs`, and then interprets the remaining columns, for example as a direction
or a place. `complex_values` gives the values of the pairs.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..ndarrays import Complex, Real
from .heading import Part, Unit
from .table import Column, columns_of

_ADVICE = "Name them re0, im0, re1, im1 and so on, or as in `mag0 [dB]`, `phase0 [deg]`"
_POLARISATIONS = ({"theta", "etheta", "θ", "lhcp", "co"}, {"phi", "ephi", "φ", "rhcp", "cross"})
_TOTALS = {"total", "dir", "gain", "grlz", "ratio", "snr"}
_POWER_WORDS = {"gain", "power", "directivity", "dir"}
_LOSSES = {"loss", "attenuation", "atten", "attn"}
_NEPERS = {"np", "neper", "nepers"}


class Pair(NamedTuple):
    """The real and the imaginary part or, if `is_polar`, the magnitude and the phase."""

    first: Column
    second: Column
    is_polar: bool = False


def find_pairs(columns: Sequence[Column]) -> tuple[list[Pair], list[Column]]:
    """Return the pairs that the headings name, and the other columns.

    If each pair has one number in its heading, the pairs are sorted by number, because a program
    that sorts alphabetically puts re10 before re2. Otherwise the pairs keep the table's order.
    """
    reals, imaginaries = columns_of(Part.REAL, columns), columns_of(Part.IMAGINARY, columns)
    pairs = _pair_up(reals, imaginaries, is_polar=False) if reals and imaginaries else []
    sizes, phases = _polar_columns(columns)
    if sizes and phases:
        # Some exports give each value in both forms.
        known = {pair.first.heading.label for pair in pairs}
        polar = _pair_up(sizes, phases, is_polar=True)
        repeats = [pair for pair in polar if pair.first.heading.label in known]
        pairs += [pair for pair in polar if pair not in repeats]
        columns = _unpaired(columns, repeats)
    elif not pairs and (parts := phases or sizes) and not any(map(_is_signed_quantity, sizes)):
        lacking = "phase" if sizes else "magnitude"
        raise InputError(f"column {parts[0].heading} has no {lacking} beside it. {_ADVICE}")

    pairs.sort(key=lambda pair: pair.first.index)
    if all(len(pair.first.heading.numbers) == 1 for pair in pairs):
        pairs.sort(key=lambda pair: pair.first.heading.numbers)
    _check_one_polarisation_and_cut(pairs)
    return pairs, _unpaired(columns, pairs)


def pairs_in_turn(columns: Sequence[Column]) -> list[Pair]:
    """Pair unnamed columns as alternating real and imaginary parts, unless they seem not to be."""
    numbers = [column.heading.numbers for column in columns]
    first, second = numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]
    if len(first) > 1 and first == second and first[0] != first[1]:
        raise InputError(f"its columns seem not to alternate. {_ADVICE}")
    values = np.nan_to_num([column.values for column in columns])
    if len(values) and (unit := _apparent_phase_unit(values[::2], values[1::2])):
        raise InputError(
            f"its values look like levels and {unit}, but its header doesn't say what the columns "
            f"are. {_ADVICE}"
        )
    return list(map(Pair, columns[::2], columns[1::2]))


def complex_values(pairs: Sequence[Pair]) -> Complex:
    """Return the values in the first pair's unit, shape (rows, pairs), with NaN where missing."""
    units = [_units_of(pair) for pair in pairs]
    for pair, both in zip(pairs, units, strict=True):
        for column, unit in zip(pair[:2], both, strict=True):
            if not _can_convert(unit, units[0][0]):
                raise InputError(
                    f"the units of columns {pairs[0].first.heading} and {column.heading} can't be "
                    "compared. Give every column its unit, all of one kind, such as V and mV"
                )
    scale, values = units[0][0].scale, []
    unstated = [pair.second for pair in pairs if pair.is_polar and not pair.second.heading.degrees]
    _check_evidently_degrees(unstated)
    with np.errstate(over="ignore", invalid="ignore"):
        for (first, second, is_polar), (unit, other) in zip(pairs, units, strict=True):
            if is_polar:
                phasor = np.exp(1j * np.radians(in_degrees(second)))
                values.append(unit.scale / scale * _amplitude(first, unit) * phasor)
            else:
                real = unit.scale / scale * first.values
                values.append(real + 1j * (other.scale / scale * second.values))
    return np.column_stack(values)


def in_degrees(column: Column) -> Real:
    """Return a column of angles in degrees. A column with no unit is taken to be in degrees."""
    if len(column.heading.degrees) > 1:
        raise InputError(f"column {column.heading} speaks of degrees and of radians. Name one")
    if column.heading.words & {"pi", "π"}:
        raise InputError(f"column {column.heading} may be in multiples of π. Give [deg] or [rad]")
    with np.errstate(over="ignore"):
        return column.values * next(iter(column.heading.degrees), 1.0)


def with_default_units(pair: Pair, unit: Unit) -> Pair:
    """Return a polar pair that has `unit` and degrees wherever its headings state no unit."""
    first, second = pair.first.heading, pair.second.heading
    first = replace(first, unit=first.unit or unit)
    second = replace(second, degrees=second.degrees or frozenset({1.0}))
    return Pair(replace(pair.first, heading=first), replace(pair.second, heading=second), True)


def _unpaired(columns: Sequence[Column], pairs: list[Pair]) -> list[Column]:
    paired = {column for pair in pairs for column in pair[:2]}
    return [column for column in columns if column not in paired]


def _is_signed_quantity(column: Column) -> bool:
    """Return whether a column in volts, or a like unit, goes negative and so is no magnitude."""
    unit = column.heading.unit
    return bool(unit and unit.quantity and not unit.in_db and (column.numbers < 0).any())


def _polar_columns(columns: Sequence[Column]) -> tuple[list[Column], list[Column]]:
    """Return the columns of magnitudes and the columns of phases.

    An angle counts as a phase if a magnitude has the same label or number, or if the angle directly
    follows a magnitude and there are too few phases.
    """
    sizes, phases, angles = (
        columns_of(part, columns) for part in (Part.MAGNITUDE, Part.PHASE, Part.ANGLE)
    )
    labels = {size.heading.label for size in sizes} - {(), ("theta",), ("phi",)}
    numbers = {size.heading.numbers for size in sizes} - {()}
    phases += [a for a in angles if a.heading.label in labels or a.heading.numbers in numbers]
    has_real = bool(columns_of(Part.REAL, columns))
    if len(phases) < len(sizes):
        # In `gain, angle, re0, im0`, the level is a setting and the angle is the direction.
        is_direction = has_real and len(angles) == 1
        after_sizes = {size.index + 1 for size in sizes if size.heading.numbers or not is_direction}
        phases += [
            angle
            for angle in angles
            if angle not in phases and angle.index in after_sizes and not angle.heading.label
        ]
    if not phases and not has_real:
        phases = [angle for angle in angles[1:] if angle.heading.numbers]
    return sizes, sorted(phases, key=lambda column: column.index)


def _pair_up(firsts: list[Column], seconds: list[Column], is_polar: bool) -> list[Pair]:
    """Pair the columns by their labels, then by their numbers, and failing both by their order."""
    keys: tuple[Callable[[Column], object], ...] = (
        lambda column: column.heading.label,
        lambda column: column.heading.numbers,
    )
    pairs: list[Pair] = []
    for key in keys:
        waiting: dict[object, list[Column]] = {}
        for second in seconds:
            waiting.setdefault(key(second), []).append(second)
        matched = [Pair(c, waiting[key(c)].pop(0), is_polar) for c in firsts if waiting.get(key(c))]
        pairs += matched
        firsts, seconds = _unpaired(firsts, matched), _unpaired(seconds, matched)
    if not pairs and len(firsts) == len(seconds):
        return [Pair(a, b, is_polar) for a, b in zip(firsts, seconds, strict=True)]
    if single := seconds + [c for c in firsts if not (is_polar and _is_summary_level(c, pairs))]:
        raise InputError(
            f"column {single[0].heading} lacks the other half of its complex value. {_ADVICE}"
        )
    return pairs


def _is_summary_level(size: Column, pairs: list[Pair]) -> bool:
    """Return whether a level with no phase is a figure such as a total, and not an element."""
    styles = {pair.first.heading.words.difference(pair.first.heading.label) for pair in pairs}
    words, label = size.heading.words, size.heading.label
    is_alike = words.difference(label) in styles
    return not size.heading.numbers and (not is_alike or bool(_TOTALS.intersection(label)))


def _check_one_polarisation_and_cut(pairs: list[Pair]) -> None:
    """Refuse polarisations or cuts in adjacent columns, which would be mistaken for elements."""
    headings = [pair.first.heading for pair in pairs]
    found = [[each for each in headings if each.words & words] for words in _POLARISATIONS]
    if all(found) and found[0] != found[1]:
        raise InputError(
            f"columns {found[0][0]} and {found[1][0]} are two polarisations, not two elements. "
            "Keep the one that the receivers have, with a pair of columns for each element"
        )
    if len(cuts := list(dict.fromkeys(each.cut for each in headings if each.cut))) > 1:
        raise InputError(
            f"it has columns for {' '.join(cuts[0])} and for {' '.join(cuts[1])}. "
            "Export one frequency and one cut"
        )


def _units_of(pair: Pair) -> tuple[Unit, Unit]:
    first, second = pair.first.heading, pair.second.heading
    if not pair.is_polar:
        unit = first.unit or second.unit or Unit("")
        for heading in (first, second):
            if heading.degrees or (heading.unit and heading.unit.in_db):
                raise InputError(f"column {heading} can't be a real or an imaginary part")
        return unit, second.unit or unit
    if first.words & _LOSSES and "gain" not in first.words:
        raise InputError(
            f"column {first} is a loss, which programs give with either sign. Give the gain, "
            "which is higher for a stronger signal, and head it `gain [dB]`"
        )
    if first.words & _NEPERS:
        raise InputError(f"column {first} is in nepers. Give it in dB, headed [dB]")
    unit, is_of_power = first.unit or Unit(""), bool(first.words & _POWER_WORDS)
    if (is_of_power or "level" in first.words) and not (unit.in_db or unit.quantity):
        raise InputError(
            f"column {first} may be of power or of amplitude. Give gains in dB, headed [dB], or "
            "head an amplitude `mag`"
        )
    if ("db20" if is_of_power else "db10") in first.words:
        raise InputError(f"column {first} is not the usual decibels. Export it with dB()")
    return unit, unit


def _can_convert(unit: Unit, other: Unit) -> bool:
    """Return whether the units are comparable. A missing unit may be volts, but not millivolts."""
    if unit.quantity == other.quantity:
        return True
    is_plain = unit.scale == other.scale and not (unit.is_power or other.is_power)
    return is_plain and "" in (unit.quantity, other.quantity)


def _amplitude(column: Column, unit: Unit) -> Real:
    if unit.in_db:
        return 10 ** (column.values / 20)
    if (column.values < 0).any():
        raise InputError(
            f"column {column.heading} has negative magnitudes. If they are decibels, add [dB] to "
            "its heading"
        )
    return np.sqrt(column.values) if unit.is_power else column.values


def _check_evidently_degrees(phases: list[Column]) -> None:
    """Refuse phases with no unit, unless they stay within ±360 and span more than 180.

    A large value alone does not prove degrees, because unwrapped radians may be of any size.
    """
    values = np.nan_to_num([column.values for column in phases])
    if values.any() and not (np.abs(values).max() <= 360 and np.ptp(values) > 180):
        raise InputError(
            f"column {phases[0].heading} may be in degrees or in radians. Add [deg] or [rad] to "
            "the phases' headings"
        )


def _apparent_phase_unit(firsts: Real, seconds: Real) -> str:
    """Return "degrees" or "radians" if the columns look like levels and phases, and else "".

    `firsts` and `seconds` are the two columns of each pair, with shape (pairs, rows).
    """
    size, reach = np.abs(firsts).max(), np.abs(seconds).max()
    has_one_sign = (firsts >= 0).all() or (firsts <= 0).all()
    if has_one_sign and 90 < reach <= 360:
        return "degrees"
    if not np.pi / 2 < reach < 1e6 or size > 1e6:
        return ""
    # As the phase turns, real and imaginary parts vary much more than their magnitude does.
    if np.hypot(firsts, seconds).std(axis=0).mean() < 0.5 * firsts.std(axis=0).mean():
        return ""
    is_lopsided = not 0.75 < size / reach < 1.33
    ends_at_a_turn = any(0.9 < reach / end < 1.001 for end in (np.pi, 2 * np.pi, 180, 360))
    if (is_lopsided and ends_at_a_turn) or (has_one_sign and (reach < 6.3 or reach > 3 * size)):
        return "radians" if reach < 6.3 else "degrees"
    return ""
