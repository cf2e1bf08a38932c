# SPDX-License-Identifier: GPL-3.0-or-later
"""The redesign worker: it follows live updates on its own thread, so samples never wait."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...channels import channel_of
from ...design import design_quietly
from ...errors import InputError
from ...precoding import Precoder
from ...scenario import Scenario
from ...scenario.live import changed, differences


@dataclass(frozen=True)
class Design:
    """A precoder, and the scenario that it serves."""

    scenario: Scenario
    precoder: Precoder


class Redesigner:
    """Any thread may `request`; the sample path calls `take`. Only the newest request is designed.

    `refuse` is told of a design that fails, and `warn` when a user's lobe comes to be shared.
    """

    def __init__(
        self, first: Design, refuse: Callable[[Exception], None], warn: Callable[[str], None]
    ) -> None:
        self._refuse, self._warn = refuse, warn
        self._lock = threading.Lock()
        self._requested = self._designed = first.scenario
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

    def restrict(self, check: Callable[[Design], None], running: Design) -> None:
        """From now on, refuse each design for which `check` raises. One that waits is made anew."""
        with self._lock:
            self._check, self._ready, self._designed = check, None, running.scenario
            self._start()

    def _start(self) -> None:
        if not self._is_designing:
            # Not a daemon: Python must not exit under LAPACK. It ends when the requests do.
            threading.Thread(target=self._serve_requests, name="dmsec design").start()
            self._is_designing = True

    def _serve_requests(self) -> None:
        while scenario := self._next_request():
            try:
                design = Design(scenario, self._fitted(design_quietly(scenario)))
                if check := self._check:
                    check(design)
                if (confusions := _confusions(scenario)) and not _confusions(self._designed):
                    self._warn(confusions[0])
            except Exception as error:
                with self._lock:
                    self._requested = self._without(scenario)
                self._refuse(error)
            else:
                with self._lock:
                    if check is self._check:
                        self._ready, self._designed = design, scenario

    def _next_request(self) -> Scenario | None:
        with self._lock:
            self._is_designing = self._requested != self._designed
            return self._requested if self._is_designing else None

    def _without(self, failed: Scenario) -> Scenario:
        """The last good scenario, with whatever was requested while `failed` was being designed."""
        try:
            return replace(self._designed, **differences(failed, self._requested))
        except InputError as error:
            # The later request made sense only together with the failed one.
            self._refuse(error)
            return self._designed

    def _fitted(self, precoder: Precoder) -> Precoder:
        """With as many columns of AN as the running modulator draws."""
        spare = self._noise_columns - precoder.noise.shape[1]
        if spare < 0:
            raise InputError(
                f"precoder: the design needs {precoder.noise.shape[1]} columns of noise, and the "
                f"run began with {self._noise_columns}. Pad yours with columns of zeros"
            )
        return Precoder(precoder.beams, np.pad(precoder.noise, [(0, 0), (0, spare)]))


def _confusions(scenario: Scenario) -> list[str]:
    return channel_of(scenario).warnings()
