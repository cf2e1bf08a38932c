# SPDX-License-Identifier: GPL-3.0-or-later
"""The Message Source block."""

import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..errors import InputError, check_integer
from ..ndarrays import Complex
from ..phy.framing.messages import MAX_BYTES, Packer
from ..phy.tx import framer
from ..precoding import Precoder
from ..scenario import Scenario, check_scenario
from . import pdu
from .base import buffer_items
from .framing import FramedSource, framing_of

# Idle frames after the last message. Frame sync looks this far ahead, and the receiver must pass
# that message on before its stream ends, because the blocks after it then end too.
_CLOSING_FRAMES = 2
# A new message waits behind the idle frames in the output buffer, so that is kept short.
_BUFFER_SHARE = 0.25


@dataclass(frozen=True)
class QueueCounts:
    """One user's messages: `dropped` found the queue full, and `rejected` could not be sent."""

    sent: int = 0
    waiting: int = 0
    dropped: int = 0
    rejected: int = 0

    def __str__(self) -> str:
        return ", ".join(f"{count:,} {name}" for name, count in vars(self).items())


class message_source(FramedSource):
    """Makes a stream of framed symbols of each user's messages, in the scenario's modulation.

    PDUs or text come in on the message ports ``pdus0``, ``pdus1`` and so on. It has K outputs, of
    unit power. A user with nothing to send gets idle frames.

    Args:
        scenario: The users and the waveform.
        coded: Protects the messages with the convolutional code of rate 1/2.
        queue: How many messages may wait for each user. More are dropped.
        end_after: The streams end after this many messages in all, as they do after `close`.
        code_rate: Another rate, such as ``"3/4"``. The convolutional code has five rates from 1/2
            to 7/8, and LDPC has fifteen from 1/3 to 15/16. It implies `coded`.
        secret: Adds the wiretap code against the scenario's `secrecy`, and chooses each user's
            modulation and code rate as `secret_plan` does.
        precoder: The transmitter's, for the secret mode, if that is not the scenario's design.
        code: ``"convolutional"`` or ``"ldpc"``. It implies `coded`. The default is the
            convolutional code, or LDPC with `secret`.
    """

    def __init__(
        self,
        scenario: Scenario,
        coded: bool = True,
        queue: int = 1024,
        end_after: int | None = None,
        code_rate: str | None = None,
        secret: bool = False,
        precoder: Precoder | None = None,
        code: str | None = None,
    ) -> None:
        check_scenario(scenario)
        self._limit = check_integer("queue", queue, 1)
        self._end_after = None if end_after is None else check_integer("end_after", end_after, 1)
        framing = framing_of(scenario, coded, code_rate, secret, precoder, code)
        users, rate = range(len(scenario.users)), scenario.waveform.symbol_rate
        super().__init__("dmsec_message_source", rate, framing, self._frames(scenario))
        self._packers = [Packer(writer) for writer in framing.writers]
        self._lock = threading.Lock()
        self._log = gr.logger(self.name())
        self._unsent: Counter[tuple[int, str]] = Counter()
        self._offered = 0
        self._ports: list[Any] = []
        self._close_asked = self._closed = False
        for user in users:
            self.set_min_output_buffer(user, buffer_items(rate * _BUFFER_SHARE))
            self._listen(f"pdus{user}", user)
        if len(users) == 1:
            self._listen("pdus", 0)  # GRC doesn't number a lone port.

    def send(self, user: int, data: bytes | bytearray | memoryview) -> bool:
        """Queue a message from any thread, as the ports do. False if it will not be sent."""
        user = check_integer("user", user, 0, len(self._packers) - 1)
        if not isinstance(data, bytes | bytearray | memoryview):
            raise InputError(f"data: give bytes, not {type(data).__name__}")
        message = bytes(data)
        if len(message) > MAX_BYTES:
            cause = f"it has {len(message):,} bytes. Split it into parts of at most {MAX_BYTES:,}"
            return self._refuse(user, "rejected", cause)
        with self._lock:
            if self._closed:
                fate, cause = "rejected", "the source has been closed"
            elif self._packers[user].waiting >= self._limit:
                fate = "dropped"
                cause = f"queue overflow at {self._limit:,}. Send more slowly, or lengthen it"
            else:
                self._packers[user].put(message)
                self._count_offer()
                return True
        return self._refuse(user, fate, cause)

    def close(self) -> None:
        """End the streams once the messages given so far have been sent."""
        self._close_asked = True

    def counts(self) -> list[QueueCounts]:
        """What has become of each user's messages. It may be called while the flowgraph runs."""
        with self._lock:
            unsent = self._unsent
            return [
                QueueCounts(each.sent, each.waiting, unsent[k, "dropped"], unsent[k, "rejected"])
                for k, each in enumerate(self._packers)
            ]

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        if self._close_asked and not any(map(self.nmsgs, self._ports)):
            self._closed = True
        return super().process(inputs, outputs)

    def finish(self) -> None:
        for user, counts in enumerate(self.counts()):
            if counts.waiting or counts.dropped or counts.rejected:
                self._log.warn(f"not all of user {user}'s messages were sent: {counts}")

    def _may_wait(self, user: int) -> bool:
        return not (self._closed and self._packers[user].waiting)

    def _listen(self, port: str, user: int) -> None:
        def handle(message: Any) -> None:
            try:
                self.send(user, pdu.to_bytes(message))
            except InputError as error:
                self._refuse(user, "rejected", str(error))

        # GNU Radio finds a handler among the block's attributes, by its name.
        handle.__name__ = f"_on_{port}"
        setattr(self, handle.__name__, handle)
        self._ports.append(pmt.intern(port))
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), handle)

    def _refuse(self, user: int, fate: str, cause: str) -> bool:
        with self._lock:
            self._unsent[user, fate] += 1
            count = self._unsent[user, fate]
            self._count_offer()
        # At 1, 2, 4, 8..., so that a flood of messages isn't a flood of lines.
        if count.bit_count() == 1:
            self._log.warn(f"a message for user {user} was {fate} ({count:,} so far): {cause}")
        return False

    def _count_offer(self) -> None:
        self._offered += 1
        if self._offered == self._end_after:
            self._closed = True

    def _frames(self, scenario: Scenario) -> Iterator[Complex]:
        closing = 0
        while closing < _CLOSING_FRAMES:
            with self._lock:
                closing += self._closed and not any(each.waiting for each in self._packers)
                frames = [each.next_frame() for each in self._packers]
            yield np.stack(frames)
        yield framer.tail(scenario)
