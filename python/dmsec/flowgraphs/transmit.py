# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter, into a recording or into nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

from gnuradio import blocks, gr

from ..blocks.frame_source import frame_source
from ..blocks.recording import recording_sink
from ..blocks.transmitter import transmitter
from ..files.recording_writer import RecordingWriter
from ..link.framer import Payload
from ..scenario import Scenario
from .flowgraph import Flowgraph, Progress


@dataclass(frozen=True)
class Transmission:
    """Symbols sent to each user, framing included, and samples clipped over all channels."""

    symbols: int
    clipped: int


def transmit(
    scenario: Scenario,
    symbols: int | None,
    payloads: Sequence[Payload] | None,
    writer: RecordingWriter | None,
    seed: int | None,
    progress: Progress,
) -> Transmission:
    """Run the transmitter to its end. A run that fails leaves no recording."""
    channels = scenario.array.elements
    source = frame_source(scenario, symbols, payloads)
    array = transmitter(scenario, seed=seed)
    sink = recording_sink(writer, channels) if writer else blocks.null_sink(gr.sizeof_gr_complex)

    flowgraph = Flowgraph("transmit")
    flowgraph.connect_ports(source, array, len(scenario.users))
    flowgraph.connect_ports(array, sink, channels)
    try:
        flowgraph.run(while_running=lambda: progress(source.progress()))
        if writer:
            writer.commit(scenario, array.backoff)
    finally:
        if writer:
            writer.discard()
    return Transmission(source.produced, array.clipped())
