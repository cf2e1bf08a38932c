# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands' file source and sink. A failing stock block would hang the flowgraph."""

from collections.abc import Sequence

from ..files.recording import Recording
from ..files.recording_writer import RecordingWriter
from ..ndarrays import Complex
from .base import Block, ChunkSource


class recording_source(ChunkSource):
    """One output for each channel of a recording."""

    def __init__(self, recording: Recording, samp_rate: float) -> None:
        super().__init__(
            "dmsec_recording_source", recording.channels, samp_rate, recording.chunks()
        )
        self._total = recording.samples

    def progress(self) -> float:
        """The share of the recording that has been read."""
        return self.produced / self._total


class recording_sink(Block):
    """One input for each channel of a recording."""

    def __init__(self, writer: RecordingWriter, channels: int) -> None:
        super().__init__("dmsec_recording_sink", channels, 0, 0)
        self._writer = writer

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        self._writer.append(inputs)
        self.consume_each(len(inputs[0]))
        return 0
