# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's states, the transitions between them, and the thresholds that decide them.

`frame_tracker.py` compares each frame with the thresholds and reports an `Event`. It checks more
while settling than while tracking. `receiver.py` searches or follows as the state demands, adds the
events for the end of the input, and gives each event to the `StateMachine`. The blocks write each
transition to the logger `gnuradio.dmsec.lock`, which `rx --log-lock` prints.

Two kinds of threshold lie elsewhere. `frame_sync.py` has the lower ones that only propose a
candidate, and `lib/rx/dropout.cc` has the one that chooses which parts to test for a dropout.

A correlation's *strength* is its power divided by the power that unrelated input of the same energy
would give. It does not depend on the level, and on noise it exceeds x with probability exp(-x).
"""

import math
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

# The strength of the test sequence that gains a lock. Noise exceeds it in one cell of time and
# frequency with probability exp(-38) = 3e-17. A coherent search has 4096 x 413 = 1.7e6 cells, which
# gives 5e-11. Peaks between the cells add to this figure, so we allow for 1e-9 in each search.
LOCK_STRENGTH = 38.0
# The strength that keeps a lock is never below this. A locked receiver tests only one position, so
# it can afford a low threshold, and then the weaker frames of a weak signal count too.
HOLD_STRENGTH = 12.0
# The strength that a frame before the first one found must have. Earlier frames are tested at only
# a few positions, so a lower threshold gives no more false alarms.
EARLIER_STRENGTH = 22.0
# A part of a test frame has lost the signal if its strength is no more than this, although the
# other parts predict more than 50 (`kExpectedStrength` in `lib/rx/dropout.cc`). Noise alone does
# not cause such a dropout.
DROPOUT_STRENGTH = 8.0
# A data frame's known symbols must exceed this SINR (-13 dB), because only they resolve the
# 90-degree ambiguity of its phase.
KNOWN_SINR = 0.05
# The pulse's main lobe is more than this many times as strong as a sidelobe.
SIDELOBE_RATIO = 3
# A timing error is a slip if it exceeds this many symbols plus this many standard deviations.
SLIP_SYMBOLS, SLIP_DEVIATIONS = 0.02, 4
# Samples that are dropped within a test frame end the lock. The search may then find the same frame
# again, and mistake its shorter length for a clock offset. No real clock changes so fast, so the
# frame is rejected if its length differs from the lost lock's by more than this many symbols.
CLOCK_JUMP_SYMBOLS = 0.5
# The estimate of the clock offset is trusted once it has been fitted to this many frames.
SETTLED_FRAMES = 3


def hold_strength(last: float) -> float:
    """The strength that the next test frame must exceed, after a frame of the strength `last`.

    After a data frame `last` is zero, and a test frame must be as strong as for a new lock.
    """
    return min(max(last / 3, HOLD_STRENGTH), LOCK_STRENGTH) if last else LOCK_STRENGTH


class State(Enum):
    """What one user's receiver is doing. It has a *lock* while it is settling or tracking."""

    # The correlators scan the band for a frame, one window after another.
    SEARCHING = "searching"
    # Each frame is read where the last one predicts it, but the clock offset may still be wrong.
    SETTLING = "settling"
    # Each frame is read where the last one predicts it, and the clock offset is trusted.
    TRACKING = "tracking"


_LOCKED = (State.SETTLING, State.TRACKING)


