# SPDX-License-Identifier: GPL-3.0-or-later
"""What all precoding blocks share: a design that follows updates and a tracker."""

import weakref
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..analysis.measured_link import MeasuredLink
from ..design.tracked import design_for
from ..phy.tx.closed_loop import ClosedLoop
from ..phy.tx.redesign import Design, Redesigner, ScenarioDesigner, single_design
from ..precoding import Precoder
from ..scenario import Person, Scenario, check_scenario, place_text
from ..scenario.live import differences, live_settings
from ..scenario.places import places_in
from ..scenario.power import is_auto
from .base import Block
from .updates import (
    DESIGN_PORT,
    DESIGN_TAG,
    MEASURED,
    UPDATE_PORT,
    attempt,
    log_refusal,
    read_update,
)


class LiveDesignBlock(Block):
    """K inputs and N outputs of `rate` items a second. A subclass calls `_switch` when it may.

    `for_scenario` and `for_link` make the later designs; see `Redesigner` and `ClosedLoop`.
    """

    def __init__(
        self,
        name: str,
        first: Design,
        rate: float,
        for_scenario: ScenarioDesigner = single_design,
        for_link: Callable[..., Precoder] = design_for,
    ) -> None:
        scenario, users = first.scenario, len(first.scenario.users)
        super().__init__(name, users, scenario.array.elements, rate)
        self._design, self._last_set = first, scenario
        self._first_people = (scenario.users, scenario.eavesdroppers)
        self.backoff = self._backoff_for(first.precoder, scenario)
        self._first_noise = self._receiver_noise()
        warn, weak = gr.logger(name).warn, weakref.proxy(self)
        self._loop = ClosedLoop(lambda *design: weak._backoff_for(*design), warn, users, for_link)
        refuse = partial(log_refusal, name)
        self._redesigner = Redesigner(first, refuse, warn, self._loop.design, for_scenario)
        self.message_port_register_in(UPDATE_PORT)
        self.set_msg_handler(UPDATE_PORT, self._on_update)
        self.message_port_register_out(DESIGN_PORT)

    def update(self, /, **changes: Any) -> bool:
        """Change `users`, `eavesdroppers`, `method` or the power, from any thread.

        The power's keys are `snr_db` or `total_snr_db`, `an_fraction` and `user_power`. The call
        returns at once. The new design is used once it is ready, and a block that sends frames
        waits for the next frame. A bad update is logged, and the call returns False. An update
        whose design would break the bound on a secret stream's leakage is logged and ignored.
        """
        return attempt(self.name(), lambda: self._redesigner.request(changes))

    def set_scenario(self, scenario: Scenario) -> None:
        """GRC's callback: `update` with what differs from the scenario given before.

        In this way a slider for the SNR does not undo angles that came by message.
        """
        check_scenario(scenario)
        if self.update(**differences(self._last_set, scenario)):
            self._last_set = scenario

    def design(self) -> tuple[Scenario, Precoder]:
        """The scenario and the precoder that are in use."""
        design = self._design
        return design.scenario, design.precoder

    def link_status(self) -> str:
        """With a tracker, each user's measured SINR and secret rate, or what is wrong."""
        return "; ".join(f"user {k}: {each}" for k, each in enumerate(self._loop.status()))

    def start(self) -> bool:
        self._publish()
        return super().start()

    def _load(self, precoder: Precoder) -> None:
        """Give the kernel this precoder, times `backoff`."""
        raise NotImplementedError

    def _seconds(self) -> float:
        """How long the outputs so far last."""
        raise NotImplementedError

    def _backoff_for(self, precoder: Precoder, scenario: Scenario) -> float:
        return 1.0

    def _on_update(self, message: Any) -> None:
        attempt(self.name(), lambda: self._apply(read_update(message)))

    def _apply(self, changes: dict[str, Any]) -> None:
        if list(changes) == [MEASURED]:
            self._on_measured(changes[MEASURED])
        else:
            self._redesigner.request(changes)

    def _on_measured(self, message: object) -> None:
        if message is not None:
            elements, users = self._design.precoder.beams.shape
            link = MeasuredLink.from_message(message, users, elements)
            self._loop.review(self._design, link, self._seconds())
            self._redesigner.follow(link)

    def _switch(self, design: Design) -> None:
        self.backoff = self._backoff_for(design.precoder, design.scenario)
        self._load(design.precoder)
        self._design = design
        self._tag_outputs()
        self._publish()

    def _tag_outputs(self) -> None:
        tag = pmt.to_pmt(self._description())
        for port in range(self._design.scenario.array.elements):
            self.add_item_tag(port, self.nitems_written(port), DESIGN_TAG, tag, self.alias_pmt())

    def _publish(self) -> None:
        precoder = self._design.precoder
        matrices = {"beams": precoder.beams, "noise": precoder.noise}
        self.message_port_pub(DESIGN_PORT, pmt.to_pmt(self._description() | matrices))

    def _description(self) -> dict[str, Any]:
        scenario, precoder = self._design.scenario, self._design.precoder
        settings = {
            key: _announced(value) if isinstance(value, tuple) else value
            for key, value in live_settings(scenario).items()
        }
        for key in ("an_fraction", "user_power"):
            if is_auto(settings.get(key)):
                settings[key] = _split_of(precoder)[key]
        settings["method"] = scenario.method_name
        moved = (scenario.users, scenario.eavesdroppers) != self._first_people
        # The noise is given as a ratio, which holds after any gain and at any channel's SNR.
        noise_scale = self._receiver_noise() / self._first_noise
        if self._design.sinrs_db is not None:
            settings["sinr_db"] = self._design.sinrs_db
        if plans := self._design.plans:
            settings["listener_sinr_db"] = np.array([plan.listener_sinr_db for plan in plans])
            settings["secret_rate"] = np.array([plan.rate for plan in plans])
        return settings | {"backoff": self.backoff, "noise_scale": noise_scale, "moved": moved}

    def _receiver_noise(self) -> float:
        return self.backoff**2 * self._design.scenario.noise_power


def _split_of(precoder: Precoder) -> dict[str, Any]:
    """Return the shares of the power that a precoder has, which stand in place of `auto`.

    To ask the allocation for them could start a search in the thread that makes the samples.
    """
    streams = np.linalg.norm(precoder.beams, axis=0) ** 2
    noise = np.linalg.norm(precoder.noise) ** 2
    return {
        "an_fraction": round(float(noise / (noise + streams.sum())), 6),
        "user_power": streams / streams.sum(),
    }


def _announced(places: Sequence[Person]) -> Any:
    """Plain angles as a vector of floats, and any other places as their text."""
    if all(isinstance(place, float) for place in places):
        return np.array(places, float)
    if any(isinstance(place, tuple) for place in places):
        return [_announced(places_in(user)) for user in places]
    return [place if isinstance(place, str) else place_text(place) for place in places]
