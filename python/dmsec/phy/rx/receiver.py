# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver turns samples into frames. It knows the waveform, and nothing of the channel.

In signal order, the stages are:

1. Sample buffer and matched filter: `front_end.py`.
2. Coarse frequency search, only while searching: `band_scan.py`.
3. Frame sync, only while searching: `search.py` chooses among the correlators of `frame_sync.py`.
4. Timing recovery, which sets the times at which the matched filter is read: `timing_recovery.py`.
5. Tone canceller: `tones.py`.
6. Linear MMSE equaliser, only if there is an echo: `equaliser.py`.
7. Carrier recovery and gain control: `carrier_recovery.py`.
8. Lock detection: `frame_tracker.py`.
9. Demapping and decoding of the payload: `decoding.py`.
10. Detection of repeated frames: `repeats.py`.

`demodulator.py` runs stages 4 to 7 on one frame. The receiver is searching, settling or tracking,
and `states.py` defines these states and every transition between them.
"""

import math
from collections.abc import Iterable, Sequence

from ...ndarrays import Complex
from ...scenario import Waveform
from ..framing import frame
from . import equaliser, frame_sync, states
from .frame_sync import Candidate
from .frame_tracker import FrameTracker, Lock, Step
from .front_end import FrontEnd
from .received_frame import ReceivedFrame as ReceivedFrame
from .repeats import RepeatFinder
from .search import Search
from .states import Event, Observer, State, StateMachine, Transition
from .timing_recovery import TimingRecovery

# On gaining a lock, the receiver goes back for this many frames that the search may have missed.
_HISTORY_FRAMES = 8
# Dropped samples bring the next frame early, so a new search starts this many symbols before it.
_LOOK_BACK = frame.PREAMBLE.stop
# Reading a frame may need this many symbols on each side of it.
_MARGIN = equaliser.MARGIN + 2 * frame_sync.PINPOINT_REACH
# Without an equaliser only this many symbols after the frame are needed. The zeros with which a
# transmitter ends its run are longer, so the last frame is reported without a call of `finish`.
_PLAIN_MARGIN = 4
# At the end of the input, a frame is read even if it seems to lack this many symbols, because its
# end is only a prediction.
_MOST_MISSING = 1
# The input is processed in pieces of this many symbols, so that the samples stay in the cache.
_PIECE = 8 * frame.SYMBOLS
# A frame that lies between the points of the search's grid shows at least this share of its
# strength. A candidate below this share of the threshold is not worth acquiring.
_OFF_GRID_SHARE = 0.4
# Above this strength, which noise does not reach, `no_lock_cause` says that the stream is present.
_CERTAIN_STRENGTH = 40


class Receiver:
    """One user's receiver.

    Every step is tied to a position in the stream, so neither the frames nor the transitions depend
    on how the stream is cut into pieces.

    Args:
        waveform: The waveform at the rate of the samples.
        user: Whose frames to receive.
        observer: Is told of each transition between states.
        front: The front end, if a `ReceiverBank` shares it between users.
    """

    def __init__(
        self,
        waveform: Waveform,
        user: int,
        observer: Observer | None = None,
        front: FrontEnd | None = None,
    ) -> None:
        self._front, self._user = front or FrontEnd(waveform), user
        self._search, self._tracker = Search(self._front, user), FrameTracker(self._front, user)
        self._repeats = RepeatFinder()
        self._machine = StateMachine(observer)
        # The newest lock. The first frame sets it, and it is not read while searching.
        self._lock: Lock
        self._lost_clock: TimingRecovery | None = None
        self._search_from = 0.0
        # Every frame that is still to be reported starts after this position.
        self._reported_until = 0.0
        self._saw_known_symbols = False

    @property
    def bad_samples(self) -> int:
        """How many input samples were NaN or infinite."""
        return self._front.bad_samples

    def push(self, samples: Complex) -> list[ReceivedFrame]:
        """Take the next samples, and return the frames that they complete."""
        return _push(self._front, [self], samples)[0]

    def finish(self) -> list[ReceivedFrame]:
        """At the end of the stream, return the whole frames that are left."""
        frames = self._run_to_end()
        if not self._is_searching and self._reported_until + frame.SYMBOLS < self._front.end:
            # The expected frame does not fit, but dropped samples may have brought a frame early.
            self._lose(self._end_event(Transition.LAST_SEARCH))
            frames += self._run_to_end()
        if not self._is_searching:
            ended = self._end_event(Transition.INPUT_ENDED)
            # A complete run ends with a few zeros, which are not the start of another frame.
            if ended.measured > frame.PREAMBLE.stop:
                self._machine.take(ended)
        return frames

    def no_lock_cause(self) -> str:
        """A sentence on what the search saw in place of a frame."""
        waveform, scan = self._front.waveform, self._search.scan
        if self._front.end < frame.SYMBOLS:
            return (
                f"the input is shorter than one frame of {frame.SYMBOLS * waveform.sps:,} samples"
            )
        if not scan.windows:
            return "the input is silent. Check the source and its gain"
        if self._saw_known_symbols:
            return (
                f"user {self._user}'s stream is there, but no whole frame could be read. A header "
                "needs an SINR of about 1 dB, or -2 dB with LDPC's lowest rates, and no samples "
                "may be lost within a frame"
            )
        shape = f"{waveform.symbol_rate:,.0f} symbols a second"
        if scan.signals:
            return (
                f"there is a signal at {scan.signals[0] * waveform.symbol_rate / 1e3:+,.0f} kHz, "
                f"but user {self._user}'s stream is not found in it. Artificial noise or another "
                f"stream may cover it, or it may not have {shape}: check the sample rate. If it "
                "comes from your own mapper, framing is missing: send it through a Stream Framer"
            )
        return (
            f"no signal of {shape} stands out of the noise anywhere in the band. Check the "
            "frequency, the gain and the sample rate"
        )

    @property
    def _is_searching(self) -> bool:
        return self._machine.state is State.SEARCHING

    def _run_to_end(self) -> list[ReceivedFrame]:
        # Half a frame is enough to show where a frame began.
        return self._run(search_needs=frame.SYMBOLS / 2, margin=-_MOST_MISSING)

    def _end_event(self, transition: Transition) -> Event:
        """An event that tells how many symbols of the expected frame the input holds."""
        clock = self._lock.tuning.clock
        return Event(transition, clock.start, self._front.end - clock.start, clock.length)

    def _run(self, search_needs: float, margin: float) -> list[ReceivedFrame]:
        """Search or follow, as the state demands, until the buffered samples run out.

        A step needs `margin` symbols beyond the expected frame, or beyond the first `search_needs`
        symbols from the start of the search's window. A negative `margin` lets symbols be missing.
        """
        frames: list[ReceivedFrame] = []
        while True:
            is_searching, horizon = self._is_searching, math.inf
            needed = (
                self._search_from + search_needs if is_searching else self._lock.tuning.clock.end
            )
            if not is_searching and not self._lock.tuning.equaliser:
                horizon = needed + self._front.reach + _PLAIN_MARGIN
            if min(needed + margin, horizon) > self._front.end:
                return frames
            self._front.horizon = horizon
            outcome = (
                self._search_window()
                if is_searching
                else self._tracker.follow(self._lock, self._machine.state)
            )
            if isinstance(outcome, Step):
                frames.append(self._accept(outcome))
            elif outcome:
                self._lose(outcome)

    def _accept(self, step: Step) -> ReceivedFrame:
        received, self._lock, event = step
        if event:
            self._machine.take(event)
        # Dropped samples may have cut a damaged frame short anywhere after its preamble.
        length = frame.PREAMBLE.stop if received.is_damaged else frame.SYMBOLS - _LOOK_BACK
        self._reported_until = received.start + length
        return self._repeats.marked(received)

    def _lose(self, event: Event) -> None:
        self._machine.take(event)
        self._lost_clock = self._lock.tuning.clock if self._lock.frames > 1 else None
        self._search_from = self._reported_until
        self._search.restart(self._lock.tuning.carrier)

    def _earliest_start(self) -> float:
        """The earliest position at which the search may report a frame."""
        history = self._search_from - _HISTORY_FRAMES * frame.SYMBOLS
        # The first frame's timing is still rough, so it may seem to start just before the stream.
        return max(self._reported_until - 1, history)

    def _oldest_needed(self) -> float:
        """The earliest position whose samples may still be read."""
        start = self._earliest_start() if self._is_searching else self._reported_until
        return start - _LOOK_BACK - _MARGIN

    def _search_window(self) -> Step | None:
        step = self._first_frame(self._search.candidates(self._search_from), states.LOCK_STRENGTH)
        if step:
            # The search may have missed earlier frames that were weak, or hidden by a click.
            found, tuning = step.frame, step.lock.tuning
            earlier = [
                Candidate(found.start - back * tuning.clock.length, tuning.carrier, found.is_test)
                for back in range(_HISTORY_FRAMES, 0, -1)
            ]
            least = max(step.lock.least_strength, states.EARLIER_STRENGTH)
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
            if candidate.is_test and match.strength < _OFF_GRID_SHARE * least_strength:
                continue
            self._saw_known_symbols |= match.strength > _CERTAIN_STRENGTH
            step = self._tracker.acquire(match.candidate, least_strength)
            if step and not self._has_false_clock(step):
                return step
        return None

    def _has_false_clock(self, step: Step) -> bool:
        """Whether dropped samples were mistaken for a clock offset.

        This can happen when the search finds the same test frame that lost the lock.
        """
        lost = self._lost_clock
        if not (lost and step.frame.is_test):
            return False
        is_same_frame = abs(step.frame.start - lost.start) < _LOOK_BACK
        jump = abs(step.lock.tuning.clock.length - lost.length)
        return is_same_frame and jump > states.CLOCK_JUMP_SYMBOLS

    def _fits(self, candidate: Candidate, slack: float) -> bool:
        """Whether the frame is whole and not yet reported, to within `slack` symbols."""
        last_start = self._front.end - frame.SYMBOLS + _MOST_MISSING
        return self._earliest_start() - slack <= candidate.start <= last_start + slack


class ReceiverBank:
    """The receivers of several `users` at one antenna, which share the samples and the search.

    Each user gets the same frames as from a `Receiver` of its own.
    """

    def __init__(self, waveform: Waveform, users: Iterable[int]) -> None:
        self._front = FrontEnd(waveform)
        self._receivers = [Receiver(waveform, user, front=self._front) for user in users]

    @property
    def bad_samples(self) -> int:
        """How many input samples were NaN or infinite."""
        return self._front.bad_samples

    def push(self, samples: Complex) -> list[list[ReceivedFrame]]:
        """Take the next samples, and return for each user the frames that they complete."""
        return _push(self._front, self._receivers, samples)

    def finish(self) -> list[list[ReceivedFrame]]:
        """At the end of the stream, return for each user the whole frames that are left."""
        return [each.finish() for each in self._receivers]


def _push(
    front: FrontEnd, receivers: Sequence[Receiver], samples: Complex
) -> list[list[ReceivedFrame]]:
    frames: list[list[ReceivedFrame]] = [[] for _ in receivers]
    piece = _PIECE * front.waveform.sps
    for first in range(0, len(samples), piece):
        front.append(samples[first : first + piece])
        for received, receiver in zip(frames, receivers, strict=True):
            # A search may find a frame that starts at the very end of its window.
            received += receiver._run(search_needs=2 * frame.SYMBOLS, margin=front.reach + _MARGIN)
        front.forget_before(min(each._oldest_needed() for each in receivers))
    return frames
