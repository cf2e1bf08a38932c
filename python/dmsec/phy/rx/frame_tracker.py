# SPDX-License-Identifier: GPL-3.0-or-later
"""Acquisition and tracking: judges each frame by the thresholds of `states.py`."""

from typing import NamedTuple

from ..framing import frame
from ..framing.frame import Kind
from . import frame_sync, states
from .carrier_recovery import Alignment, Layout
from .decoding import decode
from .demodulator import Demodulator, Reading, Tuning
from .frame_sync import Candidate
from .front_end import FrontEnd
from .received_frame import Corrections, ReceivedFrame
from .states import Event, State, Transition
from .timing_recovery import FIRST_HALF, SECOND_HALF, TimingRecovery

# A review looks for echoes and new tones. One is due after this many frames, or if the SINR falls.
_REVIEW_EVERY = 32
# Tones that are closer than this, in cycles a symbol, count as one tone.
_SAME_TONE = 4 / frame.SYMBOLS
_PILOTS = len(range(frame.SYMBOLS)[frame.PILOTS])


class Lock(NamedTuple):
    """The tuning for the next frame, and what is known of the frames before it."""

    tuning: Tuning
    # The strength of the test sequence in the last frame, or zero after a data frame.
    strength: float = 0.0
    # How many frames the clock has been fitted to.
    frames: int = 0
    # The best `Alignment.fit` since the last review.
    best_fit: float = 0.0

    @property
    def least_strength(self) -> float:
        """The strength above which the next frame counts as a test frame."""
        return states.hold_strength(self.strength)


class Step(NamedTuple):
    """A frame, the lock for the next frame, and the event if this frame changes the state."""

    frame: ReceivedFrame
    lock: Lock
    event: Event | None = None


class FrameTracker:
    """Acquires and follows one user's frames."""

    def __init__(self, front: FrontEnd, user: int) -> None:
        self._front, self._user = front, user
        self._demodulator = Demodulator(front, user)
        self._rolloff = front.waveform.rolloff
        # A test frame whose header is too weak to read is given the last known modulation.
        modulation = front.waveform.modulation
        self._layout = Layout(modulation, modulation != "qpsk")

    def acquire(self, candidate: Candidate, least_strength: float) -> Step | None:
        """Fit timing, carrier and equaliser to a candidate, and receive it if it is a frame."""
        demodulator = self._demodulator
        least = 0 if candidate.is_test else least_strength
        tuning = Tuning(TimingRecovery(candidate.start), candidate.carrier, self._layout)
        reading = demodulator.read(tuning, least)
        # An echo biases the timing, so the timing is fitted again once there is an equaliser.
        for _ in range(2):
            reading = demodulator.retimed(reading, least)
            retimed = reading.aligned
            if retimed.has_dropout or (retimed.is_test and retimed.strength <= least_strength):
                return None
            reading = demodulator.adapted(reading, least)
            if not reading.tuning.equaliser:
                break
        lock, aligned = Lock(reading.tuning), reading.aligned
        if _loss(reading, lock):
            return None
        step = self._receive(reading, lock)
        start, strength = step.frame.start, max(retimed.strength, aligned.strength)
        found = (
            Event(Transition.TEST_FRAME_FOUND, start, strength, least_strength)
            if aligned.is_test
            else Event(Transition.DATA_FRAME_FOUND, start, aligned.levelled_sinr, states.KNOWN_SINR)
        )
        return step._replace(event=found)

    def follow(self, lock: Lock, state: State) -> Step | Event:
        """Receive the next frame, or return the event by which the lock is lost."""
        reading = self._demodulator.read(lock.tuning, lock.least_strength)
        is_review_due = _is_review_due(lock, reading)
        if is_review_due and not lock.tuning.seeks_tones:
            tuning = lock.tuning._replace(seeks_tones=True)
            reading = self._demodulator.read(tuning, lock.least_strength)
        if loss := self._sidelobe(reading, lock):
            return loss
        aligned, clock = reading.aligned, lock.tuning.clock
        # Decisions cannot show a slip of half a symbol, so only known symbols are measured.
        slip = clock.slip(aligned, FIRST_HALF if aligned.is_test else frame.PREAMBLE, self._rolloff)
        is_present = aligned.is_test or aligned.levelled_sinr > states.KNOWN_SINR
        if is_present and not slip and is_review_due:
            reading = self._demodulator.adapted(reading, lock.least_strength)
            lock = lock._replace(best_fit=0.0)
        if loss := _loss(reading, lock):
            return loss
        step = self._receive(reading, lock)

        # Dropped samples move the timing in one step, so timing recovery starts again. A slip in a
        # lock's first frame is mistaken for a clock offset, which shows only in the next frames.
        start, restart = clock.start, None
        if slip:
            start -= slip.lateness
            restart = Event(Transition.TIMING_SLIPPED, start, abs(slip.lateness), slip.limit)
        elif state is State.SETTLING and (drift := clock.slip(aligned, SECOND_HALF, self._rolloff)):
            restart = Event(Transition.CLOCK_WRONG, start, abs(drift.lateness), drift.limit)
        elif state is State.SETTLING and step.frame.is_damaged:
            restart = Event(Transition.FRAME_REPAIRED, start)
        if restart:
            candidate = Candidate(start, lock.tuning.carrier, aligned.is_test)
            again = self.acquire(candidate, states.LOCK_STRENGTH)
            # If the restart fails, the first reading stands and the restart is not reported.
            if again and (slip or not again.frame.is_damaged):
                return again._replace(event=restart)
        if state is State.SETTLING and step.lock.frames >= states.SETTLED_FRAMES:
            counts = step.lock.frames, states.SETTLED_FRAMES
            return step._replace(event=Event(Transition.CLOCK_SETTLED, step.frame.start, *counts))
        return step

    def _sidelobe(self, reading: Reading, lock: Lock) -> Event | None:
        """The event if a test frame was sampled on a sidelobe of the pulse, and not at its peak.

        On a sidelobe the test sequence looks like a weak signal, and timing recovery would stay.
        """
        strength, start = reading.aligned.strength, reading.tuning.clock.start
        if not reading.aligned.is_test or strength >= lock.strength / states.SIDELOBE_RATIO:
            return None
        here = Candidate(start, reading.tuning.carrier, True)
        best = frame_sync.pinpoint(self._front, self._user, here)
        if not best or best.strength <= states.SIDELOBE_RATIO * strength:
            return None
        return Event(Transition.ON_SIDELOBE, start, best.strength / strength, states.SIDELOBE_RATIO)

    def _receive(self, reading: Reading, lock: Lock) -> Step:
        """Decode the frame, and move the lock on to the next frame."""
        tuning, aligned, header, tones = reading
        data = None
        if header and not aligned.is_test:
            data = decode(self._user, header, aligned)
        timed = aligned
        if header and data is not None and header.modcod.code_rate and _needs_timing(lock, aligned):
            sent = frame.likeliest_frame(self._user, header, aligned.symbols)
            timed = aligned._replace(reference=sent, by_pilots=False)
        clock = tuning.clock.corrected(timed, self._rolloff)
        carrier = tuning.carrier.moved(aligned.frequency)
        self._layout = tuning.layout
        received = ReceivedFrame(
            clock.start,
            carrier.frequency,
            aligned.sinr,
            aligned.symbols,
            aligned.is_test,
            header,
            data,
            tuning.layout.modulation,
            carrier.iq_swapped,
            _corrections(reading, clock),
        )
        onward = tuning._replace(clock=clock.advanced(), carrier=carrier, seeks_tones=bool(tones))
        strength = aligned.strength if aligned.is_test else 0.0
        best_fit = max(lock.best_fit, aligned.fit)
        return Step(received, Lock(onward, strength, lock.frames + 1, best_fit))


