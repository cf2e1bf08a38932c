# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver: samples in, frames out. It knows the waveform and nothing of the channel."""

import math
from collections.abc import Iterable

from ...ndarrays import Complex
from ...scenario import Waveform
from ..framing import frame
from ..framing.frame import Code
from . import equaliser, frame_sync
from .frame_sync import Candidate
from .frame_tracker import LOCK_STRENGTH, FrameTracker, Lock, Step
from .front_end import FrontEnd
from .received_frame import ReceivedFrame as ReceivedFrame
from .repeats import RepeatFinder
from .search import Search
from .timing_recovery import TimingRecovery

# After a lock, the receiver goes back for this many frames that the search may have passed over.
_HISTORY_FRAMES = 8
# Those are sought in few places, so noise does not reach this strength there.
_LEAST_EARLIER_STRENGTH = 22.0
# After a loss, look this far back: dropped samples bring the next frame early.
_LOOK_BACK = frame.PREAMBLE.stop
# Symbols around a frame that may be read with it.
_MARGIN = equaliser.MARGIN + 2 * frame_sync.PINPOINT_REACH
# Without an equaliser it takes only this many after a frame, which a run's tail provides.
_PLAIN_MARGIN = 4
# Symbols that are taken in at a time, which keeps the samples in the cache.
_PIECE = 8 * frame.SYMBOLS
# What is left of a strength, at worst, between the points of the search's grid.
_GRID_LOSS = 0.4
# No clock changes the length of a frame by this many symbols from one frame to the next.
_CUT_SYMBOLS = 0.5
# Noise gives no preamble of this strength.
_CERTAIN_STRENGTH = 40


class ReceiverBank:
    """The receivers of several `users` at one antenna, which share the samples and the search.

    Each gives the same frames as a `Receiver` of its own would.
    """

    def __init__(self, waveform: Waveform, users: Iterable[int], code: Code | None = None) -> None:
        self._front = FrontEnd(waveform)
        self._streams = [_Stream(self._front, user, code) for user in users]

    @property
    def bad_samples(self) -> int:
        """How many input samples were NaN or infinite."""
        return self._front.bad_samples

    def push(self, samples: Complex) -> list[list[ReceivedFrame]]:
        """Take the next samples, and return for each user the frames that they complete."""
        frames: list[list[ReceivedFrame]] = [[] for _ in self._streams]
        piece = _PIECE * self._front.waveform.sps
        for first in range(0, len(samples), piece):
            self._front.append(samples[first : first + piece])
            for received, stream in zip(frames, self._streams, strict=True):
                received += stream.advance()
            self._front.forget_before(min(each.oldest for each in self._streams) - _MARGIN)
        return frames

    def finish(self) -> list[list[ReceivedFrame]]:
        """At the end of the stream, return for each user the whole frames that are left."""
        return [stream.finish() for stream in self._streams]

    def no_lock_causes(self) -> list[str]:
        """For each user, a sentence on what the search saw in place of a frame."""
        return [stream.no_lock_cause() for stream in self._streams]


class Receiver:
    """One user's receiver. Without the `code`, every coded frame counts as damaged.

    It searches until it finds a frame, then follows from frame to frame until one is gone. Every
    step is tied to a position in the stream, so it doesn't matter how that is cut up.
    """

    def __init__(self, waveform: Waveform, user: int, code: Code | None = None) -> None:
        self._bank = ReceiverBank(waveform, [user], code)

    @property
    def bad_samples(self) -> int:
        """How many input samples were NaN or infinite."""
        return self._bank.bad_samples

    def push(self, samples: Complex) -> list[ReceivedFrame]:
        """Take the next samples, and return the frames that they complete."""
        return self._bank.push(samples)[0]

    def finish(self) -> list[ReceivedFrame]:
        """At the end of the stream, return the whole frames that are left."""
        return self._bank.finish()[0]

    def no_lock_cause(self) -> str:
        """A sentence on what the search saw in place of a frame."""
        return self._bank.no_lock_causes()[0]


