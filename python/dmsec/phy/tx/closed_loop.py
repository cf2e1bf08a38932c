# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter's side of the closed loop: when to design again, and how the link is doing."""

from collections.abc import Callable

import numpy as np

from ...analysis.measured_link import MeasuredLink
from ...analysis.reception import decibels
from ...codes import Modcod
from ...design.tracked import TrackedPlanner, design_for
from ...ndarrays import Real
from ...precoding import Precoder
from ...scenario import Scenario
from .redesign import Design

# A design is kept while a new one would gain no user the first figure, and no user's SINR has
# changed by the second.
_LEAST_GAIN_DB, _MOST_CHANGE_DB = 0.06, 0.3
# Outside the secret mode, a link has fallen under its plan once it has lost this much.
_PLAIN_MARGIN_DB = 3
# A design is in use until about this many seconds after its measurement. The channel is taken to
# change as much in that time as it did in the time before. A larger loss is a jump, which passes.
_DESIGN_SECONDS, _MOST_AGEING_DB = 0.6, 6
# Links may go on coming while the stream stands still.
_MOST_RECENT = 20


class ClosedLoop:
    """`design` runs in the redesign thread, and `review` in the block's thread.

    Args:
        backoff_for: Gives the amplitude factor with which the block would send a precoder.
        warn: Is given a sentence whenever a user's link fails, or works again.
        users: K.
        design: Makes a precoder from the arguments of `design_for`.
    """

    def __init__(
        self,
        backoff_for: Callable[[Precoder, Scenario], float],
        warn: Callable[[str], None],
        users: int,
        design: Callable[..., Precoder] = design_for,
    ) -> None:
        self._backoff_for, self._warn, self._design_for = backoff_for, warn, design
        self._planner: TrackedPlanner | None = None
        self._is_source_new = False
        self._states = ["waiting for the tracker"] * users
        self._sinrs_db: Real | None = None
        self._rates = [0.0] * users
        # The latest links, each with the stream's time, and the loss that the last plans allow for.
        self._recent: list[tuple[float, MeasuredLink]] = []
        self._ageing_db: Real = np.zeros(users)

    def serve_source(self, scenario: Scenario, code: type[Modcod] | None) -> None:
        """Design for a new source. With a secret mode's `code`, every later design has plans."""
        self._planner = TrackedPlanner(scenario, code) if code else None
        # The source holds its data until it is offered a design, even if the last one still fits.
        self._is_source_new = True

    def design(self, scenario: Scenario, link: MeasuredLink, last: Design) -> Design | None:
        """Return a design for the link, or None if the `last` one still fits."""
        is_source_new, planner = self._is_source_new, self._planner
        if planner:
            planner.follow(scenario)
        before = self._backoff_for(last.precoder, last.scenario)
        precoder = self._design_for(scenario, link, last.precoder, before)
        backoff = self._backoff_for(precoder, scenario)
        ageing_db = self._ageing_of(precoder, link, before) if planner else self._ageing_db
        is_steady = np.all(np.abs(ageing_db - self._ageing_db) < _MOST_CHANGE_DB)
        may_keep = scenario == last.scenario and not is_source_new and is_steady
        if may_keep and _still_fits(last, precoder, link, before):
            return None
        # A simulated channel's noise follows the back-off, so a higher one is believed only once
        # it has been measured.
        sinrs_db = decibels(link.sinrs(precoder, min(backoff, before)))
        self._ageing_db, usable_db = ageing_db, sinrs_db - ageing_db
        plans = planner.plans(precoder, link, max(backoff, before), usable_db) if planner else ()
        if is_source_new and planner is self._planner:
            self._is_source_new = False
        return Design(scenario, precoder, link, sinrs_db, plans)

    def _ageing_of(self, precoder: Precoder, link: MeasuredLink, backoff: float) -> Real:
        """The SINR in dB that each user should lose to drift and movement, as a design ages."""
        earlier = self._recent[0][1] if self._recent else link
        now_db, then_db = (decibels(each.sinrs(precoder, backoff)) for each in (link, earlier))
        are_known = link.are_heard & earlier.are_heard
        losses_db = np.subtract(now_db, then_db, out=np.zeros(len(now_db)), where=are_known)
        return np.clip(losses_db, 0, _MOST_AGEING_DB)

    def review(self, running: Design, link: MeasuredLink, seconds: float) -> None:
        """Say whose link has changed, given the design that is going out at the stream's time."""
        young = sum(then > seconds - _DESIGN_SECONDS for then, _ in self._recent)
        # The redesign thread reads this list, so it is replaced and never changed.
        self._recent = [*self._recent[-min(young + 1, _MOST_RECENT) :], (seconds, link)]
        backoff = self._backoff_for(running.precoder, running.scenario)
        self._sinrs_db = decibels(link.sinrs(running.precoder, backoff))
        for user, sinr_db in enumerate(self._sinrs_db):
            state = self._state(running, user, sinr_db) if link.are_heard[user] else "not heard"
            self._rates[user] = running.plans[user].rate if running.plans and not state else 0.0
            # The tracker itself says why a user is not heard.
            if state != self._states[user] and link.are_heard[user] and running.link:
                self._warn(f"user {user}, at {sinr_db:.1f} dB: {state or 'the link is up'}")
            self._states[user] = state

    def status(self) -> list[str]:
        """Return a phrase for each user."""
        if self._sinrs_db is None:
            return list(self._states)
        secret = ", {:.2f} secret bits a symbol" * bool(self._planner)
        return [
            state or f"{sinr_db:.1f} dB{secret.format(rate)}"
            for state, sinr_db, rate in zip(self._states, self._sinrs_db, self._rates, strict=True)
        ]

    @staticmethod
    def _state(running: Design, user: int, sinr_db: float) -> str:
        """What is wrong with a user's link, or nothing."""
        if running.sinrs_db is None or not (running.link and running.link.are_heard[user]):
            return "waiting for a design"
        needed_db = running.sinrs_db[user] - _PLAIN_MARGIN_DB
        if running.plans:
            if not (modcod := running.plans[user].modcod):
                return "no secret rate is left, so the data waits"
            needed_db = modcod.threshold_db
        return "the link has fallen under its plan" * bool(sinr_db < needed_db)


def _still_fits(last: Design, new: Precoder, link: MeasuredLink, backoff: float) -> bool:
    if not last.link or last.sinrs_db is None or (last.link.are_heard != link.are_heard).any():
        return False
    now_db, new_db = (decibels(link.sinrs(each, backoff)) for each in (last.precoder, new))
    are_alike = (new_db - now_db < _LEAST_GAIN_DB) & (abs(now_db - last.sinrs_db) < _MOST_CHANGE_DB)
    return bool(are_alike[link.are_heard].all())
