# SPDX-License-Identifier: GPL-3.0-or-later
"""The sounding signal, into radios, a recording or nothing."""

from typing import Any

from gnuradio import blocks, gr

from ..blocks.corrector import corrector
from ..blocks.recording import recording_sink
from ..blocks.sounding_source import sounding_source
from ..calibration.chains import Calibration
from ..files.recordings.recording_writer import RecordingWriter
from ..phy.framing import frame
from ..phy.tx.sounding import FRAMES
from ..progress import Progress
from ..scenario import Scenario
from .flowgraph import Flowgraph


class SoundingTransmission:
    """Like a Transmission. It sends a whole sounding or more. With no `symbols`, it never ends."""

    def __init__(self, scenario: Scenario, symbols: int | None) -> None:
        self._scenario = scenario
        self._source = sounding_source(scenario, symbols and max(frame.count_for(symbols), FRAMES))
        self._corrector: corrector | None = None

    def correct(self, calibration: Calibration) -> None:
        """Apply a calibration as on the way to radios, for `discard` or `record`."""
        correction = calibration.correction(self._scenario.radio.amplitude)
        self._corrector = corrector(correction, self._scenario.waveform.samp_rate)

    def totals(self) -> dict[str, int]:
        """Symbols sent on each chain, and samples clipped over all channels."""
        clipped = self._corrector.clipped if self._corrector else 0
        return {"symbols": self._source.produced // self._scenario.waveform.sps, "clipped": clipped}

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
