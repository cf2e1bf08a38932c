# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter's signal or the sounding signal, into radios, a recording or nothing."""

import math
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from ..analysis.secret_plan import BEST_CODE, plan_report
from ..blocks.base import size_for_throughput
from ..blocks.byte_source import byte_source
from ..blocks.channel_tracker import tracking_sink
from ..blocks.corrector import corrector
from ..blocks.frame_source import frame_source
from ..blocks.recording import recording_sink
from ..blocks.sounding_source import sounding_source
from ..blocks.stream_framer import stream_framer
from ..blocks.transmitter import transmitter
from ..calibration.chains import Calibration, Residual
from ..calibration.secret_conditions import as_measured
from ..codes import check_code
from ..design import design_quietly
from ..files.recordings.recording_writer import RecordingWriter
from ..phy.band import Band
from ..phy.framing import frame
from ..phy.tracking.tracker import BaseTracker
from ..phy.tx.framer import Payload, open_payload
from ..phy.tx.modulator import backoff
from ..phy.tx.sounding import FRAMES
from ..precoding import Precoder
from ..progress import Progress
from ..scenario import Scenario, place_text
from .flowgraph import Flowgraph

# In place of a file's name, this stands for standard input.
STANDARD_INPUT = Path("-")


class Transmission:
    """A source and a transmitter, checked and ready before any sink is opened.

    If one payload is STANDARD_INPUT, all go out as byte streams. With `heard_rates`, the sample
    rate of each user's receiver, there is a `tracker` too, to which the caller adds their samples.
    """

    def __init__(
        self,
        scenario: Scenario,
        symbols: int | None,
        payloads: Sequence[Payload] | None,
        seed: int | None,
        coded: bool = False,
        precoder: Precoder | None = None,
        code_rate: str | None = None,
        secret: bool = False,
        code: str | None = None,
        heard_rates: Sequence[float] | None = None,
    ) -> None:
        self._scenario, self._code = scenario, code
        self._tracking = tracking_sink(scenario, heard_rates, True) if heard_rates else None
        self._array = transmitter(scenario, precoder, seed)
        _, self._precoder = self._array.design()
        self._streams = (
            list(map(_stream_of, payloads)) if payloads and STANDARD_INPUT in payloads else []
        )
        source = (
            stream_framer
            if self._streams
            else partial(frame_source, symbols=symbols, payloads=payloads)
        )
        self._source_for = partial(
            source,
            coded=coded,
            code_rate=code_rate,
            secret=secret,
            code=code,
            precoder=self._precoder,
        )
        self.planned, self._source = scenario, self._source_for(scenario)
        self._design = "saved weights" if precoder else f"{scenario.method_name} design"
        self.has_own_weights, self._level = precoder is not None, 1.0

    @property
    def tracker(self) -> BaseTracker[Any] | None:
        """Takes each user's samples, if the transmitter follows the users."""
        return self._tracking.tracker if self._tracking else None

    def link_status(self) -> str:
        """How each user's link is doing, as the tracker last measured it."""
        return self._array.link_status()

    def correct(self, calibration: Calibration) -> None:
        """Apply a calibration as on the way to radios, for `discard` or `record`."""
        amplitude = self._scenario.radio.amplitude
        self._array._apply_calibration(calibration.correction(amplitude))
        self._level = calibration.level(amplitude)

    def allow_for(self, residual: Residual, link_snr_db: float | None = None) -> None:
        """Plan the secret mode again, for what a calibration measured.

        `link_snr_db` is for the scenario's own design, as `Bench.calibrate` gives it.
        """
        scenario = self._scenario
        if link_snr_db is not None and self.has_own_weights:
            designed = backoff(design_quietly(scenario), scenario)
            link_snr_db += 20 * math.log10(self._array.backoff / designed)
        self.planned = self._array._planned = as_measured(scenario, residual, link_snr_db)
        self._source = self._source_for(self.planned)

    def plan_report(self) -> dict[str, Any]:
        """How the secret mode sends each stream, and whom that keeps out, as JSON has it."""
        return plan_report(self.planned, self._precoder, check_code(self._code, BEST_CODE))

    def totals(self) -> dict[str, int]:
        """Symbols sent to each user, framing included, and samples clipped over all channels."""
        return {"symbols": self._array.symbols(), "clipped": self._array.clipped()}

    def run(self, sink: Any, progress: Progress) -> None:
        """Send everything into a block with an input for each element, such as open radios."""
        flowgraph, elements = Flowgraph("transmit"), self._scenario.array.elements
        for user, stream in enumerate(self._streams):
            flowgraph.connect(stream, (self._source, user))
        flowgraph.connect_ports(self._source, self._array, len(self._scenario.users))
        flowgraph.connect_ports(self._array, sink, elements)
        if self._tracking:
            flowgraph.connect_ports(self._array, self._tracking, elements)
            flowgraph.msg_connect(self._tracking, "update", self._array, "update")
        flowgraph.run(
            while_running=lambda: progress(0 if self._streams else self._source.progress())
        )

    def discard(self, progress: Progress) -> None:
        """Make the samples and throw them away."""
        self._run_unpaced(blocks.null_sink(gr.sizeof_gr_complex), progress)

    def record(self, writer: RecordingWriter, progress: Progress) -> None:
        """Record every channel. A run that fails leaves no recording."""
        scenario = self._scenario
        users = ", ".join(map(place_text, scenario.users))
        description = f"{self._design} for users at {users}{' degrees' * scenario.by_angle}"
        try:
            self._run_unpaced(recording_sink(writer, scenario.array.elements), progress)
            writer.commit(scenario.waveform, description, self._array.backoff * self._level)
        finally:
            writer.discard()

    def _run_unpaced(self, sink: Any, progress: Progress) -> None:
        if not self._streams:
            size_for_throughput(self._source, len(self._scenario.users))
        size_for_throughput(self._array, self._scenario.array.elements)
        self.run(sink, progress)


