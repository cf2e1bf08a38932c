# SPDX-License-Identifier: GPL-3.0-or-later
"""The programs that return what each user hears to a tracker."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from ..errors import RunError
from ..files.recordings.sample_format import Decoder
from ..phy.tracking.heard import HeardHistory
from ..phy.tracking.tracker import BaseTracker
from ..scenario import Scenario
from ..usrp import virtual
from .child_process import StreamingProcess
from .detached_receiver import START_SECONDS
from .receiver_command import CHECKED_BYTES, ReceiverCommand

# A run ends once the array has sent for this long without measuring a user.
_MOST_LOST_SECONDS = 10


class _UserReceiver:
    def __init__(self, command: ReceiverCommand, heard: HeardHistory, scenario: Scenario) -> None:
        self._command, self._heard = command, heard
        self._decoder = Decoder(command.format)
        self._start: bytes | None = b""
        self.process = StreamingProcess(command.words, virtual.environment(scenario), self._take)

    def check(self) -> None:
        self.process.check_running()
        if self._start and len(self._start) == CHECKED_BYTES:
            if fault := self._command.format_fault(self._start):
                self.process.fail(fault)
            self._start = None

    def _take(self, data: bytes) -> None:
        if (start := self._start) is not None and len(start) < CHECKED_BYTES:
            self._start = start + data[: CHECKED_BYTES - len(start)]
        self._heard.add(self._decoder.push(data).ravel())


class UserReceivers:
    """Starts a program for each user, and waits until each of them writes samples."""

    def __init__(
        self, commands: Sequence[ReceiverCommand], tracker: BaseTracker[Any], scenario: Scenario
    ) -> None:
        self._tracker, self._receivers = tracker, list[_UserReceiver]()
        self._measured_at = [0.0] * len(commands)
        with ExitStack() as started:
            for command, heard in zip(commands, tracker.heard, strict=True):
                self._receivers.append(_UserReceiver(command, heard, scenario))
                started.enter_context(closing(self._receivers[-1].process))
            for user, receiver in enumerate(self._receivers):
                with _naming(user):
                    receiver.process.wait_for_start(START_SECONDS)
            self.close = started.pop_all().close

    def check(self) -> None:
        """Raise a RunError if a program has failed, or its samples have been of no use for long."""
        now = self._tracker.sent.seconds
        for user, problem in enumerate(self._tracker.problems()):
            with _naming(user):
                self._receivers[user].check()
                if not problem:
                    self._measured_at[user] = now
                elif now > self._measured_at[user] + _MOST_LOST_SECONDS:
                    lost = f"was of no use for {_MOST_LOST_SECONDS} s: {problem}"
                    self._receivers[user].process.fail(lost)


@contextmanager
def _naming(user: int) -> Iterator[None]:
    try:
        yield
    except RunError as error:
        raise RunError(f"user {user}: {error}") from None