def _loss(reading: Reading, lock: Lock) -> Event | None:
    """The event that says why the reading is not a frame, or None if it is a frame."""
    aligned, header, start = reading.aligned, reading.header, reading.tuning.clock.start
    if aligned.has_dropout:
        return Event(Transition.DROPOUT, start, aligned.weakest_part, states.DROPOUT_STRENGTH)
    if aligned.is_test:
        if header and header.kind != Kind.TEST:
            return Event(Transition.HEADER_MISMATCH, start, aligned.strength, lock.least_strength)
        return None
    expects_test = header.kind == Kind.TEST if header else lock.strength > 0
    if expects_test:
        return Event(Transition.TEST_SEQUENCE_GONE, start, aligned.strength, lock.least_strength)
    if not aligned.levelled_sinr > states.KNOWN_SINR:
        return Event(Transition.KNOWN_SYMBOLS_GONE, start, aligned.levelled_sinr, states.KNOWN_SINR)
    return None if header else Event(Transition.HEADER_UNREADABLE, start, aligned.levelled_sinr)


def _needs_timing(lock: Lock, aligned: Alignment) -> bool:
    """Whether the clock is so new that the pilots alone would fit it too roughly."""
    return aligned.by_pilots and lock.frames < states.SETTLED_FRAMES


def _is_review_due(lock: Lock, reading: Reading) -> bool:
    fit = lock.best_fit
    symbols = _PILOTS if reading.aligned.by_pilots else frame.SYMBOLS
    # The fit must fall by 3 %, and by four standard deviations of its estimate on top of that.
    chance = 4 * ((1 + 2 / (fit + 1e-9)) / symbols) ** 0.5
    return lock.frames % _REVIEW_EVERY == 0 or reading.aligned.fit < fit * (0.97 - chance)


def _corrections(reading: Reading, clock: TimingRecovery) -> Corrections:
    tuning, aligned = reading.tuning, reading.aligned
    # Removing the carrier has moved DC to minus the carrier's frequency. The canceller may have
    # removed one tone in several parts, so the powers at one frequency are added.
    powers = {-tuning.carrier.frequency * tuning.clock.step: 0.0}
    for frequency, power in reading.tones:
        same = (each for each in powers if abs((frequency - each + 0.5) % 1 - 0.5) < _SAME_TONE)
        frequency = next(same, frequency)
        powers[frequency] = powers.get(frequency, 0) + power
    dc, *others = powers.values()
    echo = tuning.equaliser.echo if tuning.equaliser else 0.0
    return Corrections(
        1 / clock.step - 1, dc, tuple(others), aligned.phase_walk, echo, aligned.gain_steps
    )
