# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks next to a radio share."""

import time

from ..errors import StreamFault
from ..ndarrays import Complex
from ..stream_counts import StreamCounts
from .base import Block

_STALL_SECONDS = 5.0


class StreamMonitor(Block):
    """Passes a channel on unchanged, keeps `counts`, and notices when the radio stops streaming."""

    def __init__(self, name: str, samp_rate: float) -> None:
        super().__init__(name, 1, 1, samp_rate)
        self.counts = StreamCounts()
        self._last_moved: float | None = None

    def start(self) -> bool:
        self._last_moved = time.monotonic()
        return super().start()

    def stop(self) -> bool:
        self._last_moved = None
        return super().stop()

    def check_alive(self) -> None:
        last_moved = self._last_moved
        if last_moved is not None and time.monotonic() - last_moved > _STALL_SECONDS:
            raise StreamFault(
                f"a radio moved no samples for {_STALL_SECONDS:g} s. Check its link and its power"
            )

    def pass_on(self, source: Complex, target: Complex) -> int:
        """Copy what fits, and return that count."""
        count = min(len(source), len(target))
        target[:count] = source[:count]
        self.consume_each(count)
        self._last_moved = time.monotonic()
        return count