class _Stream:
    """Where one user's receiver is in the stream, and whether it searches or follows."""

    def __init__(self, front: FrontEnd, user: int, code: Code | None) -> None:
        self._front, self._user = front, user
        self._search, self._tracker = Search(front, user), FrameTracker(front, user, code)
        self._repeats = RepeatFinder()
        self._lock: Lock | None = None
        self._lost_clock: TimingRecovery | None = None
        self._search_from = 0.0
        # No frame that is still to be reported starts before this.
        self._reported_until = 0.0
        self._saw_known_symbols = False

    @property
    def oldest(self) -> float:
        """The earliest position at which a frame may yet be sought."""
        return (self._reported_until if self._lock else self._earliest_start()) - _LOOK_BACK

    def advance(self) -> list[ReceivedFrame]:
        # A search may find a frame that starts at the very end of its window.
        return self._advance(search_needs=2 * frame.SYMBOLS, margin=self._front.reach + _MARGIN)

    def finish(self) -> list[ReceivedFrame]:
        # Half a frame is enough to show where that frame began.
        frames = self._advance(search_needs=frame.SYMBOLS / 2, margin=-1)
        if self._lock and self._reported_until + frame.SYMBOLS < self._front.end:
            # The expected frame doesn't fit, but one that dropped samples brought early would.
            self._lose(self._lock)
            frames += self._advance(search_needs=frame.SYMBOLS / 2, margin=-1)
        return frames

    def no_lock_cause(self) -> str:
        waveform, survey = self._front.waveform, self._search.survey
        if self._front.end < frame.SYMBOLS:
            return (
                f"the input is shorter than one frame of {frame.SYMBOLS * waveform.sps:,} samples"
            )
        if not survey.windows:
            return "the input is silent. Check the source and its gain"
        if self._saw_known_symbols:
            return (
                f"user {self._user}'s stream is there, but no whole frame could be read. Data "
                "needs an SINR of about 1 dB, and no samples may be lost within a frame"
            )
        shape = f"{waveform.symbol_rate:,.0f} symbols a second"
        if survey.signals:
            return (
                f"there is a signal at {survey.signals[0] * waveform.symbol_rate / 1e3:+,.0f} kHz, "
                f"but user {self._user}'s stream is not found in it. Artificial noise or another "
                f"stream may cover it, or it may not have {shape}: check the sample rate. If it "
                "comes from your own mapper, framing is missing: send it through a Stream Framer"
            )
        return (
            f"no signal of {shape} stands out of the noise anywhere in the band. Check the "
            "frequency, the gain and the sample rate"
        )

    def _advance(self, search_needs: float, margin: float) -> list[ReceivedFrame]:
        frames: list[ReceivedFrame] = []
        while True:
            lock = self._lock
            needed = lock.tuning.clock.end if lock else self._search_from + search_needs
            horizon = math.inf
            if lock and not lock.tuning.equaliser:
                horizon = needed + self._front.reach + _PLAIN_MARGIN
            if min(needed + margin, horizon) > self._front.end:
                return frames
            self._front.horizon = horizon
            if step := self._tracker.follow(lock) if lock else self._search_window():
                received, self._lock = step
                frames.append(self._repeats.marked(received))
                # Dropped samples may have cut a damaged frame short anywhere after its preamble.
                length = frame.PREAMBLE.stop if received.is_damaged else frame.SYMBOLS - _LOOK_BACK
                self._reported_until = received.start + length
            elif lock:
                self._lose(lock)

    def _lose(self, lock: Lock) -> None:
        self._lock = None
        self._lost_clock = lock.tuning.clock if lock.frames > 1 else None
        self._search_from = self._reported_until
        self._search.restart(lock.tuning.carrier)

    def _earliest_start(self) -> float:
        history = self._search_from - _HISTORY_FRAMES * frame.SYMBOLS
        # A first frame may seem to start a little before the stream, for its timing is still rough.
        return max(self._reported_until - 1, history)

    def _search_window(self) -> Step | None:
        step = self._first_frame(self._search.candidates(self._search_from), LOCK_STRENGTH)
        if step:
            # The search may have passed over frames that were weak, or hidden by a click.
            found, tuning = step.frame, step.lock.tuning
            earlier = [
                Candidate(found.start - back * tuning.clock.length, tuning.carrier, found.is_test)
                for back in range(_HISTORY_FRAMES, 0, -1)
            ]
            least = max(step.lock.least_strength, _LEAST_EARLIER_STRENGTH)
            step = self._first_frame(earlier, least) or step
        self._search_from += frame_sync.STRIDE
        return step

    def _first_frame(self, candidates: Iterable[Candidate], least_strength: float) -> Step | None:
        for candidate in candidates:
            if not self._fits(candidate, frame_sync.PINPOINT_REACH):
                continue
            match = self._search.pinpoint(candidate)
            if not match or not self._fits(match.candidate, 0):
                continue
            if candidate.is_test and match.strength < _GRID_LOSS * least_strength:
                continue
            self._saw_known_symbols |= match.strength > _CERTAIN_STRENGTH
            step = self._tracker.acquire(match.candidate, least_strength)
            if step and not self._is_cut(step):
                return step
        return None

    def _is_cut(self, step: Step) -> bool:
        """Whether this is the frame that lost the lock, with a cut taken for a clock offset."""
        lost = self._lost_clock
        if not (lost and step.frame.is_test):
            return False
        is_same = abs(step.frame.start - lost.start) < _LOOK_BACK
        return is_same and abs(step.lock.tuning.clock.length - lost.length) > _CUT_SYMBOLS

    def _fits(self, candidate: Candidate, slack: float) -> bool:
        """Whether the frame is whole and not yet reported, give or take `slack` symbols."""
        last_start = self._front.end - frame.SYMBOLS + 1
        return self._earliest_start() - slack <= candidate.start <= last_start + slack
