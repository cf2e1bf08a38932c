# SPDX-License-Identifier: GPL-3.0-or-later
"""What a precoding block knows of its secret streams, and what a radio's sink may ask of that."""

import math
import time
import weakref
from collections import deque
from collections.abc import Sequence

import pmt
from gnuradio import gr

from ..analysis.secret_plan import StreamPlan, covered_sinr_db
from ..errors import InputError
from ..ndarrays import Complex
from ..phy.framing import frame
from ..phy.tx.secret_frames import SecretFrame, SecretFrameFinder
from .updates import SECRET_TAG

# A source that repeats comes back to its first frames, so only those need to be remembered.
_MOST_REMEMBERED = 2**14


class SecretStreams:
    """Reads a block's inputs ahead of what it sends.

    Attributes:
        covered_db: For each secret stream, the eavesdropper's SINR that its randomness covers.
        channels: How many outputs the block has.
        is_tracked: Whether the block follows a tracker, and so needs no calibration.
        stopped: When the block's run ended, by `time.monotonic`. It is infinite until then.
    """

    def __init__(self, streams: int, channels: int) -> None:
        self._finders = [SecretFrameFinder() for _ in range(streams)]
        # The input and the position at which each frame was first seen.
        self._seen_at: dict[bytes, tuple[int, int]] = {}
        self.covered_db: dict[int, float] = {}
        self.channels, self.stopped, self.is_tracked = channels, math.inf, False
        # The secret frames that have been read and not yet been sent whole, for each input.
        self._ahead: list[deque[SecretFrame]] = [deque() for _ in range(streams)]

    def read(self, block: gr.basic_block, inputs: Sequence[Complex], sent: int, count: int) -> int:
        """Update `covered_db`, and return how many of the next `count` symbols may be sent.

        Args:
            block: The block whose call this is. A source's tag also marks a stream as secret.
            inputs: Its inputs, which begin at the symbol `sent`.
            sent: How many symbols of each stream it has sent.
            count: How many more it has room for.
        """
        for port, (finder, stream) in enumerate(zip(self._finders, inputs, strict=True)):
            frames = finder.add(stream[finder.seen - sent : count + frame.SYMBOLS])
            for found in frames:
                self._check_is_new(found, port)
            ahead = self._ahead[port]
            ahead.extend(frames)
            while ahead and ahead[0].start + frame.SYMBOLS <= sent:
                ahead.popleft()
            tags = block.get_tags_in_window(port, 0, count, SECRET_TAG)
            if limits := [*map(_covered_db, frames), *(pmt.to_double(t.value) for t in tags)]:
                self.covered_db[port] = min(*limits, self.covered_db.get(port, math.inf))
                _SENDERS.add(self)
        return min(count, *(finder.cleared - sent for finder in self._finders))

    def check_planned(self, plans: Sequence[StreamPlan], until: int, is_followed: bool) -> None:
        """Refuse any secret frame before the symbol `until` that a tracked design's plan lacks.

        Without a secret source that `is_followed`, refuse every secret stream.
        """
        for port, ahead in enumerate(self._ahead):
            needed_db = plans[port].listener_sinr_db if plans else math.inf
            # A block may have hidden the frames, and then only the source's tag shows the stream.
            is_unplanned = port in self.covered_db and not is_followed
            if is_unplanned or any(
                each.start < until and _covered_db(each) < needed_db for each in ahead
            ):
                raise InputError(
                    f"secrecy: a frame of stream {port} was not made for the tracked design that "
                    "it would go out under. With a tracker, connect one secret source to the "
                    "transmitter directly"
                )

    def needed(self, sent: int) -> int:
        """Return how many input symbols must wait before any can be sent."""
        held = (each.unread for each in self._finders if each.cleared <= sent)
        return max((start + frame.SYMBOLS - sent for start in held if start is not None), default=1)

    def start(self, sent: int) -> None:
        """Begin a run. After a restart, the inputs may no longer hold what was read ahead."""
        self.stopped = math.inf
        for finder in self._finders:
            finder.rewind(sent)

    def stop(self) -> None:
        """End a run."""
        self.stopped = time.monotonic()

    def _check_is_new(self, found: SecretFrame, port: int) -> None:
        here = (port, found.start)
        if self._seen_at.get(found.fingerprint, here) != here:
            raise InputError(
                "a secret frame came twice. An eavesdropper could average the copies, so each "
                "frame may be sent only once. Do not repeat stored frames, or give one stream to "
                "two inputs"
            )
        if len(self._seen_at) < _MOST_REMEMBERED:
            self._seen_at[found.fingerprint] = here


_SENDERS: weakref.WeakSet[SecretStreams] = weakref.WeakSet()


def secret_senders(channels: int, since: float) -> list[SecretStreams]:
    """This process's blocks with so many outputs that have a secret stream, and ran `since`.

    Samples don't show that they are secret, and a block on their way may drop their tags. A block
    can't see its flowgraph either, so this errs on the safe side.
    """
    return [each for each in _SENDERS.copy() if each.channels == channels and each.stopped >= since]


def _covered_db(found: SecretFrame) -> float:
    """Symbols of more than unit power give an eavesdropper that much more SINR."""
    covered_db = covered_sinr_db(found.modcod, found.random_bytes)
    return covered_db - 20 * math.log10(max(found.amplitude, 1))
