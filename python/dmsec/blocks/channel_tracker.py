# SPDX-License-Identifier: GPL-3.0-or-later
"""The Channel Tracker block."""

import math
import threading
import time
import weakref
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..design.tracked import check_can_track, prepare_for_tracking
from ..errors import InputError, as_tuple
from ..ndarrays import Complex
from ..phy.tracking.band_tracker import BandTracker
from ..phy.tracking.tracker import Tracker
from ..scenario import Scenario, check_scenario
from .base import Block
from .plan_feed import TRACKERS
from .updates import DESIGN_TAG, MEASURED, UPDATE_PORT

# Between steps, the worker rests for this many times as long as a step took, within these seconds.
_REST_SHARE, _LEAST_REST, _MOST_REST = 4, 0.04, 0.5


class channel_tracker(gr.hier_block2):
    """Measures each user's channel from what that user hears, so that the transmitter can follow.

    The first N inputs are the samples that go to the radios. The next K are what each user hears,
    up to 4 s later, with any carrier offset, clock offset and level. Connect the message port
    ``update`` to the transmitter's. The array then needs no calibration, and the users may move.

    Behind a `waveform_precoder`, it measures each channel across that block's band, whatever the
    waveform. It learns the bandwidth from the stream's first ``dmsec_design`` tag.

    The block takes its inputs at once, and works in a thread of its own, so it never holds up the
    transmitter. It logs a warning when a user's samples stop or cannot be used.

    **The users' samples hold what the users receive.** They must come over a path that is private,
    and that nobody else can write to.

    Args:
        scenario: The transmitter's scenario.
        samp_rate: The users' sample rate in Hz, or one for each user, if it is not the scenario's.
        enabled: With False, the block measures nothing until `set_enabled` is called.
        bandwidth: The Waveform Precoder's bandwidth in Hz. Give it if the tags are lost on the way,
            or if the users' sample rate is too low for the scenario's own waveform.
    """

    def __init__(
        self,
        scenario: Scenario,
        samp_rate: float | Sequence[float | None] | None = None,
        enabled: bool = True,
        bandwidth: float | None = None,
    ) -> None:
        check_scenario(scenario)
        elements, users = scenario.array.elements, len(scenario.users)
        self._core = tracking_sink(scenario, samp_rate, enabled, bandwidth)
        inputs = gr.io_signature(elements + users, elements + users, gr.sizeof_gr_complex)
        super().__init__("dmsec_channel_tracker", inputs, gr.io_signature(0, 0, 0))
        self.message_port_register_hier_out("update")
        self.msg_connect(self._core, "update", self, "update")
        # GNU Radio never frees the blocks inside a hierarchical block that has a message port.
        weakref.finalize(self, setattr, self._core, "is_dropped", True)
        for element in range(elements):
            self.connect((self, element), (self._core, element))
        # One block with all the inputs would wait for the slowest user, and end with the first.
        for user in range(users):
            self.connect((self, elements + user), _HeardSink(partial(self._core.hear, user)))

    def set_enabled(self, enabled: bool) -> None:
        """Open or close the loop. While it is open, the transmitter keeps its last design."""
        self._core.is_enabled = bool(enabled)

    def status(self) -> str:
        """One line for a label: how well each user is heard, or what is wrong."""
        if not self._core.is_enabled:
            return "off"
        return "; ".join(f"user {k}: {each}" for k, each in enumerate(self._core.tracker.status()))


class tracking_sink(Block):
    """Takes the array's N outputs, and runs the `tracker`. Others add the users' samples."""

    def __init__(
        self,
        scenario: Scenario,
        samp_rate: float | Sequence[float | None] | None,
        enabled: bool,
        bandwidth: float | None = None,
    ) -> None:
        check_can_track(scenario)
        users, name = len(scenario.users), "dmsec_channel_tracker"
        rates: list[Any] = [None] if samp_rate is None else list(as_tuple(samp_rate))
        if len(rates) not in (1, users):
            raise InputError(f"samp_rate: give one, or one for each of the {users} users")
        settings = scenario, rates * (users // len(rates)), gr.logger(name).warn
        self._band_tracker = partial(BandTracker, *settings)
        self.tracker = Tracker(*settings) if bandwidth is None else self._band_tracker(bandwidth)
        self._bandwidth, self._awaits_tag = bandwidth, True
        prepare_for_tracking(scenario)
        super().__init__(name, scenario.array.elements, 0, 0)
        self.is_running, self.is_enabled, self.is_dropped = False, bool(enabled), False
        self._stopping, self._worker = threading.Event(), threading.Thread()
        self.message_port_register_out(UPDATE_PORT)
        TRACKERS.add(self)

    def start(self) -> bool:
        # The scheduler starts every block before any does work, so these two come in time.
        self.is_running = True
        self.message_port_pub(UPDATE_PORT, pmt.to_pmt({MEASURED: None}))
        self._stopping.clear()
        self._worker = threading.Thread(target=self._work, name="dmsec tracker", daemon=True)
        self._worker.start()
        return super().start()

    def stop(self) -> bool:
        self.is_running = False
        self._stopping.set()
        self._worker.join()
        self.tracker.sent.clear()
        return super().stop()

    def hear(self, user: int, samples: Complex) -> None:
        """Take a user's next samples."""
        self.tracker.heard[user].add(samples)

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        if self.error:
            raise self.error
        if self._awaits_tag and (tags := self.get_tags_in_window(0, 0, len(inputs[0]), DESIGN_TAG)):
            self._follow_tag(pmt.to_python(tags[0].value))
        self.tracker.sent.add(inputs)
        self.consume_each(len(inputs[0]))
        return 0

    def _follow_tag(self, design: object) -> None:
        """Measure across the band from now on, if the design is a Waveform Precoder's."""
        self._awaits_tag = False
        if not isinstance(design, dict) or (bandwidth := design.get("bandwidth")) is None:
            return
        if self._bandwidth is None:
            self.tracker = self._band_tracker(bandwidth)
        elif not math.isclose(self._bandwidth, bandwidth, rel_tol=1e-6):
            raise InputError(
                f"bandwidth: the tracker has {self._bandwidth:.10g} Hz, but the Waveform Precoder "
                f"has {bandwidth:.10g}. Give both the same"
            )

    def _work(self) -> None:
        rest = _LEAST_REST
        try:
            while not self._stopping.wait(rest):
                started = time.thread_time()
                if self.is_enabled and (link := self.tracker.step()):
                    self.message_port_pub(UPDATE_PORT, pmt.to_pmt({MEASURED: link.as_message()}))
                rest = _REST_SHARE * (time.thread_time() - started)
                rest = min(max(rest, _LEAST_REST), _MOST_REST)
        except Exception as error:
            self.error = error


class _HeardSink(Block):
    def __init__(self, add: Callable[[Complex], None]) -> None:
        super().__init__("dmsec_channel_tracker_input", [np.complex64], 0, 0)
        self._add = add

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        self._add(inputs[0])
        self.consume_each(len(inputs[0]))
        return 0
