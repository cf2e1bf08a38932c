# SPDX-License-Identifier: GPL-3.0-or-later
"""What went wrong in a run on radios."""

from __future__ import annotations

from dataclasses import astuple, dataclass


@dataclass
class StreamCounts:
    """UHD's reports of lost samples, and the samples that reached full scale at either end."""

    underflows: int = 0
    late_packets: int = 0
    sequence_errors: int = 0
    overflows: int = 0
    restarts: int = 0
    clipped: int = 0
    receiver_clipped: int = 0

    def __add__(self, other: StreamCounts) -> StreamCounts:
        return StreamCounts(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    def __str__(self) -> str:
        counts = {name.replace("_", " "): count for name, count in vars(self).items()}
        return ", ".join(f"{name}: {count}" for name, count in counts.items() if count) or "none"

    @property
    def faults(self) -> int:
        """How many times samples were lost."""
        return self.underflows + self.late_packets + self.sequence_errors + self.overflows
