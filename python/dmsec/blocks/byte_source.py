# SPDX-License-Identifier: GPL-3.0-or-later
"""A source of the bytes in a file or a pipe. The stock source can't be stopped while it waits."""

import os
import select
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from ..ndarrays import Complex
from .base import DONE, Block

_POLL_SECONDS = 0.05


class byte_source(Block):
    """It passes on each byte as soon as that comes, and ends with its file."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__("dmsec_byte_source", 0, [np.uint8], 0)
        self._file = file

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        if not select.select([self._file], [], [], _POLL_SECONDS)[0]:
            return 0
        data = os.read(self._file.fileno(), len(outputs[0]))
        outputs[0][: len(data)] = np.frombuffer(data, np.uint8)
        return len(data) or DONE

    def stop(self) -> bool:
        self._file.close()
        return super().stop()