def _stream_of(payload: Payload) -> byte_source:
    assert payload is not None
    return byte_source(
        os.fdopen(os.dup(0), "rb") if payload == STANDARD_INPUT else open_payload(payload)
    )


class SoundingTransmission:
    """Like a Transmission. It sends a whole sounding or more. With no `symbols`, it never ends."""

    def __init__(self, scenario: Scenario, symbols: int | None, band: Band | None = None) -> None:
        self._scenario = scenario
        frames = symbols and max(frame.count_for(symbols), FRAMES)
        self._source = sounding_source(scenario, frames, band)
        self._sps = band.sps if band else scenario.waveform.sps
        self._corrector: corrector | None = None

    def correct(self, calibration: Calibration) -> None:
        """Apply a calibration as on the way to radios, for `discard` or `record`."""
        correction = calibration.correction(self._scenario.radio.amplitude)
        self._corrector = corrector(correction, self._scenario.waveform.samp_rate)

    def totals(self) -> dict[str, int]:
        """Symbols sent on each chain, and samples clipped over all channels."""
        clipped = self._corrector.clipped if self._corrector else 0
        return {"symbols": int(self._source.produced // self._sps), "clipped": clipped}

    def run(self, sink: Any, progress: Progress) -> None:
        """Send it into a block with an input for each element."""
        flowgraph, elements = Flowgraph("sounding"), self._scenario.array.elements
        if self._corrector:
            flowgraph.connect_ports(self._source, self._corrector, elements)
        flowgraph.connect_ports(self._corrector or self._source, sink, elements)
        flowgraph.run(while_running=lambda: progress(self._source.progress()))

    def discard(self, progress: Progress) -> None:
        """Make the samples and throw them away."""
        self.run(blocks.null_sink(gr.sizeof_gr_complex), progress)

    def record(self, writer: RecordingWriter, progress: Progress) -> None:
        """Record every channel. A run that fails leaves no recording."""
        try:
            self.run(recording_sink(writer, self._scenario.array.elements), progress)
            writer.commit(self._scenario.waveform, "sounding")
        finally:
            writer.discard()
