# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame sync: the correlators that find a user's frames in time and frequency.

The correlators only propose candidates. `states.py` defines a correlation's *strength*, and has the
thresholds that a candidate must pass to give a lock.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..._kernels import Correlator, periodogram_peak, phase_steps
from ...ndarrays import Complex
from ..framing import frame
from ..impulse_limiter import limit_clicks
from . import tones
from .frequency_estimator import tone
from .front_end import Carrier, FrontEnd

# A window is a frame long, and holds every preamble that starts in this many symbols.
STRIDE = frame.SYMBOLS - frame.PREAMBLE.stop
# The coherent search covers this many bins of a frame's FFT to each side: 5 % of the symbol rate.
_COHERENT_BINS = 206
COHERENT_RANGE = _COHERENT_BINS / frame.SYMBOLS
# A candidate's strongest path is sought within this many symbols to each side.
PINPOINT_REACH = 12

# Noise sometimes exceeds these strengths. The next check then rejects the false candidate.
_DIFFERENTIAL_STRENGTH = 12
# A preamble has a mean strength of only 23 at the lowest SINR at which a payload decodes.
_PREAMBLE_STRENGTH = 9
_SCAN_STRENGTH, _COHERENT_STRENGTH = 9, 18
_CONFIRMED_STRENGTH = 28
_PINPOINT_STRENGTH = 10
# A differential search keeps at most this many of its strongest peaks.
_MOST_CANDIDATES = 4
# A coherent search proposes this many frames: the one at its peak, and the ones just before.
_WEAK_FRAMES = 4
# A candidate's frequency may be this many bins off.
_PINPOINT_BINS = 2
# This is the shortest FFT that holds a preamble with PINPOINT_REACH on each side.
_PREAMBLE_FFT = 256


class Candidate(NamedTuple):
    """A possible frame. `start` is in symbols, and `is_test` says if the test sequence matched."""

    start: float
    carrier: Carrier
    is_test: bool


class Match(NamedTuple):
    """A candidate on its strongest path, with that correlation's power and strength."""

    candidate: Candidate
    power: float
    strength: float


class Window(NamedTuple):
    """A frame's length of matched-filter output from `origin`, around the frequency `centre`.

    `rows`, shape (2, SYMBOLS), holds the output at whole and at half symbol periods. Tones and
    clicks have been removed.
    """

    origin: float
    centre: float
    rows: Complex

    @classmethod
    def read(cls, front: FrontEnd, origin: float, centre: float) -> "Window":
        """Read a window, or take it from another user's receiver."""
        rows = front.shared((origin, centre), lambda: _clean_rows(front, origin, Carrier(centre)))
        return cls(origin, centre, rows)

    def row(self, half: int, iq_swapped: bool) -> tuple[Complex, Carrier]:
        """One row with a swap of I and Q undone, and the carrier that has been removed from it."""
        if iq_swapped:
            return self.rows[half].conj(), Carrier(-self.centre, True)
        return self.rows[half], Carrier(self.centre)


def search_differentially(window: Window, user: int) -> list[Candidate]:
    """Find preambles and test frames anywhere near the window's centre, earliest first.

    This search correlates the phase steps between symbols, which a carrier offset only rotates. One
    correlation thus covers the matched filter's whole band, and a second covers swapped I and Q.
    The phase steps multiply noise by noise, so test frames below about -9 dB of SINR are missed.
    """
    peaks = []
    for half, row in enumerate(window.rows):
        found = _differential_correlator(user).peaks(phase_steps(row), 0, _PREAMBLE_STRENGTH)
        peaks += [
            (strength, sequence, lag, half)
            for strength, sequence, lag, _ in found
            if sequence < 2 or strength > _DIFFERENTIAL_STRENGTH
        ]

    kept: list[Candidate] = []
    for _, sequence, lag, half in sorted(peaks, reverse=True):
        is_test, iq_swapped = sequence >= 2, sequence % 2 == 1
        start = window.origin + lag + half / 2
        is_new = all(
            # An echo is the same frame, and I/Q imbalance makes a weaker, mirrored copy of it.
            abs(start - each.start) > PINPOINT_REACH and iq_swapped == each.carrier.iq_swapped
            for each in kept
        )
        if not is_new or len(kept) == _MOST_CANDIDATES or (lag >= STRIDE and not is_test):
            continue
        row, carrier = window.row(half, iq_swapped)
        known = frame.known_symbols(user) if is_test else frame.preamble(user)
        symbols = np.roll(row, -lag) if is_test else row[lag : lag + len(known)]
        frequency, power = periodogram_peak(symbols * known.conj(), frame.SYMBOLS, 0.5)
        if power > _CONFIRMED_STRENGTH * _energy(symbols):
            kept.append(Candidate(start, carrier.moved(frequency), is_test))
    return sorted(candidate for each in kept for candidate in _frames_at(each))


