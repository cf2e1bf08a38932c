# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps every user's channel up to date, and says why if it cannot."""

import math
from collections.abc import Callable, Sequence
from typing import Generic

import numpy as np

from ...analysis.measured_link import MeasuredLink
from ...ndarrays import Complex, Real
from ...scenario import Scenario
from ..framing import frame
from ..rx.impulse_response import at_peaks
from ..tx.sounding import check_chains
from .estimate import AnyEstimate, Estimate, found_in, measure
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


class User(Generic[AnyEstimate]):
    """One user's follower, and why that user's channel is not known at present."""

    def __init__(self, follower: Follower[AnyEstimate]) -> None:
        self.follower = follower
        self.problem = ""
        # The newest row, or rows across a band, for a noise power of 1.
        self.row: Complex | None = None
        # The count of samples that was last seen, and the array's time when it changed.
        self.count, self.counted_at = 0, _START_SECONDS

    @property
    def is_heard(self) -> bool:
        """Whether the row is up to date."""
        return self.row is not None and not self.problem

    def take(self, row: Complex) -> None:
        """Keep a new row. Its phase is arbitrary, and a steady one keeps the beams' steady."""
        self.row = row if self.row is None else row * np.exp(-1j * np.angle(np.vdot(self.row, row)))


class BaseTracker(Generic[AnyEstimate]):
    """Other threads add to `sent` and to `heard`, while one thread calls `step`.

    Args:
        sent: The array's samples.
        followers: One for each user.
        symbol_rate: That of the waveform which they read, in Hz.
        warn: Is given a sentence whenever a user is lost, or is found again.
    """

    def __init__(
        self,
        sent: SentHistory,
        followers: Sequence[Follower[AnyEstimate]],
        symbol_rate: float,
        warn: Callable[[str], None],
    ) -> None:
        self.sent, self.heard = sent, [each.heard for each in followers]
        self._users = [User(each) for each in followers]
        self._symbol_rate, self._warn = symbol_rate, warn
        self._patience = _STOPPED_SECONDS + 4 * frame.SYMBOLS / symbol_rate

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

    def _measured(self, estimate: AnyEstimate | None) -> str:
        if not estimate:
            return "searching"
        hertz = estimate.match.carrier.frequency * self._symbol_rate
        snr_db = 10 * math.log10(estimate.signal / estimate.noise)
        return f"heard {snr_db:.0f} dB above the noise, with the carrier at {hertz:+,.0f} Hz"

    def _problem(self, user: User[AnyEstimate]) -> str:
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

    def _take(self, user: User[AnyEstimate], estimate: AnyEstimate) -> None:
        raise NotImplementedError

    def _link(self) -> MeasuredLink:
        raise NotImplementedError


class Tracker(BaseTracker[Estimate]):
    """Tracks the Transmitter, whose channels are flat.

    Args:
        scenario: Gives the array's size, the waveform and the number of users.
        samp_rates: The sample rate of each user's receiver in Hz, or None for the waveform's.
        warn: As for a BaseTracker.
    """

    def __init__(
        self, scenario: Scenario, samp_rates: Sequence[float | None], warn: Callable[[str], None]
    ) -> None:
        waveform, self._chains = scenario.waveform, scenario.array.elements
        check_chains(self._chains)
        followers = [
            Follower(HeardHistory(waveform, rate), measure, found_in) for rate in samp_rates
        ]
        super().__init__(SentHistory(self._chains, waveform), followers, waveform.symbol_rate, warn)
        self._waveform = waveform
        self._delay_sums, self._delay_weights = np.zeros((2, self._chains))

    def _take(self, user: User[Estimate], estimate: Estimate) -> None:
        user.take(estimate.row / math.sqrt(estimate.noise))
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
        are_heard = np.array([each.is_heard for each in self._users])
        delays = self._delays() * self._waveform.sps
        return MeasuredLink(rows, errors, distortions, are_heard, delays - delays.mean())
