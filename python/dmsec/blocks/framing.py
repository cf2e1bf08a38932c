# SPDX-License-Identifier: GPL-3.0-or-later
"""What the sources of frames share: each user's frame writer, and the tag of a secret stream."""

from collections.abc import Iterator, Sequence

import pmt

from ..design import secret_plan
from ..errors import InputError
from ..ndarrays import Complex
from ..phy.framing.writer import FrameWriter
from ..precoding import Precoder
from ..scenario import Scenario
from ..scenario.modcod import Modcod, check_code_rate
from .base import ChunkSource
from .convolutional import ConvolutionalCode
from .updates import SECRET_TAG


def frame_writers(
    scenario: Scenario,
    coded: bool = False,
    code_rate: str | None = None,
    secret: bool = False,
    precoder: Precoder | None = None,
) -> list[FrameWriter]:
    """Return a writer for each user. The arguments are those of `frame_source`.

    QPSK with neither `code_rate` nor `secret` goes out in frames of version 1, which every
    release reads.
    """
    rate = None if code_rate in (None, "") else check_code_rate("code_rate", code_rate)
    if secret:
        if rate:
            raise InputError("code_rate: the secret mode chooses the code rate, so leave it out")
        plans, shared = secret_plan(scenario, precoder), ConvolutionalCode()
        if advice := next((plan.advice for plan in plans if plan.advice), None):
            raise InputError(f"secrecy: {advice}")
        return [
            FrameWriter(plan.user, shared, plan.modcod, plan.random_bytes, plan.listener_sinr_db)
            for plan in plans
        ]
    modulation = scenario.waveform.modulation
    modcod = None
    if rate or modulation != "qpsk":
        modcod = Modcod(modulation, rate or ("1/2" if coded else None))
    code = ConvolutionalCode() if coded or rate else None
    return [FrameWriter(user, code, modcod) for user in range(len(scenario.users))]


class FramedSource(ChunkSource):
    """Plays frames, and tags each secret stream's first item with the SINR that the stream covers.

    The transmitter reads the same SINR from the frames. The tag also reaches the transmitter if a
    block has changed the symbols, and reaches a sink in another process.
    """

    def __init__(
        self, name: str, rate: float, writers: Sequence[FrameWriter], frames: Iterator[Complex]
    ) -> None:
        super().__init__(name, len(writers), rate, frames)
        self._writers = writers

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        for port, writer in enumerate(self._writers):
            if writer.listener_sinr_db is not None and not self.nitems_written(port):
                self.add_item_tag(port, 0, SECRET_TAG, pmt.from_double(writer.listener_sinr_db))
        return super().process(inputs, outputs)
