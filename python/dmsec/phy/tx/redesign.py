# SPDX-License-Identifier: GPL-3.0-or-later
"""The redesign worker: it follows live updates on its own thread, so samples never wait."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...analysis.measured_link import MeasuredLink
from ...analysis.secret_plan import StreamPlan
from ...channels import channel_of
from ...design import design_quietly
from ...errors import InputError
from ...ndarrays import Real
from ...precoding import Precoder
from ...scenario import Scenario
from ...scenario.live import changed, differences


@dataclass(frozen=True)
class Design:
    """A precoder, and the scenario that it serves.

    Attributes:
        link: The measured channels that it was designed for, if a tracker gave any.
        sinrs_db: Each user's SINR through that link, shape (K,).
        plans: How the secret mode must send each stream under a design for a link.
    """

    scenario: Scenario
    precoder: Precoder
    link: MeasuredLink | None = None
    sinrs_db: Real | None = None
    plans: Sequence[StreamPlan] = ()


# Is given a scenario, a measured link and the last design. Returns None if that design will do.
LinkDesigner = Callable[[Scenario, MeasuredLink, Design], Design | None]
ScenarioDesigner = Callable[[Scenario, Any], Precoder]


def single_design(scenario: Scenario, last: Precoder) -> Precoder:
    """Return the scenario's design at the carrier, which does not depend on the `last` one."""
    return design_quietly(scenario)


class Redesigner:
    """Any thread may `request`; the sample path calls `take`. Only the newest request is designed.

    `refuse` is told of a design that fails, and `warn` when a user's lobe comes to be shared. Once
    a link has been measured, `for_link` makes every design. Until then `for_scenario` does, given
    the scenario and the last precoder.
    """

    def __init__(
        self,
        first: Design,
        refuse: Callable[[Exception], None],
        warn: Callable[[str], None],
        for_link: LinkDesigner | None = None,
        for_scenario: ScenarioDesigner = single_design,
    ) -> None:
        self._refuse, self._warn = refuse, warn
        self._for_link, self._for_scenario = for_link, for_scenario
        self._lock = threading.Lock()
        self._requested, self._last = first.scenario, first
        self._link: MeasuredLink | None = None
        self._is_link_new = False
        self._noise_columns = first.precoder.noise.shape[1]
        self._ready: Design | None = None
        self._is_designing = False
        self._check: Callable[[Design], None] | None = None

    @property
    def is_ready(self) -> bool:
        """Whether a new design waits to be taken."""
        return self._ready is not None

    def take(self) -> Design | None:
        """The newest design, once."""
        with self._lock:
            ready, self._ready = self._ready, None
        return ready

    def request(self, changes: Mapping[str, Any]) -> None:
        """Add changes to those requested so far. Raises InputError, and then keeps none of them."""
        with self._lock:
            self._requested = changed(self._requested, changes)
            self._start()

    def follow(self, link: MeasuredLink) -> None:
        """Design for these measured channels from now on."""
        with self._lock:
            self._link, self._is_link_new = link, True
            self._start()

    def restrict(self, check: Callable[[Design], None], running: Design) -> None:
        """From now on, refuse each design for which `check` raises. One that waits is made anew."""
        with self._lock:
            self._check, self._ready, self._last = check, None, running
            self._start()

    def _start(self) -> None:
        if not self._is_designing:
            # Not a daemon: Python must not exit under LAPACK. It ends when the requests do.
            threading.Thread(target=self._serve_requests, name="dmsec design").start()
            self._is_designing = True

    def _serve_requests(self) -> None:
        while scenario := self._next_request():
            try:
                check = self._check
                if not (design := self._design(scenario)):
                    continue
                if check:
                    check(design)
            except Exception as error:
                with self._lock:
                    self._requested = self._without(scenario)
                self._refuse(error)
            else:
                with self._lock:
                    if check is self._check:
                        self._ready = self._last = design

    def _design(self, scenario: Scenario) -> Design | None:
        if self._link and self._for_link:
            design = self._for_link(scenario, self._link, self._last)
        else:
            design = Design(scenario, self._for_scenario(scenario, self._last.precoder))
            if (confusions := _confusions(scenario)) and not _confusions(self._last.scenario):
                self._warn(confusions[0])
        return design and replace(design, precoder=self._fitted(design.precoder))

    def _next_request(self) -> Scenario | None:
        with self._lock:
            self._is_designing = self._is_link_new or self._requested != self._last.scenario
            self._is_link_new = False
            return self._requested if self._is_designing else None

    def _without(self, failed: Scenario) -> Scenario:
        """The last good scenario, with whatever was requested while `failed` was being designed."""
        try:
            return replace(self._last.scenario, **differences(failed, self._requested))
        except InputError as error:
            # The later request made sense only together with the failed one.
            self._refuse(error)
            return self._last.scenario

    def _fitted(self, precoder: Precoder) -> Precoder:
        """With as many columns of AN as the running modulator draws."""
        spare = self._noise_columns - precoder.noise.shape[1]
        if spare < 0:
            raise InputError(
                f"precoder: the design needs {precoder.noise.shape[1]} columns of noise, and the "
                f"run began with {self._noise_columns}. Pad yours with columns of zeros"
            )
        return precoder._padded(spare)


def _confusions(scenario: Scenario) -> list[str]:
    return channel_of(scenario).warnings()
