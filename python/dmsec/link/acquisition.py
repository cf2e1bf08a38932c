# SPDX-License-Identifier: GPL-3.0-or-later
"""Searches time and frequency for frames. What it finds are candidates, not yet a lock.

A correlation's *strength* is its power over what unrelated input of the same energy would give.
It doesn't depend on the level, and on noise it exceeds x with probability exp(-x).
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._kernels import keep_strongest
from ..ndarrays import Complex, Indices, Real
from . import frame
from .carrier import tone

# A search looks at one frame's length, at two points a symbol.
WINDOW = np.arange(2 * frame.SYMBOLS) / 2
# It sees every preamble that starts in this many symbols.
STRIDE = frame.SYMBOLS - frame.PREAMBLE.stop

# In bins of the window's transform: 5.5 % of the symbol rate, a margin over the 5 % promised.
_MAX_SHIFT = 224
# A preamble's frequency resolution, in bins, halved.
_PREAMBLE_STEP = frame.SYMBOLS // frame.PREAMBLE.stop // 2
# Noise passes these now and then, and the frame's own check throws it out.
_PREAMBLE_STRENGTH = 17
_SEQUENCE_STRENGTH = 16
_MOST_PREAMBLES = 3
_ROWS_AT_ONCE = 16


class Candidate(NamedTuple):
    """A possible frame: symbols into the window, and carrier offset in cycles a symbol."""

    start: float
    frequency: float
    is_test: bool


def find_preambles(window: Complex, user: int) -> list[Candidate]:
    """The user's preambles in matched-filter output taken at WINDOW, earliest first."""
    length = frame.PREAMBLE.stop
    shifts = range(-_MAX_SHIFT, _MAX_SHIFT + 1, _PREAMBLE_STEP)
    strength = np.empty((STRIDE, 2))
    best_rows = np.empty((STRIDE, 2), int)
    for half_symbol in range(2):
        symbols = window[half_symbol::2]
        power, rows = _correlate(symbols, _template(user, length), shifts)
        running = np.concatenate([[0], np.cumsum(np.abs(symbols) ** 2, dtype=float)])
        energy = running[length:-1] - running[:STRIDE]
        # The floor keeps the transform's rounding errors from counting where the input is silent.
        strength[:, half_symbol] = power[:STRIDE] / (energy + 1e-9 * running[-1] + 1e-30)
        best_rows[:, half_symbol] = rows[:STRIDE]

    found: list[Candidate] = []
    while len(found) < _MOST_PREAMBLES and strength.max() > _PREAMBLE_STRENGTH:
        peak = int(strength.argmax())
        found.append(Candidate(peak / 2, shifts[best_rows.flat[peak]] / frame.SYMBOLS, False))
        strength.flat[max(peak - 8, 0) : peak + 8] = 0
    return sorted(found)


def find_test_frame(window: Complex, user: int, attempt: int) -> list[Candidate]:
    """Where a whole test frame matches best, if anywhere.

    It has 15 dB more signal than a preamble. Test frames repeat, so a circular correlation finds
    them wherever the window starts. To save work the grid is coarse, and successive attempts move
    it by half a step.
    """
    half_symbol, half_bin = attempt % 2, attempt // 2 % 2 / 2
    symbols = window[half_symbol::2] * tone(-half_bin / frame.SYMBOLS, frame.SYMBOLS)
    shifts = range(-_MAX_SHIFT, _MAX_SHIFT + 1)
    power, rows = _correlate(symbols, _template(user, frame.SYMBOLS), shifts)
    start = int(power.argmax())
    if power[start] <= _SEQUENCE_STRENGTH * np.sum(np.abs(symbols) ** 2):
        return []
    frequency = (shifts[rows[start]] + half_bin) / frame.SYMBOLS
    # The window holds the end of one frame and the start of the next, and either may be the one.
    return [
        Candidate(start + half_symbol / 2 - back, frequency, True) for back in (frame.SYMBOLS, 0)
    ]


@cache
def _template(user: int, length: int) -> Complex:
    return fft.fft(frame.known_symbols(user)[:length], frame.SYMBOLS).conj()


def _correlate(symbols: Complex, template: Complex, shifts: range) -> tuple[Real, Indices]:
    """For each lag, the highest |circular correlation|^2 over the frequency shifts, in bins.

    Also returns which of the shifts gave it.
    """
    spectrum = fft.fft(symbols)
    tripled = sliding_window_view(np.tile(spectrum, 3), frame.SYMBOLS)
    shifted = tripled[frame.SYMBOLS + shifts.start : frame.SYMBOLS + shifts.stop : shifts.step]
    power, rows = np.zeros(frame.SYMBOLS, np.float32), np.zeros(frame.SYMBOLS, np.int32)
    scratch = np.empty((_ROWS_AT_ONCE, frame.SYMBOLS), np.complex64)
    for first in range(0, len(shifted), _ROWS_AT_ONCE):
        part = shifted[first : first + _ROWS_AT_ONCE]
        product = np.multiply(part, template, out=scratch[: len(part)])
        keep_strongest(fft.ifft(product, overwrite_x=True), first, power, rows)
    return power, rows