def search_coherently(window: Window, user: int, iq_swapped: bool, attempt: int) -> list[Candidate]:
    """Find a test frame within COHERENT_RANGE of the window's centre, down to about -21 dB.

    Correlating with the test sequence at each frequency is slow, so the scan uses half of the
    window, and only the best peaks are measured on the whole window. The scan's grid is coarse,
    and successive attempts move the grid by half a step in time and in frequency.
    """
    half, offset = attempt % 2, attempt // 2 % 2 / frame.SYMBOLS
    row, carrier = window.row(half, iq_swapped)
    symbols = row * tone(-offset, frame.SYMBOLS) if offset else row
    least = _SCAN_STRENGTH * _energy(symbols[: frame.SYMBOLS // 2])
    power, lag, frequency = _correlator(user, True).search(symbols, _COHERENT_BINS, least)
    if power < _COHERENT_STRENGTH * _energy(symbols):
        return []
    peak = Candidate(window.origin + lag + half / 2, carrier.moved(offset + frequency), True)
    # Only some of a weak signal's frames are strong enough for a lock, so several are tried.
    return _frames_at(peak, _WEAK_FRAMES)


def pinpoint(front: FrontEnd, user: int, candidate: Candidate) -> Match | None:
    """The strongest path near a candidate, to half a symbol, or None if there is no frame.

    A correlator may have stopped on an echo or on a sidelobe of the pulse, where the frame would
    be mistaken for a weak frame.
    """
    start, carrier, is_test = candidate
    origin, best = start - PINPOINT_REACH, None
    for half, row in enumerate(_clean_rows(front, origin, carrier)):
        symbols, energy = row, _energy(row)
        if not is_test:
            symbols, energy = row[:_PREAMBLE_FFT], _energy(row[PINPOINT_REACH:][frame.PREAMBLE])
        reach, least = _PINPOINT_BINS * is_test, _PINPOINT_STRENGTH * energy
        for power, _, lag, _ in _correlator(user, is_test).peaks(symbols, reach, least):
            if lag <= 2 * PINPOINT_REACH and not (best and best.power >= power):
                found = Candidate(origin + lag + half / 2, carrier, is_test)
                best = Match(found, power, power / energy)
    return best


def _frames_at(peak: Candidate, count: int = 2) -> list[Candidate]:
    """The candidates for a peak. Test frames repeat, so their peak also places earlier frames."""
    frames = range(count if peak.is_test else 1)
    return [peak._replace(start=peak.start - back * frame.SYMBOLS) for back in reversed(frames)]


def _clean_rows(front: FrontEnd, origin: float, carrier: Carrier) -> Complex:
    rows = front.read(origin, 1, frame.SYMBOLS, carrier, phases=2)
    tones.cancel(rows)
    return limit_clicks(rows.ravel()).reshape(rows.shape)


def _energy(symbols: Complex) -> float:
    return float(np.vdot(symbols, symbols).real) + 1e-20


@cache
def _correlator(user: int, is_test: bool) -> Correlator:
    if is_test:
        return Correlator(frame.known_symbols(user)[None])
    return Correlator(np.pad(frame.preamble(user), (0, _PREAMBLE_FFT - frame.PREAMBLE.stop))[None])


@cache
def _differential_correlator(user: int) -> Correlator:
    """The correlator for the preamble and the test frame, each as sent and with I/Q swapped."""
    preamble = np.pad(frame.preamble(user), (0, STRIDE))
    steps = [phase_steps(each) for each in (preamble, frame.known_symbols(user))]
    scaled = [each / np.linalg.norm(each) for each in steps]
    return Correlator(np.array([way for each in scaled for way in (each, each.conj())]))
