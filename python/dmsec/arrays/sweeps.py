# SPDX-License-Identifier: GPL-3.0-or-later
"""Sorts the rows of a channel table with frequencies into measurements."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..ndarrays import Complex, Indices, Real

# Fewer rows than this may rise or fall in frequency by chance.
_SHORTEST_RUN = 4


class Sweep(NamedTuple):
    """One measurement of a place, whose rows share their phase.

    Attributes:
        place: Its name.
        frequencies: Rising, in Hz, shape (F,).
        rows: Shape (F, N).
        first: The number of its first row in the table.
    """

    place: str
    frequencies: Real
    rows: Complex
    first: int

    @property
    def range_text(self) -> str:
        """Words such as "2.44 GHz to 2.46 GHz"."""
        return " to ".join(map(hertz, dict.fromkeys(self.frequencies[[0, -1]].tolist())))


def hertz(frequency: float, digits: int = 9) -> str:
    """Return a frequency as text, in the unit that suits it."""
    units = (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3))
    unit, size = next((each for each in units if abs(frequency) >= each[1]), ("Hz", 1.0))
    return f"{frequency / size:.{digits}g} {unit}"


def check_carrier(sweeps: Sequence[Sweep], carrier: float | None, tolerance: float) -> float:
    """Return the carrier in Hz, if it lies within the frequencies of every measurement."""
    if carrier is None:
        raise InputError(
            "radio.frequency: it is required with a channel table that has frequencies "
            f"({sweeps[0].range_text}), to say where the carrier is. Add it, as in "
            "`radio: {frequency: 2.45 GHz}`"
        )
    for sweep in sweeps:
        low, high = sweep.frequencies[[0, -1]]
        if low - tolerance <= carrier <= high + tolerance:
            continue
        units = {"kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
        advice = "Set it within them, or leave that measurement out"
        if low <= 0:
            advice = "They look like offsets from the carrier. Add the carrier to them"
        elif unit := next(
            (u for u, hz in units.items() if 0.7 * low < carrier / hz < 1.4 * high), ""
        ):
            advice = (
                f"They seem to be in {unit}. Give them in Hz, or head a CSV table's column "
                f"`frequency ({unit})`"
            )
        raise InputError(
            f"radio.frequency: {hertz(carrier)} lies outside the frequencies that the channel "
            f"table has for {sweep.place!r} ({sweep.range_text}). {advice}"
        )
    return float(carrier)


def sweeps_of(
    places: Iterable[tuple[str, list[int]]], frequencies: Real, rows: Complex
) -> tuple[Sweep, ...]:
    """Return each place's measurements in turn, given the numbers of each place's rows."""
    sweeps = []
    for name, indices in places:
        for part in _measurements(frequencies[indices]):
            own = np.array(indices)[part]
            rising = own[np.argsort(frequencies[own])]
            sweeps.append(Sweep(name, frequencies[rising], rows[rising], int(own.min())))
    return tuple(sweeps)


def _measurements(frequencies: Real) -> list[Indices]:
    """Return which of a place's rows make up each measurement.

    The k-th row with a frequency belongs to the k-th measurement. That would mix sweeps on
    different grids, so those are told apart by where the frequencies start over.
    """
    order = np.argsort(frequencies, kind="stable")
    _, firsts, counts = np.unique(frequencies[order], return_index=True, return_counts=True)
    is_one_grid = counts.min() == counts.max() > 1
    if not is_one_grid and (passes := _passes(frequencies)):
        return passes
    return [order[firsts[counts > k] + k] for k in range(counts.max())]


def _passes(frequencies: Real) -> list[Indices]:
    """Return the passes over the band, or none unless the rows rise or fall in long runs.

    A run that lies beside the pass before it continues that, as with the order of an FFT's bins.
    """
    signs, start = np.sign(np.diff(frequencies)).tolist(), 0
    passes: list[Indices] = []
    while start < len(frequencies):
        last = start
        while last < len(signs) and signs[last] == signs[start] != 0:
            last += 1
        run, start = np.arange(start, last + 1), last + 1
        if len(run) < _SHORTEST_RUN:
            return []
        if passes and _are_apart(frequencies[passes[-1]], frequencies[run]):
            run = np.append(passes.pop(), run)
        passes.append(run)
    return passes


def _are_apart(one: Real, other: Real) -> bool:
    return bool(one.max() < other.min() or other.max() < one.min())
