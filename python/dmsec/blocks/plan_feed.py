# SPDX-License-Identifier: GPL-3.0-or-later
"""The way back from a tracked transmitter to its source, which must frame for each new design.

A source makes its frames some time before they are sent. So the transmitter offers each new design
to the source. The source then changes its frames, and tags the first changed one. The transmitter
switches to the design at that tag. The source's first tag tells the transmitter where to make its
offers, so the user connects nothing.
"""

import gc
import itertools
import threading
import weakref
from collections import deque
from typing import Protocol

import pmt

from ..codes import Modcod
from ..phy.tx.redesign import Design
from ..scenario.secrecy import Secrecy

# Its value is a feed's number, the source's port, and the design's number or 0 at the start.
PLAN_TAG = pmt.intern("dmsec_plan")

_FEEDS: weakref.WeakValueDictionary[int, "PlanFeed"] = weakref.WeakValueDictionary()
_NUMBERS = itertools.count(1)


class TrackerState(Protocol):
    """What a source needs to know of a tracker."""

    is_running: bool
    is_enabled: bool
    is_dropped: bool


# Every tracker in this process. A block cannot see its flowgraph, so a source holds its data while
# any of them runs, until its own transmitter answers.
TRACKERS: weakref.WeakSet[TrackerState] = weakref.WeakSet()


def has_tracker() -> bool:
    """Whether the program still holds a tracker. One from an earlier flowgraph must not count."""
    if TRACKERS:
        gc.collect()
    return any(each.is_running or not each.is_dropped for each in TRACKERS.copy())


class PlanFeed:
    """Belongs to one source.

    Attributes:
        number: Names it in tags.
        code: The secret mode's code, or None for a source that is not secret.
        secrecy: Whom a secret source was told to keep out.
        is_released: Whether the transmitter has answered that it follows no tracker.
    """

    def __init__(self, code: type[Modcod] | None, secrecy: Secrecy | None) -> None:
        self.number, self.code, self.is_released = next(_NUMBERS), code, False
        self.secrecy = secrecy
        self._lock = threading.Lock()
        self._offered: Design | None = None
        self._accepted: deque[tuple[int, Design]] = deque()
        _FEEDS[self.number] = self

    @staticmethod
    def numbered(number: int) -> "PlanFeed | None":
        """Return the feed that a tag names, if its source is in this process."""
        return _FEEDS.get(number)

    def offer(self, design: Design) -> None:
        """For the transmitter. A design that the source has not accepted yet is replaced."""
        with self._lock:
            self._offered = design

    def accept(self) -> tuple[int, Design] | None:
        """For the source: return the newest offer once, with the number for its tag."""
        with self._lock:
            design, self._offered = self._offered, None
            if design:
                self._accepted.append((next(_NUMBERS), design))
            return self._accepted[-1] if design else None

    def redeem(self, number: int) -> Design | None:
        """For the transmitter: return the design that a tag names, and forget the earlier ones."""
        with self._lock:
            while self._accepted and self._accepted[0][0] <= number:
                if (first := self._accepted.popleft())[0] == number:
                    return first[1]
        return None
