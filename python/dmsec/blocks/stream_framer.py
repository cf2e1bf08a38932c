# SPDX-License-Identifier: GPL-3.0-or-later
"""The Stream Framer block."""

import time
from collections.abc import Iterator, Sequence

import numpy as np
from gnuradio import gr

from ..ndarrays import Complex
from ..phy.framing import frame
from ..phy.framing.stream import StreamPacker
from ..phy.tx import framer
from ..precoding import Precoder
from ..scenario import Scenario, check_scenario
from .base import DONE, Block
from .byte_queue import ByteQueue
from .framing import FramedSource, Framing, framing_of

# The end is sent more than once, so that a receiver can count the loss of the last bytes too.
_CLOSING_FRAMES = 3
# With a tracker, the end is sent for longer than the link takes to come back after a user moves.
_TRACKED_CLOSING_SECONDS = 2
# While no user has bytes, idle frames are made at most this many times as fast as they are sent.
_IDLE_SPEED = 4


class stream_framer(gr.hier_block2):
    """Frames a stream of bytes for each user, for a :class:`transmitter`.

    It has K inputs of bytes and K outputs of symbols. A stream may have any length. The block
    makes a fast source wait, and never drops a byte. A user whose stream pauses or ends gets idle
    frames while the others go on. The outputs end after all the inputs have.

    Args:
        scenario: The users and the waveform.
        coded: Protect the bytes with the rate-1/2 convolutional code.
        code_rate: Another rate, such as ``"3/4"``, as for `frame_source`. It implies ``coded``.
        secret: Add the wiretap code against the scenario's `secrecy`, and choose each user's
            modulation and code rate as `secret_plan` does.
        precoder: The transmitter's, for the secret mode, if that is not the scenario's design.
        code: ``"convolutional"`` or ``"ldpc"``. It implies `coded`. The default is the
            convolutional code, or LDPC with `secret`.
    """

    def __init__(
        self,
        scenario: Scenario,
        coded: bool = False,
        code_rate: str | None = None,
        secret: bool = False,
        precoder: Precoder | None = None,
        code: str | None = None,
    ) -> None:
        check_scenario(scenario)
        users = len(scenario.users)
        super().__init__(
            "dmsec_stream_framer",
            gr.io_signature(users, users, gr.sizeof_char),
            gr.io_signature(users, users, gr.sizeof_gr_complex),
        )
        self._source = _FrameSource(
            scenario, framing_of(scenario, coded, code_rate, secret, precoder, code)
        )
        for user, queue in enumerate(self._source.queues):
            self.connect((self, user), _ByteSink(queue))
            self.connect((self._source, user), (self, user))

    def counts(self) -> list[int]:
        """How many of each user's bytes have been framed. It may be called during the run."""
        return [packer.sent for packer in self._source.packers]


class _ByteSink(Block):
    def __init__(self, queue: ByteQueue) -> None:
        super().__init__("dmsec_stream_framer_input", [np.uint8], 0, 0)
        self._queue = queue

    def start(self) -> bool:
        self._queue.set_closed(False)
        return super().start()

    def stop(self) -> bool:
        self._queue.set_closed(True)
        return super().stop()

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        if self._queue.is_closed:
            return DONE
        if self._queue.wait_for_room():
            self._queue.put(inputs[0].tobytes())
            self.consume_each(len(inputs[0]))
        return 0


class _FrameSource(FramedSource):
    def __init__(self, scenario: Scenario, framing: Framing) -> None:
        super().__init__("dmsec_stream_framer", scenario.waveform.symbol_rate, framing, iter(()))
        self._scenario = scenario
        self.packers = [StreamPacker(writer) for writer in framing.writers]
        self.queues = [ByteQueue() for _ in framing.writers]

    def start(self) -> bool:
        # Locking a flowgraph looks like the end of every input, so each start begins afresh.
        self._play(self._frames())
        return super().start()

    def stop(self) -> bool:
        for queue in self.queues:
            queue.set_closed(True)
        return super().stop()

    def _may_wait(self, user: int) -> bool:
        return not len(self.queues[user])

    def _frames(self) -> Iterator[Complex]:
        pause = min(frame.SYMBOLS / self._scenario.waveform.symbol_rate / _IDLE_SPEED, 0.05)
        closing = 0
        tracked_closing = _TRACKED_CLOSING_SECONDS * self._rate / frame.SYMBOLS
        while closing < (
            max(tracked_closing, _CLOSING_FRAMES) if self._is_tracked else _CLOSING_FRAMES
        ):
            if not any(
                len(queue) and packer.capacity
                for queue, packer in zip(self.queues, self.packers, strict=True)
            ):
                time.sleep(pause)
            frames, ended = [], []
            for packer, queue in zip(self.packers, self.queues, strict=True):
                data = queue.take(packer.capacity)
                ended.append(queue.has_ended)
                frames.append(packer.frame(data, ended[-1]))
            closing += all(ended)
            yield np.stack(frames)
        yield framer.tail(self._scenario)