class Transition(Enum):
    """The table of transitions: the states that each one leaves, the state it enters, and why.

    A `target` of None means that the state stays the same.
    """

    TEST_FRAME_FOUND = (
        (State.SEARCHING,), State.SETTLING,
        "a test frame was found. Its correlation strength is {measured:.1f}, above {threshold:.1f}",
    )  # fmt: skip
    DATA_FRAME_FOUND = (
        (State.SEARCHING,), State.SETTLING,
        "a data frame with a valid header was found. Its known symbols have an SINR of "
        "{measured_db:.1f} dB, above {threshold_db:.1f} dB",
    )  # fmt: skip
    CLOCK_SETTLED = (
        (State.SETTLING,), State.TRACKING,
        "the clock offset is trusted. It has been fitted to {measured:.0f} frames, and needs "
        "{threshold:.0f}",
    )  # fmt: skip

    # In the next three, timing recovery starts again on the same frame, and the lock is kept. Each
    # is taken only if the frame is acquired again. The last two also need an undamaged frame.
    TIMING_SLIPPED = (
        _LOCKED, State.SETTLING,
        "the timing slipped, as when a few samples are lost. The frame's start is {measured:.2f} "
        "symbols off, above {threshold:.2f}",
    )  # fmt: skip
    CLOCK_WRONG = (
        (State.SETTLING,), State.SETTLING,
        "the clock offset was wrong. The frame's second half is {measured:.2f} symbols off, above "
        "{threshold:.2f}",
    )  # fmt: skip
    FRAME_REPAIRED = (
        (State.SETTLING,), State.SETTLING,
        "the payload failed its CRC, and passed it once the timing was recovered again",
    )  # fmt: skip

    TEST_SEQUENCE_GONE = (
        _LOCKED, State.SEARCHING,
        "the test sequence is not where it was expected. Its correlation strength is "
        "{measured:.1f}, and must be above {threshold:.1f}",
    )  # fmt: skip
    DROPOUT = (
        _LOCKED, State.SEARCHING,
        "the test sequence vanishes in part of the frame. Its correlation strength there is "
        "{measured:.1f}, and must be above {threshold:.1f}",
    )  # fmt: skip
    ON_SIDELOBE = (
        _LOCKED, State.SEARCHING,
        "the timing is on a sidelobe of the pulse. The correlation is {measured:.1f} times as "
        "strong nearby, above {threshold:.1f}",
    )  # fmt: skip
    KNOWN_SYMBOLS_GONE = (
        _LOCKED, State.SEARCHING,
        "the known symbols are not where they were expected. Their SINR is {measured_db:.1f} dB, "
        "and must be above {threshold_db:.1f} dB",
    )  # fmt: skip
    HEADER_UNREADABLE = (
        _LOCKED, State.SEARCHING,
        "the header failed its CRC. The known symbols have an SINR of {measured_db:.1f} dB",
    )  # fmt: skip
    HEADER_MISMATCH = (
        _LOCKED, State.SEARCHING,
        "the header announces data, but the payload is the test sequence. Its correlation strength "
        "is {measured:.1f}, above {threshold:.1f}",
    )  # fmt: skip
    LAST_SEARCH = (
        _LOCKED, State.SEARCHING,
        "the input ended where only an early frame would fit. It holds {measured:.0f} of the "
        "expected frame's {threshold:.0f} symbols",
    )  # fmt: skip

    # The lock is kept, because a flowgraph that was stopped may start again on the same stream.
    INPUT_ENDED = (
        _LOCKED, None,
        "the input ended within the frame. It holds {measured:.0f} of {threshold:.0f} symbols",
    )  # fmt: skip

    def __init__(self, sources: tuple[State, ...], target: State | None, cause: str) -> None:
        self.sources, self.target, self.cause = sources, target, cause

    def target_from(self, source: State) -> State:
        """The state after this transition, if the state before it was `source`."""
        return self.target or source


class Event(NamedTuple):
    """A transition at the frame that starts at `position`, in symbols, and what decided it."""

    transition: Transition
    position: float
    measured: float = 0.0
    threshold: float = 0.0

    def cause(self) -> str:
        """The transition's cause in words, with the measured value and its threshold."""
        values = {"measured": self.measured, "threshold": self.threshold}
        in_db = {f"{name}_db": 10 * math.log10(max(each, 1e-10)) for name, each in values.items()}
        return self.transition.cause.format(**values, **in_db)


# An observer is called with the state that is left, and with the event.
Observer = Callable[[State, Event], None]


class StateMachine:
    """Holds the state, which changes only by a transition of the table. It keeps no history."""

    def __init__(self, observer: Observer | None) -> None:
        self.state = State.SEARCHING
        self._observer = observer

    def take(self, event: Event) -> None:
        """Take the event's transition, and tell the observer."""
        if self.state not in event.transition.sources:
            raise RuntimeError(f"{event.transition.name} cannot happen while {self.state.value}")
        source, self.state = self.state, event.transition.target_from(self.state)
        if self._observer:
            self._observer(source, event)
