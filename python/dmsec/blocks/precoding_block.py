# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Transmitter and the Symbol Precoder share: a design that changes between frames."""

import weakref
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._kernels import Modulator
from ..analysis.measured_link import MeasuredLink
from ..analysis.secret_plan import check_covered
from ..analysis.worst_case import secrecy_of
from ..errors import InputError
from ..ndarrays import Complex
from ..phy.framing import frame
from ..phy.tx.closed_loop import ClosedLoop
from ..phy.tx.modulator import mixing_matrix
from ..phy.tx.redesign import Design, Redesigner
from ..precoding import Precoder
from ..scenario import Person, Scenario, check_scenario, place_text
from ..scenario.live import differences, live_settings
from ..scenario.places import places_in
from ..scenario.power import is_auto
from .base import Block
from .plan_feed import PLAN_TAG, PlanFeed
from .secret_check import SecretStreams
from .updates import (
    DESIGN_PORT,
    DESIGN_TAG,
    MEASURED,
    UPDATE_PORT,
    attempt,
    log_refusal,
    read_update,
)


class PrecodingBlock(Block):
    """Precodes K streams of symbols into N streams, with `sps` items for each symbol."""

    def __init__(
        self, name: str, first: Design, modulator: Modulator, sps: int, seed: int | None
    ) -> None:
        scenario = first.scenario
        super().__init__(
            name, len(scenario.users), scenario.array.elements, scenario.waveform.symbol_rate * sps
        )
        self._modulator, self._sps, self._seed = modulator, sps, seed
        self._secret = SecretStreams(len(scenario.users), scenario.array.elements)
        # The last value of `_secret.covered_db` that the design has passed the check against.
        self._checked_db: dict[int, float] = {}
        # `tx` plans again after its calibration, and the design is then checked for that scenario.
        self._planned: Scenario | None = None
        self._chain_gains: Complex = np.ones(scenario.array.elements, complex)
        self._design, self._last_set = first, scenario
        self._first_people = (scenario.users, scenario.eavesdroppers)
        self.backoff = self._backoff_for(first.precoder, scenario)
        self._first_noise = self._receiver_noise()
        warn, weak = gr.logger(name).warn, weakref.proxy(self)
        self._loop = ClosedLoop(
            lambda *design: weak._backoff_for(*design), warn, len(scenario.users)
        )
        self._redesigner = Redesigner(first, partial(log_refusal, name), warn, self._loop.design)
        # The source that frames for each tracked design, and so says when to switch to it.
        self._feed: PlanFeed | None = None
        self._symbols = self._clipped = 0
        self.set_relative_rate(sps, 1)
        self.set_output_multiple(sps)
        self.message_port_register_in(UPDATE_PORT)
        self.set_msg_handler(UPDATE_PORT, self._on_update)
        self.message_port_register_out(DESIGN_PORT)

    def update(self, /, **changes: Any) -> bool:
        """Change `users`, `eavesdroppers`, `method` or the power, from any thread.

        The power's keys are `snr_db` or `total_snr_db`, `an_fraction` and `user_power`. The call
        returns at once. The new design is used from the first frame after the design is ready.
        A bad update is logged, and the call returns False. An update whose design would break the
        bound on a secret stream's leakage is logged and ignored.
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
        """The scenario and the precoder of the frame that is going out."""
        design = self._design
        return design.scenario, design.precoder

    def link_status(self) -> str:
        """With a tracker, each user's measured SINR and secret rate, or what is wrong."""
        return "; ".join(f"user {k}: {each}" for k, each in enumerate(self._loop.status()))

    def symbols(self) -> int:
        """How many symbols of each stream the block has sent."""
        return self._symbols

    def start(self) -> bool:
        self._secret.start(self._symbols)
        self._publish()
        return super().start()

    def stop(self) -> bool:
        self._secret.stop()
        if self.error is None and self._secret.needed(self._symbols) > 1:
            gr.logger(self.name()).warn("the input ended within a secret frame, which was not sent")
        return super().stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._secret.needed(self._symbols)] * ninputs

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        count = min(len(inputs[0]), len(outputs[0]) // self._sps)
        count = self._secret.read(self, inputs, self._symbols, count)
        count = self._follow_source(count, len(inputs), len(outputs))
        if self._secret.covered_db != self._checked_db:
            self._hold_to_bound(dict(self._secret.covered_db))
        if self._feed:
            if design := self._redesigner.take():
                self._feed.offer(design)
        elif rest_of_frame := -self._symbols % frame.SYMBOLS:
            if self._redesigner.is_ready:
                count = min(count, rest_of_frame)
        elif count and (design := self._redesigner.take()):
            self._switch(design, len(outputs))
        if self._secret.is_tracked:
            is_followed = bool(self._feed and self._feed.code)
            self._secret.check_planned(self._design.plans, self._symbols + count, is_followed)
        self._clipped += self._modulator.process([stream[:count] for stream in inputs], outputs)
        self._symbols += count
        self.consume_each(count)
        return count * self._sps

    def _follow_source(self, count: int, inputs: int, outputs: int) -> int:
        """Act on the source's tags at the next symbol, and cut `count` short at any later tag."""
        start, heads = self.nitems_read(0), []
        for port in range(inputs if count else 0):
            for tag in self.get_tags_in_window(port, 0, count, PLAN_TAG):
                if tag.offset > start:
                    count = min(count, tag.offset - start)
                else:
                    heads.append((port, *pmt.to_python(tag.value)))
        for number in {feed for _, feed, _, design in heads if not design}:
            if feed := PlanFeed.numbered(number):
                is_whole = all((port, number, port, 0) in heads for port in range(inputs))
                self._greet(feed, is_whole)
        for _, number, _, design_number in heads:
            if (
                self._feed
                and number == self._feed.number
                and (design := self._feed.redeem(design_number))
            ):
                self._switch(design, outputs)
        return count

    def _greet(self, feed: PlanFeed, is_whole: bool) -> None:
        """Answer a source that holds its data. It is followed only if it has all the inputs."""
        if not (self._secret.is_tracked and is_whole):
            feed.is_released = True
            return
        if feed.code and feed.secrecy != secrecy_of(self._planned or self._design.scenario):
            raise InputError(
                "secrecy: with a tracker, the transmitter makes the plans, and its secrecy differs "
                "from the source's. Give both the same secrecy"
            )
        self._loop.serve_source(self._design.scenario, feed.code)
        self._feed = feed

    def _hold_to_bound(self, covered_db: dict[int, float]) -> None:
        """Check this design and all later ones against the randomness of the secret streams."""
        if self._seed is not None:
            raise InputError(
                "seed: it makes the artificial noise predictable, so the secret mode would hide "
                "nothing. Leave the transmitter's seed out"
            )

        def check(design: Design) -> None:
            check_covered(design.scenario, design.precoder, covered_db)

        # A tracked design has plans of its own, against which each frame is checked.
        if not self._secret.is_tracked:
            check(Design(self._planned, self._design.precoder) if self._planned else self._design)
            self._redesigner.restrict(check, self._design)
        if not self._checked_db:
            self._begin_secret()
        self._checked_db = covered_db

    def _begin_secret(self) -> None:
        """Called once, before the payload of the first secret frame is sent."""
        raise NotImplementedError

    def _backoff_for(self, precoder: Precoder, scenario: Scenario) -> float:
        return 1.0

    def _on_update(self, message: Any) -> None:
        attempt(self.name(), lambda: self._apply(read_update(message)))

    def _apply(self, changes: dict[str, Any]) -> None:
        if list(changes) != [MEASURED]:
            self._redesigner.request(changes)
            return
        self._secret.is_tracked = True
        if changes[MEASURED] is not None:
            elements, users = self._design.precoder.beams.shape
            link = MeasuredLink.from_message(changes[MEASURED], users, elements)
            seconds = self._symbols / self._design.scenario.waveform.symbol_rate
            self._loop.review(self._design, link, seconds)
            self._redesigner.follow(link)

    def _switch(self, design: Design, ports: int) -> None:
        self.backoff = self._backoff_for(design.precoder, design.scenario)
        # One matrix holds the beams and the AN, so they can't change apart.
        self._modulator.set_matrix(mixing_matrix(design.precoder, self.backoff, self._chain_gains))
        self._design = design
        tag = pmt.to_pmt(self._description())
        for port in range(ports):
            self.add_item_tag(port, self.nitems_written(port), DESIGN_TAG, tag, self.alias_pmt())
        self._publish()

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
