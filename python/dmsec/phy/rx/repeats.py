# SPDX-License-Identifier: GPL-3.0-or-later
"""Recognises a frame that comes a second time because a driver repeated a buffer of samples.

A transmitter that starts again also repeats its counters, but the thermal noise is then new. A
frame is therefore a repeat only if its noise is the same too.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from ...ndarrays import Complex
from ..framing.frame import HEADER, PREAMBLE
from .received_frame import ReceivedFrame

# This covers a buffer of 8 frames. At 4 samples a symbol, rtl_sdr and a HackRF have such a buffer.
_REMEMBERED = 9
# The frame in which the repeat begins is part new and part old, so any of these parts may match.
_PARTS = (PREAMBLE, HEADER, slice(-256, None))
# Two parts match if their difference, as a share of their power, is below a threshold. The
# threshold is 1 / SINR, clamped to this range. The lower end allows for two readings of the same
# samples, which differ a little. The upper end keeps the headers of different frames apart.
_LEAST_THRESHOLD, _MOST_THRESHOLD = 0.02, 0.15


class RepeatFinder:
    """Marks the repeats among one user's frames.

    A stream that goes back to counter 0, or to the first frame that was heard, has started again
    or is a recording that plays in a loop. The frames of such a stream count again.
    """

    def __init__(self) -> None:
        self._recent: deque[ReceivedFrame] = deque(maxlen=_REMEMBERED)
        self._first: ReceivedFrame | None = None

    def marked(self, received: ReceivedFrame) -> ReceivedFrame:
        """Take the next frame, and return it with `repeat_of` set if it came before."""
        if received.header and received.header.counter == 0:
            self._first = None
        for index, earlier in enumerate(self._recent if self._first else ()):
            if not _is_repeat(earlier, received):
                continue
            if earlier is self._first:
                self._first = None
                break
            repeat = replace(received, repeat_of=earlier)
            if repeat.is_better_copy:
                self._recent[index] = received
            return repeat
        if not self._first:
            self._recent.clear()
            self._first = received
        self._recent.append(received)
        return received


def _is_repeat(earlier: ReceivedFrame, later: ReceivedFrame) -> bool:
    parts: tuple[slice, ...] = (HEADER,)
    if earlier.header and later.header:
        if earlier.header.counter != later.header.counter:
            return False
        parts = _PARTS
    if None not in (earlier.data, later.data) and earlier.data != later.data:
        return False
    # Independent noise would make the two frames differ by 2 / SINR.
    sinr = max(earlier.sinr, later.sinr, 1 / _MOST_THRESHOLD)
    most = max(1 / sinr, _LEAST_THRESHOLD)
    is_alike = any(_are_alike(earlier.symbols[at], later.symbols[at], most) for at in parts)
    return is_alike and not later.is_sounding


def _are_alike(one: Complex, other: Complex, difference: float) -> bool:
    powers = float(np.vdot(one, one).real) * float(np.vdot(other, other).real)
    return abs(complex(np.vdot(one, other))) ** 2 > (1 - difference) * powers
