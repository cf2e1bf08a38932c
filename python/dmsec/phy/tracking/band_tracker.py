# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps every user's channel up to date across a band, behind a Waveform Precoder."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import fft

from ...analysis.measured_link import MeasuredLink
from ...ndarrays import Complex
from ...scenario import Scenario
from ..band import Band
from ..tx.sounding import check_chains
from . import band_search
from .band_estimate import BandEstimate, measure
from .band_histories import HeardBand, SentBand, band_heard_at
from .echo_fit import through
from .follower import Follower
from .heard import Window
from .lag_search import Match
from .sent import Snapshot
from .tracker import BaseTracker, User

# A snapshot lies between a user's bursts if it brings that user under this share of the usual.
_IDLE_SHARE = 0.05
# The usual share fades by this factor with each snapshot, so that a weaker signal gets measured.
_FADING = 0.99


class _BandFollower(Follower[BandEstimate]):
    """Passes over the snapshots that hold nothing for its user."""

    def __init__(self, band: Band, samp_rate: float | None, streams: int) -> None:
        super().__init__(HeardBand(band, samp_rate), self._measured, self._found)
        self._band, self._streams = band, streams
        self._are_idle: dict[int, bool] = {}
        self._usual_share, self._least_noise = 0.0, math.inf

    def follow(self, snapshots: Sequence[Snapshot]) -> BandEstimate | None:
        known = self._are_idle
        self._are_idle = {
            each.position: known[each.position] if each.position in known else self._is_idle(each)
            for each in reversed(snapshots)
        }
        estimate = super().follow([each for each in snapshots if not self._are_idle[each.position]])
        if estimate:
            share = _share(estimate.taps, estimate.match.snapshot)
            self._usual_share = max(self._usual_share, share)
            self._least_noise = min(self._least_noise, estimate.noise)
        return estimate

    def _is_idle(self, snapshot: Snapshot) -> bool:
        if not self.last or not snapshot.is_usable:
            return False
        self._usual_share *= _FADING
        return _share(self.last.taps, snapshot) < _IDLE_SHARE * self._usual_share

    def _usual_noise(self, last: BandEstimate) -> float:
        # A stream that repeats may have been found at a wrong lag. Only noise that creeps up as the
        # user moves shows that, so the noise is compared with the least since the last search.
        return self._least_noise

    def _search(self, snapshots: Sequence[Snapshot]) -> BandEstimate | None:
        if estimate := super()._search(snapshots):
            self._least_noise = estimate.noise
        return estimate

    def _measured(self, match: Match, window: Window) -> BandEstimate | None:
        return measure(match, window, self._band, self.last.taps if self.last else None)

    def _found(
        self, snapshots: Sequence[Snapshot], window: Window
    ) -> Iterator[BandEstimate | None]:
        found = band_search.matches(snapshots, window, self._streams)
        return (self._measured(match, window) for match in found)


def _share(taps: Complex, snapshot: Snapshot) -> float:
    """The part of a snapshot's power that these taps pick up, whatever the receiver's gain."""
    heard = through(taps, fft.fft(snapshot.points))
    return float(np.vdot(heard, heard).real / (np.trace(snapshot.gram) * np.vdot(taps, taps)).real)


class BandTracker(BaseTracker[BandEstimate]):
    """As a Tracker, for any signal within `bandwidth` Hz about the carrier."""

    def __init__(
        self,
        scenario: Scenario,
        samp_rates: Sequence[float | None],
        warn: Callable[[str], None],
        bandwidth: float,
    ) -> None:
        waveform, self._chains = scenario.waveform, scenario.array.elements
        check_chains(self._chains)
        self._width = waveform.check_bandwidth("bandwidth", bandwidth)
        band = band_heard_at(self._width, waveform.samp_rate, samp_rates)
        followers = [_BandFollower(band, rate, len(scenario.users)) for rate in samp_rates]
        super().__init__(SentBand(self._chains, band), followers, band.symbol_rate, warn)

    def _take(self, user: User[BandEstimate], estimate: BandEstimate) -> None:
        user.take(estimate.spectra / math.sqrt(estimate.noise))

    def _link(self) -> MeasuredLink:
        users, chains = len(self._users), self._chains
        spectra = np.zeros((MeasuredLink.POINTS, users, chains), complex)
        errors = np.zeros((users, chains, chains), complex)
        for index, user in enumerate(self._users):
            if estimate := user.follower.last:
                spectra[:, index], errors[index] = user.row, estimate.errors / estimate.noise
        are_heard = np.array([each.is_heard for each in self._users])
        # The spectra hold the echoes and the chains' delays, so no distortion or delay is left.
        rows, distortions, delays = spectra[len(spectra) // 2], np.zeros(users), np.zeros(chains)
        return MeasuredLink(rows, errors, distortions, are_heard, delays, self._width, spectra)
