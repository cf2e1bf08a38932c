# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands' file source and sink. A failing stock block would hang the flowgraph."""

import sys
from collections.abc import Sequence

import numpy as np

from ..files.recordings.recording import Recording
from ..files.recordings.recording_writer import SampleWriter
from ..ndarrays import Complex
from .base import DONE, Block


class recording_source(Block):
    """One output for each channel of a recording, up to `limit` samples."""

    def __init__(self, recording: Recording, samp_rate: float, limit: int | None = None) -> None:
        super().__init__("dmsec_recording_source", 0, recording.channels, samp_rate)
        self._chunks = recording.chunks()
        self._rest: Complex = np.zeros((recording.channels, 0), np.complex64)
        self._total = min(filter(None, (recording.samples, limit)), default=sys.maxsize)
        self._produced = 0

    def progress(self) -> float:
        """The share of the recording that has been read; 0 for a pipe without a limit."""
        return self._produced / self._total

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        # One piece a call, so that a pipe which falls silent neither holds samples back nor hangs.
        if self._produced == self._total:
            return DONE
        if not self._rest.shape[1]:
            if (chunk := next(self._chunks, None)) is None:
                return DONE
            self._rest = chunk
        count = min(len(outputs[0]), self._rest.shape[1], self._total - self._produced)
        for output, row in zip(outputs, self._rest, strict=True):
            output[:count] = row[:count]
        self._rest = self._rest[:, count:]
        self._produced += count
        return count


class recording_sink(Block):
    """One input for each channel of a recording."""

    def __init__(self, writer: SampleWriter, channels: int) -> None:
        super().__init__("dmsec_recording_sink", channels, 0, 0)
        self._writer = writer

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        self._writer.append(inputs)
        self.consume_each(len(inputs[0]))
        return 0
