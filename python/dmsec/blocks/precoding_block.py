# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Transmitter and the Symbol Precoder share: a design that changes between frames."""

from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import gr

from .._kernels import Modulator
from ..analysis.secret_plan import check_covered
from ..analysis.worst_case import secrecy_of
from ..errors import InputError
from ..ndarrays import Complex
from ..phy.framing import frame
from ..phy.tx.modulator import mixing_matrix
from ..phy.tx.redesign import Design
from ..precoding import Precoder
from ..scenario import Scenario
from .live_design_block import LiveDesignBlock
from .plan_feed import PLAN_TAG, PlanFeed
from .secret_check import SecretStreams


class PrecodingBlock(LiveDesignBlock):
    """Precodes K streams of symbols into N streams, with `sps` items for each symbol."""

    def __init__(
        self, name: str, first: Design, modulator: Modulator, sps: int, seed: int | None
    ) -> None:
        scenario = first.scenario
        super().__init__(name, first, scenario.waveform.symbol_rate * sps)
        self._modulator, self._sps, self._seed = modulator, sps, seed
        self._secret = SecretStreams(len(scenario.users), scenario.array.elements)
        # The last value of `_secret.covered_db` that the design has passed the check against.
        self._checked_db: dict[int, float] = {}
        # `tx` plans again after its calibration, and the design is then checked for that scenario.
        self._planned: Scenario | None = None
        self._chain_gains: Complex = np.ones(scenario.array.elements, complex)
        # The source that frames for each tracked design, and so says when to switch to it.
        self._feed: PlanFeed | None = None
        self._symbols = self._clipped = 0
        self.set_relative_rate(sps, 1)
        self.set_output_multiple(sps)

    def symbols(self) -> int:
        """How many symbols of each stream the block has sent."""
        return self._symbols

    def start(self) -> bool:
        self._secret.start(self._symbols)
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
        count = self._follow_source(count, len(inputs))
        if self._secret.covered_db != self._checked_db:
            self._hold_to_bound(dict(self._secret.covered_db))
        if self._feed:
            if design := self._redesigner.take():
                self._feed.offer(design)
        elif rest_of_frame := -self._symbols % frame.SYMBOLS:
            if self._redesigner.is_ready:
                count = min(count, rest_of_frame)
        elif count and (design := self._redesigner.take()):
            self._switch(design)
        if self._secret.is_tracked:
            is_followed = bool(self._feed and self._feed.code)
            self._secret.check_planned(self._design.plans, self._symbols + count, is_followed)
        self._clipped += self._modulate([stream[:count] for stream in inputs], outputs)
        self._symbols += count
        self.consume_each(count)
        return count * self._sps

    def _follow_source(self, count: int, inputs: int) -> int:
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
                self._switch(design)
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

    def _modulate(self, symbols: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        """Make the symbols' samples, and return how many of those were clipped."""
        return self._modulator.process(symbols, outputs)

    def _load(self, precoder: Precoder) -> None:
        # One matrix holds the beams and the AN, so they can't change apart.
        self._modulator.set_matrix(mixing_matrix(precoder, self.backoff, self._chain_gains))

    def _seconds(self) -> float:
        return self._symbols / self._design.scenario.waveform.symbol_rate

    def _on_measured(self, message: object) -> None:
        self._secret.is_tracked = True
        super()._on_measured(message)
