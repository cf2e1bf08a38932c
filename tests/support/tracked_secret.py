# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated, tracked link in the secret mode, and a record of what its array sent."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, dmsec
from gnuradio.dmsec.analysis.measured_link import MeasuredLink
from gnuradio.dmsec.phy.framing import frame
from helpers import SCENARIOS

SYMBOL_RATE, SPS, ELEMENTS = 100e3, 2, 8
_EXAMPLE = dmsec.load_scenario(SCENARIOS / "secret-room.yaml")
ROOM = replace(
    _EXAMPLE,
    method="mli",
    an_fraction=0.8,
    total_snr_db=30,
    secrecy={"outage": 0.05},
    waveform=replace(_EXAMPLE.waveform, samp_rate=SYMBOL_RATE * SPS, sps=SPS),
)
PHASES = np.random.default_rng(1).uniform(-180, 180, ELEMENTS)
# Each chain's drift in degrees a second.
DRIFTS = np.array([2, -2, -2, 2, -2, 2, 2, -2])


class Announced(NamedTuple):
    """A design as the transmitter announced it, from the symbol `start` on."""

    start: int
    precoder: dmsec.Precoder
    settings: dict


class Link:
    """`source` to `receivers`, with a cold start. `returns` can cut a user off from the tracker.

    The source's `ports` feed the transmitter, each through a block that `between` makes.
    """

    def __init__(
        self,
        scenario,
        source,
        receivers,
        drifts=0 * DRIFTS,
        records=False,
        between=None,
        ports=(0, 1),
    ):
        self.flowgraph = graph = dmsec.Flowgraph()
        self.tracker, self.tx = dmsec.channel_tracker(scenario), dmsec.transmitter(scenario)
        faults = dmsec.Impairments(cfo_hz=700, phase_errors=PHASES)
        self.air = dmsec.array_channel(scenario, scenario.users, faults, seed=1)
        self.returns = [blocks.copy(8) for _ in receivers]
        self._inputs = [blocks.vector_sink_c() for _ in receivers]
        self._tagged, self._designs = blocks.vector_sink_c(), blocks.message_debug()
        for user, receiver in enumerate(receivers):
            paced = blocks.throttle(8, SYMBOL_RATE)
            graph.connect(
                (source, ports[user]), *[between()] if between else [], paced, (self.tx, user)
            )
            graph.connect(paced, self._inputs[user])
            graph.connect((self.air, user), self.returns[user], (self.tracker, ELEMENTS + user))
            graph.connect((self.air, user), receiver)
        for chain, drift in enumerate(drifts):
            turning = blocks.rotator_cc(np.radians(drift) / scenario.waveform.samp_rate)
            graph.connect((self.tx, chain), *[turning] * bool(drift), (self.air, chain))
            if records:
                graph.connect((self.tx, chain), blocks.file_sink(8, f"chain{chain}"))
        graph.connect_ports(self.tx, self.tracker, ELEMENTS)
        graph.connect((self.tx, 0), self._tagged)
        graph.msg_connect(self.tracker, "update", self.tx, "update")
        graph.msg_connect(self.tx, "design", self._designs, "store")

    def run(self, script):
        """Run to the end. The generator `script` takes a step at each of the flowgraph's polls."""
        self.flowgraph.run(timeout=200, while_running=lambda: next(script, None))
        assert next(script, "done") == "done", "the run ended before its script"

    def newest(self):
        """The settings of the design that is going out."""
        count = self._designs.num_messages()
        return pmt.to_python(self._designs.get_message(count - 1)) if count else {}

    def pass_frames(self, count):
        """For a script: wait until so many more frames have been sent."""
        end = self.tx.symbols() + count * frame.SYMBOLS
        while self.tx.symbols() < end:
            yield

    @cached_property
    def designs(self):
        """Every design of the run, with its place in the samples."""
        tags = [each for each in self._tagged.tags() if str(each.key) == "dmsec_design"]
        starts = [0, *(tag.offset / SPS for tag in tags)]
        assert len(starts) == self._designs.num_messages()
        messages = [pmt.to_python(self._designs.get_message(n)) for n in range(len(starts))]
        return [
            Announced(start, dmsec.Precoder(*_matrices(each)), each)
            for start, each in zip(starts, messages, strict=True)
        ]

    def design_at(self, symbol):
        return [each for each in self.designs if each.start <= symbol][-1]

    @cached_property
    def symbols(self):
        """The whole frames that were sent, shape (K, F, SYMBOLS)."""
        count = self.tx.symbols() // frame.SYMBOLS * frame.SYMBOLS
        rows = np.array([each.data()[:count] for each in self._inputs], np.complex64)
        return rows.reshape(len(rows), -1, frame.SYMBOLS)

    def frames(self):
        """Yield each sent frame's user, first symbol, header and symbols."""
        for user, frames in enumerate(self.symbols):
            for index, symbols in enumerate(frames):
                yield user, index * frame.SYMBOLS, frame.read_header(user, symbols), symbols


def _matrices(message):
    return (np.reshape(message[key], (ELEMENTS, -1)) for key in ("beams", "noise"))


def exact_link(rows):
    """Channels of shape (K, N) as a tracker would report them if it made no errors."""
    users, chains = rows.shape
    errors = np.zeros((users, chains, chains))
    return MeasuredLink(rows, errors, np.zeros(users), np.ones(users, bool), np.zeros(chains))


def until(condition):
    """For a script: wait for a state."""
    while not condition():
        yield
