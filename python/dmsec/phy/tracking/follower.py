# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows one receiver from snapshot to snapshot, and searches again whenever it is lost."""

from collections.abc import Callable, Iterator, Sequence
from typing import Generic

from ..framing import frame
from .estimate import AnyEstimate
from .heard import MARGIN, HeardHistory, Window
from .lag_search import Match
from .sent import Snapshot

# With fewer snapshots, the search could not tell one test frame from another.
_FEWEST_SNAPSHOTS = 3
# Noise that rises by this factor may mean that whole test frames were lost, so the search is asked.
MOST_NOISE_RISE = 1.4
# A short search goes this many symbols to each side, so it cannot reach another test frame.
_REACH = frame.SYMBOLS // 2
# A larger offset between two snapshots comes from lost samples.
_MOST_CLOCK_ERROR = 1e-3


class Follower(Generic[AnyEstimate]):
    """Estimates one receiver's channel as its samples come.

    Args:
        heard: The receiver's samples.
        measure: Gives the estimate near a match, as in `estimate.py`.
        found_in: Gives the estimates of the snapshots that it finds in a window, as there.

    Attributes:
        last: The newest good estimate.
        failures: How many attempts in a row have given no estimate.
        was_spoilt: Whether one of those attempts found a snapshot, but could not use it.
    """

    def __init__(
        self,
        heard: HeardHistory,
        measure: Callable[[Match, Window], AnyEstimate | None],
        found_in: Callable[[Sequence[Snapshot], Window], Iterator[AnyEstimate | None]],
    ) -> None:
        self.heard, self._measure, self._found_in = heard, measure, found_in
        self.last: AnyEstimate | None = None
        self.failures, self.was_spoilt = 0, False
        # The receiver's symbol periods in one of the array's, and where the next search may end.
        self._step, self._next_search = 1.0, 0.0

    def follow(self, snapshots: Sequence[Snapshot]) -> AnyEstimate | None:
        """Return a new estimate, if the samples so far give one. The newest snapshot is first."""
        if snapshots and self.last and not self.failures:
            if not (match := self._predicted(snapshots)):
                # The snapshots may have moved on, because the samples have stopped or are too late.
                is_waiting = snapshots[-1].position <= self.last.match.snapshot.position
                return None if is_waiting else self._search(snapshots)
            for estimate in self._near(match):
                if estimate and estimate.noise < MOST_NOISE_RISE * self._usual_noise(self.last):
                    sent = match.snapshot.position - self.last.match.snapshot.position
                    step = (estimate.match.start - self.last.match.start) / sent
                    self._step = step if abs(step - 1) < _MOST_CLOCK_ERROR else self._step
                    self.last = estimate
                    return estimate
        return self._search(snapshots)

    def _usual_noise(self, last: AnyEstimate) -> float:
        return last.noise

    def _near(self, match: Match) -> Iterator[AnyEstimate | None]:
        """The estimate where `match` predicts it, and then those of a short search around there.

        At a high symbol rate, one frame gives the clock too roughly to predict the next snapshot.
        """
        if match.snapshot.is_usable:
            start, stop = match.start, match.start + frame.SYMBOLS
            yield self._measure(match, self.heard.window(start - MARGIN, stop + MARGIN))
            yield from self._found_in(
                [match.snapshot], self.heard.window(start - _REACH, stop + _REACH)
            )

    def _predicted(self, snapshots: Sequence[Snapshot]) -> Match | None:
        """Where the newest snapshot should be that has been heard whole, and not been used."""
        assert self.last
        last, latest = self.last.match, self.heard.end - frame.SYMBOLS - MARGIN
        for snapshot in snapshots:
            start = last.start + (snapshot.position - last.snapshot.position) * self._step
            if last.start < start < latest:
                return Match(snapshot, start, self._step, last.carrier)
        return None

    def _search(self, snapshots: Sequence[Snapshot]) -> AnyEstimate | None:
        end, stretch = self.heard.end, self.heard.stretch
        if len(snapshots) < _FEWEST_SNAPSHOTS or end < max(self._next_search, frame.SYMBOLS):
            return None
        self._next_search = end + stretch / 2
        for estimate in self._found_in(snapshots, self.heard.newest()):
            if estimate:
                self.last, self._step = estimate, estimate.match.step
                self.failures, self.was_spoilt, self._next_search = 0, False, 0.0
                return estimate
            self.was_spoilt = True
        self.failures += 1
        return None
