# SPDX-License-Identifier: GPL-3.0-or-later
"""What the sources of frames share: each user's frame writer, and following a tracked link."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import pmt

from ..analysis.secret_plan import BEST_CODE, StreamPlan
from ..codes import Modcod, Punctured, Version1, check_code, check_code_rate
from ..design import secret_plan
from ..errors import InputError, RunError
from ..ndarrays import Complex
from ..phy.framing.writer import FrameWriter
from ..phy.tx.redesign import Design
from ..precoding import Precoder
from ..scenario import Scenario
from ..scenario.secrecy import Secrecy
from .base import ChunkSource
from .plan_feed import PLAN_TAG, TRACKERS, PlanFeed, has_tracker
from .updates import SECRET_TAG

# A run that cannot end because a user's data is held gives up after this much of the signal.
_MOST_HELD_SECONDS = 20


class Framing(NamedTuple):
    """How a source frames its data while no tracker says otherwise.

    Attributes:
        writers: One for each user.
        secret_code: The secret mode's code, or None outside that mode.
        advice: Why there is no secret rate without a tracker, if that is so.
        secrecy: Whom the secret mode keeps out.
    """

    writers: list[FrameWriter]
    secret_code: type[Modcod] | None = None
    advice: str | None = None
    secrecy: Secrecy | None = None


def framing_of(
    scenario: Scenario,
    coded: bool = False,
    code_rate: str | None = None,
    secret: bool = False,
    precoder: Precoder | None = None,
    code: str | None = None,
) -> Framing:
    """Return a source's framing. The arguments are those of `frame_source`."""
    rate = None if code_rate in (None, "") else code_rate
    if not secret:
        modcod = _modcod(scenario.waveform.modulation, coded, rate, code)
        return Framing([FrameWriter(user, modcod) for user in range(len(scenario.users))])
    if rate is not None:
        raise InputError("code_rate: the secret mode chooses the code rate, so leave it out")
    plans, chosen = secret_plan(scenario, precoder, code), check_code(code, BEST_CODE)
    advice = next((f"secrecy: {plan.advice}" for plan in plans if plan.advice), None)
    # A tracker will make plans of its own, which may have a secret rate.
    if advice and not has_tracker():
        raise InputError(advice)
    return Framing([_writer_for(plan, chosen) for plan in plans], chosen, advice, scenario.secrecy)


def _writer_for(plan: StreamPlan, code: type[Modcod]) -> FrameWriter:
    """With no secret rate, the writer is held, and its idle frames have the sturdiest format."""
    if not plan.modcod:
        return FrameWriter(plan.user, code.every()[0], 0, plan.listener_sinr_db, is_held=True)
    return FrameWriter(plan.user, plan.modcod, plan.random_bytes, plan.listener_sinr_db)


def _modcod(modulation: str, coded: bool, code_rate: str | None, code: str | None) -> Modcod:
    """The oldest format that has what is asked for, so that the most releases can read it."""
    chosen = check_code(code, Punctured)
    if code_rate is not None:
        return chosen(modulation, check_code_rate(code_rate, chosen))
    if chosen is Punctured and modulation == "qpsk":
        chosen = Version1
    return chosen(modulation, "1/2" if coded or code else None)


class FramedSource(ChunkSource):
    """Plays frames, and tags each secret stream's first item with the SINR that the stream covers.

    The transmitter reads the same SINR from the frames. The tag also reaches the transmitter if a
    block has changed the symbols, and reaches a sink in another process.

    While a tracker runs, the data is held until the transmitter has a design for the measured
    channels, and the frames then follow each new design. `plan_feed.py` explains how.
    """

    def __init__(self, name: str, rate: float, framing: Framing, frames: Iterator[Complex]) -> None:
        super().__init__(name, len(framing.writers), rate, iter(()))
        self._writers, self._framing, self._rate = framing.writers, framing, rate
        self._untracked = [replace(writer) for writer in framing.writers]
        self._feed: PlanFeed | None = None
        # The symbols that have been made, the tags for them, and since when each user is held.
        self._made, self._tags = 0, deque[tuple[int, int]]()
        self._held_since = [0] * len(self._writers)
        self._play(frames)

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        start = self.nitems_written(0) - self.produced
        for port, writer in enumerate(self._untracked):
            if writer.listener_sinr_db is not None and not self.nitems_written(port):
                self.add_item_tag(port, 0, SECRET_TAG, pmt.from_double(writer.listener_sinr_db))
        count = super().process(inputs, outputs)
        while self._feed and self._tags and self._tags[0][0] < self.produced:
            position, number = self._tags.popleft()
            for port in range(len(outputs)):
                value = pmt.to_pmt((self._feed.number, port, number))
                self.add_item_tag(port, start + position, PLAN_TAG, value)
        return count

    @property
    def _is_tracked(self) -> bool:
        return bool(self._feed and not self._feed.is_released)

    def _may_wait(self, user: int) -> bool:
        """Whether holding this user's data for ever would not keep a finite run from ending."""
        return False

    def _play(self, frames: Iterator[Complex]) -> None:
        self._chunks = self._followed(frames)

    def _followed(self, frames: Iterator[Complex]) -> Iterator[Complex]:
        self._made = self.produced + self._rest.shape[1]
        if not self._feed and any(each.is_running for each in TRACKERS.copy()):
            self._feed = PlanFeed(self._framing.secret_code, self._framing.secrecy)
            self._tags.append((self._made, 0))
            for writer in self._writers:
                writer.is_held, writer.random_bytes = True, 0
        while True:
            self._follow_feed()
            if (chunk := next(frames, None)) is None:
                return
            self._made += chunk.shape[1]
            yield chunk

    def _follow_feed(self) -> None:
        feed = self._feed
        if not feed or feed.is_released:
            if self._framing.advice:
                raise InputError(self._framing.advice)
            self._rewrite(self._untracked if feed else ())
            return
        if accepted := feed.accept():
            self._tags.append((self._made, accepted[0]))
            self._rewrite(self._writers_for(accepted[1]))
        is_paused = not any(each.is_running and each.is_enabled for each in TRACKERS.copy())
        for user, writer in enumerate(self._writers):
            if not writer.is_held or is_paused or self._may_wait(user):
                self._held_since[user] = self._made
            elif self._made - self._held_since[user] > _MOST_HELD_SECONDS * self._rate:
                raise RunError(
                    f"user {user}'s data has waited for {_MOST_HELD_SECONDS} s, because the "
                    "tracker has found no link that can carry it. The warnings above say why. If "
                    "there are none, connect the source to the transmitter directly"
                )

    def _writers_for(self, design: Design) -> list[FrameWriter]:
        code = self._framing.secret_code
        # A live update may come before the first measurement.
        if not design.link or (code and not design.plans):
            return [replace(writer, is_held=True, random_bytes=0) for writer in self._writers]
        if code:
            return [_writer_for(plan, code) for plan in design.plans]
        heard = zip(self._untracked, design.link.are_heard, strict=True)
        return [replace(writer, is_held=not is_heard) for writer, is_heard in heard]

    def _rewrite(self, formats: Sequence[FrameWriter]) -> None:
        """Give the writers these formats. The packers hold the writers, so they stay the same."""
        for writer, new in zip(self._writers, formats, strict=False):
            writer.modcod, writer.random_bytes, writer.is_held = (
                new.modcod,
                new.random_bytes,
                new.is_held,
            )
