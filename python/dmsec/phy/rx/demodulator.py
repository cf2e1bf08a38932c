# SPDX-License-Identifier: GPL-3.0-or-later
"""Demodulates one frame: matched filter, tone canceller, equaliser and carrier recovery."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...ndarrays import Complex
from ..framing import frame
from ..framing.frame import Header
from . import equaliser, tones
from .carrier_recovery import Alignment, Layout, align, read_header_alone, read_header_by_pilots
from .equaliser import Equaliser, has_echo
from .front_end import Carrier, FrontEnd
from .timing_recovery import BLIND_PHASES, TimingRecovery
from .tones import Tone

# An equaliser must raise the SINR by this factor, 0.05 dB, to be used.
_LEAST_EQUALISER_GAIN = 1.012
# Below this SINR, a tone that the signal's spectrum hides is far weaker than the noise.
_WEAK_TONE_SINR = 25
_WEAK_TONE_ROUNDS, _TRAINING_ROUNDS = 3, 2
# A timing error of this many symbols at an SINR of 0 dB costs 0.01 dB.
_TIMING_TOLERANCE = 0.04
_MOST_REFINEMENTS = 6
# Below this SINR (-5 dB) no header can be read, and an attempt would only risk a false header.
_HEADER_SINR = 0.3
# Above this SINR, a test frame's header that cannot be read may have been spoilt by phase noise.
_CLEAR_HEADER_SINR = 3


class Tuning(NamedTuple):
    """The settings with which the demodulator reads a frame.

    The equaliser and the two searches for tones cost time, so each stays on only while it helps.
    The frame tracker's reviews turn them on again.
    """

    clock: TimingRecovery
    carrier: Carrier
    layout: Layout
    equaliser: Equaliser | None = None
    seeks_tones: bool = True
    has_weak_tones: bool = False


class Reading(NamedTuple):
    """A frame as it was read with `tuning`. Each tone's power is relative to the signal's."""

    tuning: Tuning
    aligned: Alignment
    header: Header | None
    tones: list[Tone]

    @property
    def is_identified(self) -> bool:
        """Whether the test sequence or a valid header shows that this reading is a frame."""
        return self.aligned.is_test or self.header is not None


class Demodulator:
    """Reads one user's frame at the position that a `Tuning` gives, and keeps no state.

    In each method, a frame counts as a test frame if its strength exceeds `least_strength`.
    """

    def __init__(self, front: FrontEnd, user: int) -> None:
        self._front, self._user = front, user
        self._rolloff = front.waveform.rolloff

    def read(self, tuning: Tuning, least_strength: float) -> Reading:
        """Read a frame. The layout in the frame's header overrides the layout in `tuning`."""
        if tuning.equaliser:
            rows, found = self._equaliser_input(tuning)
            symbols = tuning.equaliser.apply(rows, tuning.clock.start)
        else:
            clock = tuning.clock
            rows = self._front.read(clock.start, clock.step, frame.SYMBOLS, tuning.carrier)
            symbols, found = rows[0], tones.cancel(rows) if tuning.seeks_tones else []

        aligned = align(symbols, self._user, tuning.layout, least_strength)
        header = self._header(symbols, aligned)
        if not (header or aligned.is_test or tuning.layout.has_pilots):
            header = read_header_by_pilots(symbols, self._user)
        if header and (layout := Layout.of(header)) != tuning.layout:
            tuning = tuning._replace(layout=layout)
            aligned = align(symbols, self._user, layout, least_strength)
        found = _relative_to_signal(found, rows[0], aligned)

        # A tone spoils some decisions, and wrong decisions hide part of the tone, so the search
        # takes several rounds.
        weak: list[Tone] = []
        for _ in range(_WEAK_TONE_ROUNDS * tuning.has_weak_tones):
            interference, more = tones.find_weak(aligned)
            if not more:
                break
            symbols, weak = symbols - interference, weak + more
            aligned = align(symbols, self._user, tuning.layout, least_strength)
        if tuning.has_weak_tones and not weak:
            tuning = tuning._replace(has_weak_tones=False)
        return Reading(tuning, aligned, header, found + _relative_to_signal(weak, symbols, aligned))

    def retimed(self, reading: Reading, least_strength: float) -> Reading:
        """The first frame of a lock, read again until its timing and carrier have settled."""
        if trained := reading.tuning.equaliser:
            # Timing is fitted with one response, because the two halves' responses differ in delay.
            whole = reading.tuning._replace(equaliser=replace(trained, crossed=()))
            reading = self.read(whole, least_strength)
        if reading.header and not reading.aligned.is_test:
            reading = self._with_blind_clock(reading.tuning, least_strength)
        for _ in range(_MOST_REFINEMENTS):
            tuning, aligned = reading.tuning, reading.aligned
            clock = tuning.clock.corrected(aligned, self._rolloff)
            moved = max(abs(clock.start - tuning.clock.start), abs(clock.end - tuning.clock.end))
            # Fitting the clock across a dropout would make the dropout look like noise.
            if aligned.has_dropout or moved < _TIMING_TOLERANCE / math.sqrt(1 + aligned.fit):
                break
            # Reading the same samples again adds no certainty, so the variances stay as they were.
            clock = tuning.clock._replace(start=clock.start, length=clock.length)
            carrier = tuning.carrier.moved(aligned.frequency * reading.is_identified)
            reading = self.read(tuning._replace(clock=clock, carrier=carrier), least_strength)
        if trained:
            return self.read(reading.tuning._replace(equaliser=trained), least_strength)
        return reading

    def adapted(self, reading: Reading, least_strength: float) -> Reading:
        """Train or drop the equaliser, and remove weak tones, wherever the frame gains by it."""
        if reading.tuning.equaliser:
            plain = self.read(reading.tuning._replace(equaliser=None), least_strength)
            trained = self._training_rounds(
                reading if reading.is_identified else plain, least_strength
            )
            reading = max(plain, reading, *trained, key=_merit)
        elif self._shows_echo(reading.aligned):
            reading = max(reading, *self._training_rounds(reading, least_strength), key=_merit)
        could_matter = reading.aligned.sinr > _WEAK_TONE_SINR and not reading.tuning.has_weak_tones
        if could_matter and tones.find_weak(reading.aligned)[1]:
            return self.read(reading.tuning._replace(has_weak_tones=True), least_strength)
        return reading

    def _with_blind_clock(self, tuning: Tuning, least_strength: float) -> Reading:
        clock = tuning.clock
        rows = self._front.read(
            clock.start, clock.step, frame.SYMBOLS, tuning.carrier, BLIND_PHASES
        )
        tones.cancel(rows)
        return self.read(tuning._replace(clock=clock.with_blind_length(rows)), least_strength)

    def _header(self, symbols: Complex, aligned: Alignment) -> Header | None:
        if not aligned.is_test:
            header = frame.read_header(self._user, aligned.symbols)
            return header or read_header_alone(symbols, self._user)
        if aligned.levelled_sinr < _HEADER_SINR:
            return None
        header = frame.read_header(self._user, aligned.symbols, is_test=True)
        if header or aligned.sinr <= _CLEAR_HEADER_SINR:
            return header
        # The known symbols on each side of the header cannot follow fast phase noise across it.
        return read_header_alone(symbols, self._user)

    def _shows_echo(self, aligned: Alignment) -> bool:
        known = slice(0, frame.HEADER.stop) if aligned.by_pilots else slice(None)
        # An echo may spoil so many decisions that only the preamble shows it.
        parts = [known] if aligned.is_test else [known, frame.PREAMBLE]
        return any(has_echo(aligned.levelled[part], aligned.reference[part]) for part in parts)

    def _training_rounds(self, reading: Reading, least_strength: float) -> list[Reading]:
        """The reading after each round. A round improves the decisions that train the next one."""
        tuning = reading.tuning
        rows = self._equaliser_input(tuning)[0][:, equaliser.MARGIN : -equaliser.MARGIN]

        def train(corrected: Complex, reference: Complex) -> Reading:
            trained = Equaliser.train(corrected, reference, tuning.clock.start, self._rolloff)
            return self.read(reading.tuning._replace(equaliser=trained), least_strength)

        rounds = []
        if not (tuning.equaliser or reading.aligned.is_test):
            preamble = np.pad(frame.preamble(self._user), (0, frame.SYMBOLS - frame.PREAMBLE.stop))
            rounds.append(reading := train(rows, preamble))
        for _ in range(1 if tuning.equaliser else _TRAINING_ROUNDS):
            if reading.is_identified:
                aligned = reading.aligned
                rounds.append(reading := train(rows * aligned.factors, aligned.reference))
        return rounds

    def _equaliser_input(self, tuning: Tuning) -> tuple[Complex, list[Tone]]:
        """The matched filter's rows for the equaliser, and the tones that were cancelled."""
        clock = tuning.clock
        start = clock.start - equaliser.MARGIN * clock.step
        rows = self._front.read(
            start, clock.step, equaliser.LENGTH, tuning.carrier, equaliser.PHASES
        )
        return rows, tones.cancel(rows) if tuning.seeks_tones else []


def _merit(reading: Reading) -> tuple[bool, float]:
    cost = _LEAST_EQUALISER_GAIN if reading.tuning.equaliser else 1
    return reading.is_identified, reading.aligned.fit / cost


def _relative_to_signal(found: list[Tone], symbols: Complex, aligned: Alignment) -> list[Tone]:
    if not found:
        return found
    power = float(np.vdot(symbols, symbols).real) / len(symbols)
    signal = max(power * aligned.sinr / (1 + aligned.sinr), math.ulp(1.0))
    return [Tone(each.frequency, each.power / signal) for each in found]
