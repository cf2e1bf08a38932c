# SPDX-License-Identifier: GPL-3.0-or-later
"""A sink that writes raw samples to a pipe or a file."""

import os
import select
from collections.abc import Sequence
from typing import BinaryIO

from ..files.recordings.sample_format import SampleFormat
from ..ndarrays import Complex
from .base import DONE, Block

_POLL_SECONDS = 0.1


class pipe_sink(Block):
    """It ends the run when the reader closes the pipe, and can be stopped while nobody reads."""

    def __init__(self, pipe: BinaryIO, sample_format: SampleFormat) -> None:
        super().__init__("dmsec_pipe_sink", 1, 0, 0)
        self._pipe, self._format = pipe.fileno(), sample_format
        self._was_blocking = os.get_blocking(self._pipe)
        # Bytes of the first waiting sample that have been written already.
        self._written = 0

    def start(self) -> bool:
        os.set_blocking(self._pipe, False)
        return super().start()

    def stop(self) -> bool:
        os.set_blocking(self._pipe, self._was_blocking)
        return super().stop()

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        data = memoryview(self._format.encode(inputs[0]))
        while self._written < len(data) and select.select([], [self._pipe], [], _POLL_SECONDS)[1]:
            try:
                self._written += os.write(self._pipe, data[self._written :])
            except BrokenPipeError:
                return DONE
        samples, self._written = divmod(self._written, self._format.sample_bytes)
        self.consume_each(samples)
        return 0
