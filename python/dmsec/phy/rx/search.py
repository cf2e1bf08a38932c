# SPDX-License-Identifier: GPL-3.0-or-later
"""The search for a frame. For each window it chooses the frequencies and the correlators."""

from collections.abc import Iterator

from . import frame_sync
from .band_scan import BandScan, wrap
from .frame_sync import Candidate, Match, Window
from .front_end import Carrier, FrontEnd

# The coherent search is slow, so it runs on each of the first four windows, then on every fourth.
_COHERENT_EVERY = 4
# A sub-band is the range of frequencies that one differential search covers, in cycles a symbol.
_SUB_BAND = 0.3
# On one window in this many, one more sub-band is searched. All the sub-bands take turns.
_SUB_BAND_EVERY = 8
# A swap of I and Q is rare, so its coherent search runs on only one window in this many.
_SWAPPED_EVERY = 32
# A signal whose estimated centre is within this many cycles a symbol of home lies in the range of
# the coherent search at home, even with the estimate's error.
_AT_HOME = 0.035


class Search:
    """Proposes frames of one user, anywhere in the recorded band.

    Each window is searched wherever the spectrum shows a signal. *Home* is the centre of the band,
    or the last lock's carrier. Home is searched at regular intervals, and whenever its power is
    slightly raised. The other sub-bands take turns, in case a neighbour hides the signal's shape.
    """

    def __init__(self, front: FrontEnd, user: int) -> None:
        self._front, self._user, self._sps = front, user, front.waveform.sps
        self.scan = BandScan(front.waveform)
        self._home = Carrier()
        self._windows = self._turn = 0
        self._attempts = {"home": 0, "away": 0, "swapped": 0}

    def restart(self, last: Carrier) -> None:
        """Begin the schedule of searches again, after a lock on the carrier `last` was lost."""
        is_central = abs(last.frequency) < frame_sync.COHERENT_RANGE
        self._home = Carrier(0.0, last.iq_swapped) if is_central else last
        self._windows = 0

    def candidates(self, origin: float) -> Iterator[Candidate]:
        """Search the window at `origin`. The slower searches run only if no candidate suffices."""
        self.scan.update(self._front, origin)
        number = self._windows
        self._windows += 1
        for centre in self._centres(number):
            window = Window.read(self._front, origin, centre)
            yield from frame_sync.search_differentially(window, self._user)
        for place, carrier in self._coherent_targets(number):
            attempt = self._attempts[place]
            self._attempts[place] += 1
            window = Window.read(self._front, origin, carrier.position)
            yield from frame_sync.search_coherently(window, self._user, carrier.iq_swapped, attempt)

    def pinpoint(self, candidate: Candidate) -> Match | None:
        """The candidate's strongest path, on the carrier that the signal is really on.

        Symbols can't tell apart carriers that differ by a multiple of the symbol rate. A filter on
        the wrong carrier passes only the signal's skirt, and gives a false lock with a poor BER.
        """
        if not (match := frame_sync.pinpoint(self._front, self._user, candidate)):
            return None
        carrier = candidate.carrier
        apart = [wrap(each - carrier.position, self._sps) for each in self.scan.signals]
        if apart and abs(apart[0]) < _SUB_BAND:
            return match
        matches = [match]
        for shift in sorted({wrap(round(each), self._sps) for each in (-1, 1, *apart)} - {0}):
            frequency = carrier.frequency + (-shift if carrier.iq_swapped else shift)
            alias = Carrier(wrap(frequency, self._sps), carrier.iq_swapped)
            other = frame_sync.pinpoint(self._front, self._user, candidate._replace(carrier=alias))
            matches += [other] if other else []
        return max(matches, key=lambda each: each.power)

    def _centres(self, number: int) -> list[float]:
        """The centres of the sub-bands for the differential search, the likeliest first."""
        home, signals = self._home.position, self.scan.signals
        centres = [home if self._is_near(each, home, _SUB_BAND / 3) else each for each in signals]
        is_due = number < _COHERENT_EVERY or number % _COHERENT_EVERY == 0
        if is_due or self.scan.may_hold_signal(home):
            centres.append(home)
        if number > _COHERENT_EVERY and number % _SUB_BAND_EVERY == 1:
            self._turn += 1
            # The turns go outward from the middle of the band, and alternate between its sides.
            step = self._turn % (2 * round(self._sps / 2 / _SUB_BAND) + 1)
            centres.append((step + 1) // 2 * _SUB_BAND * (-1) ** step)
        return list(dict.fromkeys(centres))

    def _coherent_targets(self, number: int) -> list[tuple[str, Carrier]]:
        home, signals = self._home, self.scan.signals
        places = [("home", home)]
        if signals and not any(self._is_near(each, home.position, _AT_HOME) for each in signals):
            places.append(("away", Carrier(signals[0] * (-1) ** home.iq_swapped, home.iq_swapped)))
        if number < _COHERENT_EVERY:
            return places
        if number % _COHERENT_EVERY == 0:
            return [places[number // _COHERENT_EVERY % len(places)]]
        if number % _SWAPPED_EVERY == _COHERENT_EVERY + 2:
            likeliest = places[-1][1]
            return [("swapped", Carrier(-likeliest.frequency, not likeliest.iq_swapped))]
        return []

    def _is_near(self, one: float, other: float, distance: float) -> bool:
        return abs(wrap(one - other, self._sps)) < distance
