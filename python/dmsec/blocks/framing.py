# SPDX-License-Identifier: GPL-3.0-or-later
"""What the sources of frames share: each user's frame writer, and the tag of a secret stream."""

from collections.abc import Iterator, Sequence

import pmt

from ..codes import Modcod, Punctured, Version1, check_code, check_code_rate
from ..design import secret_plan
from ..errors import InputError
from ..ndarrays import Complex
from ..phy.framing.writer import FrameWriter
from ..precoding import Precoder
from ..scenario import Scenario
from .base import ChunkSource
from .updates import SECRET_TAG


def frame_writers(
    scenario: Scenario,
    coded: bool = False,
    code_rate: str | None = None,
    secret: bool = False,
    precoder: Precoder | None = None,
    code: str | None = None,
) -> list[FrameWriter]:
    """Return a writer for each user. The arguments are those of `frame_source`."""
    rate = None if code_rate in (None, "") else code_rate
    if not secret:
        modcod = _modcod(scenario.waveform.modulation, coded, rate, code)
        return [FrameWriter(user, modcod) for user in range(len(scenario.users))]
    if rate is not None:
        raise InputError("code_rate: the secret mode chooses the code rate, so leave it out")
    writers = []
    for plan in secret_plan(scenario, precoder, code):
        if not plan.modcod:
            raise InputError(f"secrecy: {plan.advice}")
        writers.append(
            FrameWriter(plan.user, plan.modcod, plan.random_bytes, plan.listener_sinr_db)
        )
    return writers


def _modcod(modulation: str, coded: bool, code_rate: str | None, code: str | None) -> Modcod:
    """The oldest format that has what is asked for, so that the most releases can read it."""
    chosen = check_code(code, Punctured)
    if code_rate is not None:
        return chosen(modulation, check_code_rate(code_rate, chosen))
    if chosen is Punctured and modulation == "qpsk":
        chosen = Version1
    return chosen(modulation, "1/2" if coded or code else None)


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
