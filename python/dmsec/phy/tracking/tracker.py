# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps every user's channel up to date, and says why if it cannot."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...analysis.measured_link import MeasuredLink
from ...ndarrays import Complex, Real
from ...scenario import Scenario
from ..framing import frame
from ..rx.impulse_response import at_peaks
from ..tx.sounding import check_chains
from .estimate import Estimate
from .follower import Follower
from .heard import HeardHistory
from .sent import SentHistory

# A user's samples have stopped if none come while the array sends for this long. A receiver may
# take longer to give its first ones.
_STOPPED_SECONDS, _START_SECONDS = 0.5, 2.0
# A user counts as lost after this many attempts in a row without an estimate.
_MOST_FAILURES = 4
# The chains' delays do not change, so they are averaged over about this many estimates.
_DELAY_MEMORY = 50
# A weight is the inverse of a gain's relative variance. This much of it is on a delay of zero.
_PRIOR_WEIGHT = 100


class _User:
    """One user's follower, and why that user's channel is not known at present."""

    def __init__(self, heard: HeardHistory) -> None:
        self.follower = Follower(heard)
        self.problem = ""
        self.row: Complex | None = None
        # The count of samples that was last seen, and the array's time when it changed.
        self.count, self.counted_at = 0, _START_SECONDS


class Tracker:
    """Other threads add to `sent` and to `heard`, while one thread calls `step`.

    Args:
        scenario: Gives the array's size, the waveform and the number of users.
        samp_rates: The sample rate of each user's receiver in Hz, or None for the waveform's.
        warn: Is given a sentence whenever a user is lost, or is found again.
    """

    def __init__(
        self, scenario: Scenario, samp_rates: Sequence[float | None], warn: Callable[[str], None]
    ) -> None:
        waveform, self._chains = scenario.waveform, scenario.array.elements
        check_chains(self._chains)
        self._waveform, self._warn = waveform, warn
        self.sent = SentHistory(self._chains, waveform)
        self.heard = [HeardHistory(waveform, rate) for rate in samp_rates]
        self._users = [_User(each) for each in self.heard]
        self._patience = _STOPPED_SECONDS + 4 * frame.SYMBOLS / waveform.symbol_rate
        self._delay_sums, self._delay_weights = np.zeros((2, self._chains))

    def step(self) -> MeasuredLink | None:
        """Use the samples that have come. Return the link if there is news of it."""
        has_news = False
        for index, user in enumerate(self._users):
            # A fast stream moves on while one user is searched for, so each gets new snapshots.
            if estimate := user.follower.follow(self.sent.snapshots()):
                self._take(user, estimate)
            # Only an estimate ends a problem. Samples that come again may not hold the signal.
            problem = self._problem(user) or ("" if estimate else user.problem)
            has_news |= estimate is not None or bool(problem) != bool(user.problem)
            if problem != user.problem:
                self._warn(f"user {index}: {problem or 'the channel is measured again'}")
                user.problem = problem
        are_measured = [user.row is not None for user in self._users]
        is_searching = any(user.row is None and not user.problem for user in self._users)
        return self._link() if has_news and any(are_measured) and not is_searching else None

    def problems(self) -> list[str]:
        """Return for each user why the channel is not known at present, or nothing."""
        return [user.problem for user in self._users]

    def status(self) -> list[str]:
        """Return a phrase for each user."""
        return [user.problem or self._measured(user.follower.last) for user in self._users]

    def _measured(self, estimate: Estimate | None) -> str:
        if not estimate:
            return "searching"
        hertz = estimate.match.carrier.frequency * self._waveform.symbol_rate
        snr_db = 10 * math.log10(estimate.signal / estimate.noise)
        return f"heard {snr_db:.0f} dB above the noise, with the carrier at {hertz:+,.0f} Hz"

    def _take(self, user: _User, estimate: Estimate) -> None:
        row = estimate.row / math.sqrt(estimate.noise)
        if user.row is not None:
            # The receiver's phase is arbitrary. Keeping it steady keeps the beams' phases steady.
            row *= np.exp(-1j * np.angle(np.vdot(user.row, row)))
        user.row = row
        _, delays = at_peaks(estimate.responses[None])
        variances = estimate.errors.diagonal().real / (np.abs(estimate.row) ** 2 + 1e-300)
        # A chain that is hardly heard says nothing of its delay.
        weights = np.where(variances < 1 / _PRIOR_WEIGHT, 1 / variances, 0)
        if weights.any():
            kept = 1 - 1 / _DELAY_MEMORY
            offsets = delays - np.average(delays - self._delays(), weights=weights)
            self._delay_sums = kept * self._delay_sums + weights * offsets
            self._delay_weights = kept * self._delay_weights + weights

    def _delays(self) -> Real:
        """The mean of each chain's delay in symbols, from a common origin."""
        return self._delay_sums / (self._delay_weights + _PRIOR_WEIGHT)

    def _problem(self, user: _User) -> str:
        follower, now = user.follower, self.sent.seconds
        if follower.heard.count != user.count:
            user.count, user.counted_at = follower.heard.count, now
        if now - user.counted_at > self._patience:
            return "the samples have stopped" if user.count else "no samples have come"
        if follower.failures < _MOST_FAILURES:
            return ""
        if follower.was_spoilt:
            return (
                "the array's signal is there, but it is too weak or too often disturbed to "
                "measure. Check for lost samples, interference and the receiver's gain"
            )
        return (
            "the array's signal is not in the samples. Check the receiver's frequency, gain, rate "
            f"and sample format, and that its samples are under {self.sent.span_seconds:.2g} s late"
        )

    def _link(self) -> MeasuredLink:
        users, chains = len(self._users), self._chains
        rows, errors = (
            np.zeros((users, chains), complex),
            np.zeros((users, chains, chains), complex),
        )
        distortions = np.zeros(users)
        for index, user in enumerate(self._users):
            if estimate := user.follower.last:
                rows[index], errors[index] = user.row, estimate.errors / estimate.noise
                distortions[index] = estimate.distortion / estimate.noise
        are_heard = np.array([each.row is not None and not each.problem for each in self._users])
        delays = self._delays() * self._waveform.sps
        return MeasuredLink(rows, errors, distortions, are_heard, delays - delays.mean())
