# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides which frames of a batch hold the stream, from the strengths of their preambles.

A strength here has the mean of noise taken off. If its mean is m, its variance is 1 + 2 m. Leaving
out the frames that are weak by chance would flatter the SINR, so a frame is left out only if chance
can't explain its strength.
"""

import math

import numpy as np

from ....ndarrays import Real

# A shortfall of this many standard deviations is not put down to chance.
_DEVIATIONS = 3


def stands_out(strength: float, frames: int) -> bool:
    """Return whether this sum of the strengths of so many frames is too much for noise."""
    return bool(strength > 4 * math.sqrt(frames) + 10)


def present(strengths: Real) -> list[int]:
    """Return the indices of the frames that hold the stream."""
    # A stream may begin or end within the batch, so the likeliest run of frames is found first.
    count = len(strengths)
    runs = [slice(first, stop) for stop in range(count + 1) for first in range(stop)]
    run = max(runs, key=lambda each: strengths[each].sum() / math.sqrt(each.stop - each.start))
    inside, outside = strengths[run], np.delete(strengths, run)
    if not stands_out(inside.sum(), len(inside)):
        return []
    level = float(inside.mean())
    shortfall = level * len(outside) - outside.sum()
    is_chance = shortfall <= _DEVIATIONS * math.sqrt(len(outside) * (1 + 2 * level))
    if is_chance or stands_out(outside.sum(), len(outside)):
        run = slice(None)
    # A single frame must fall far below the level. A weak stream has no such frames.
    least = (level - (_DEVIATIONS + 1) * math.sqrt(1 + 2 * level)) / 2
    return [index for index in range(count)[run] if least < 0 or strengths[index] > least]
