# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets of directions, so that overlapping lobes count once."""

from __future__ import annotations

import math
from collections.abc import Iterable


class AngleSet:
    """A union of intervals, in degrees. `intervals` holds them sorted and disjoint."""

    def __init__(self, intervals: Iterable[tuple[float, float]] = ()) -> None:
        merged: list[tuple[float, float]] = []
        for low, high in sorted(intervals):
            if high <= low:
                continue
            if merged and low <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
            else:
                merged.append((low, high))
        self.intervals = tuple(merged)

    @property
    def radians(self) -> float:
        """The total width."""
        return math.radians(sum(high - low for low, high in self.intervals))

    def __bool__(self) -> bool:
        return bool(self.intervals)

    def __or__(self, other: AngleSet) -> AngleSet:
        return AngleSet(self.intervals + other.intervals)

    def __and__(self, other: AngleSet) -> AngleSet:
        return AngleSet(
            (max(ours[0], theirs[0]), min(ours[1], theirs[1]))
            for ours in self.intervals
            for theirs in other.intervals
        )

    def __sub__(self, other: AngleSet) -> AngleSet:
        edges = [-math.inf, *(edge for pair in other.intervals for edge in pair), math.inf]
        return self & AngleSet(zip(edges[::2], edges[1::2], strict=True))

    def __repr__(self) -> str:
        return f"AngleSet({list(self.intervals)})"
