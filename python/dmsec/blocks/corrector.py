# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that corrects the transmit chains."""

from collections.abc import Sequence

from .._kernels import Corrector
from ..ndarrays import Complex
from ..phy.tx.backlog import Backlog
from ..phy.tx.correction import Correction
from .base import Block, living_blocks
from .topology import sole_feeder
from .transmitter import transmitter


class corrector(Block):
    """N channels in and out. It acts on the samples, so on beams and AN alike.

    A Transmitter can correct at next to no cost, inside its matrix and its pulses. So if one feeds
    this block and nothing else, it writes no samples. It passes its symbols through a `Backlog`,
    and this block runs its modulator, straight into the outputs. The items between the two blocks
    then only carry the tags and set the pace.
    """

    def __init__(self, correction: Correction, samp_rate: float) -> None:
        channels = len(correction.gains)
        super().__init__("dmsec_corrector", channels, channels, samp_rate)
        self._correction = correction
        self._kernel = Corrector(correction.gains, correction.filters().tolist())
        self._backlog: Backlog | None = None
        self.clipped = 0

    def start(self) -> bool:
        # Every start has empty buffers, even after `unlock`, so no earlier promise is left.
        sources = [each for each in living_blocks() if isinstance(each, transmitter)]
        source = sole_feeder(self, len(self._correction.gains), sources)
        self._backlog = source._defer(self._correction) if source else None
        self.set_output_multiple(self._backlog.sps if self._backlog else 1)
        return super().start()

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        count = min(len(inputs[0]), len(outputs[0]))
        if self._backlog:
            count, clipped = self._backlog.make(outputs, count)
        else:
            clipped = self._kernel.process([stream[:count] for stream in inputs], outputs)
        self.clipped += clipped
        self.consume_each(count)
        return count
