# SPDX-License-Identifier: GPL-3.0-or-later
"""The Stream Receiver block."""

from collections import deque
from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import gr

from ..ndarrays import Complex
from ..phy.framing.stream import ByteCounts, StreamReassembler
from ..phy.rx.ber_meter import Report
from ..phy.rx.receiver import ReceivedFrame
from ..scenario import Scenario
from .base import DONE, Block
from .byte_queue import ByteQueue
from .receiver import receiver

LOST_TAG = pmt.intern("dmsec_lost")


class stream_receiver(gr.hier_block2):
    """Receives the bytes that a :class:`stream_framer` sends to one user.

    The input is complex samples, as for a :class:`receiver`. The output is the bytes of the frames
    that arrived intact, in order. Lost bytes are left out, and the next byte has a ``dmsec_lost``
    tag with their number. The modulation, the code and the secret mode need no setting.

    Args:
        scenario: The link's scenario.
        user: Whose stream to receive, counted from 0.
        samp_rate: The input's sample rate in Hz, if it is not the scenario's.
    """

    def __init__(self, scenario: Scenario, user: int, samp_rate: float | None = None) -> None:
        sink = _FrameSink(scenario, user, samp_rate)
        super().__init__(
            "dmsec_stream_receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_char),
        )
        self._sink = sink
        self.connect(self, sink)
        self.connect(_ByteSource(sink.queue, sink.gaps), self)

    def counts(self) -> ByteCounts:
        """The bytes ``delivered`` and ``lost`` so far, and whether the stream has ``ended``."""
        return self._sink.stream.counts

    def report(self) -> Report:
        """The link's measurements so far, as a :class:`receiver` gives them."""
        return self._sink.report()


class _FrameSink(receiver):
    def __init__(self, scenario: Scenario, user: int, samp_rate: float | None) -> None:
        super().__init__(scenario, user, samp_rate=samp_rate)
        self.stream, self.queue = StreamReassembler(), ByteQueue()
        # Each is a position in the output, and how many bytes are missing before it.
        self.gaps: deque[tuple[int, int]] = deque()
        self._untagged = 0

    def start(self) -> bool:
        self.queue.set_closed(False)
        return super().start()

    def stop(self) -> bool:
        super().stop()
        self.queue.set_closed(True)
        return True

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        if self.queue.is_closed:
            return DONE
        return super().process(inputs, outputs) if self.queue.wait_for_room() else 0

    def finish(self) -> None:
        super().finish()
        if problem := self._problem():
            gr.logger("dmsec_stream_receiver").warn(f"user {self.user}: {problem}")

    def _deliver(self, frames: list[ReceivedFrame]) -> None:
        super()._deliver(frames)
        for received in (each for each in frames if each.is_news):
            position = self.stream.counts.delivered
            if not (piece := self.stream.add(received.header, received.data)):
                continue
            self._untagged += piece.lost
            if piece.data and self._untagged:
                self.gaps.append((position, self._untagged))
                self._untagged = 0
            self.queue.put(piece.data)

    def _problem(self) -> str | None:
        counts, report = self.stream.counts, self.report()
        if counts != ByteCounts():
            unfinished = "" if counts.ended else ". The end of the stream was not received"
            return f"{counts}{unfinished}" if counts.lost or unfinished else None
        if report.locked and not report.frames_damaged:
            return "no bytes arrived: the signal carries none from a Stream Framer"
        return f"no bytes arrived: {report}"


class _ByteSource(Block):
    def __init__(self, queue: ByteQueue, gaps: deque[tuple[int, int]]) -> None:
        super().__init__("dmsec_stream_receiver", 0, [np.uint8], 0)
        self._queue, self._gaps = queue, gaps
        self._position = 0

    def stop(self) -> bool:
        self._queue.set_closed(True)
        return super().stop()

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        self._queue.wait_for_bytes()
        if self._queue.has_ended:
            return DONE
        data = self._queue.take(len(outputs[0]))
        outputs[0][: len(data)] = np.frombuffer(data, np.uint8)
        while self._gaps and self._gaps[0][0] < self._position + len(data):
            position, lost = self._gaps.popleft()
            offset = self.nitems_written(0) + position - self._position
            self.add_item_tag(0, offset, LOST_TAG, pmt.from_long(lost), self.alias_pmt())
        self._position += len(data)
        return len(data)
