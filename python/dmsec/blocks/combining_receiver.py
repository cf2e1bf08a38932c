# SPDX-License-Identifier: GPL-3.0-or-later
"""The block behind `rx --combine`: a combiner in front of the ordinary Receiver."""

from collections.abc import Sequence

import numpy as np

from ..ndarrays import Complex
from ..phy.framing import frame
from ..phy.resampler import Resampler
from ..phy.rx.combining.channel_faults import ChannelFaults
from ..phy.rx.combining.combiner import Combiner
from ..phy.rx.combining.sinr import SinrEstimate
from ..scenario import Scenario
from .base import Block
from .receiver import receiver


class combining_receiver(Block):
    """Has an input for each antenna, and gives their combination to a Receiver.

    The Receiver is called directly and is not connected, because the combiner holds back a batch
    of frames, and a block can't produce output once its input has ended.

    Args:
        scenario: Gives the waveform and the number of users.
        block: The Receiver, made for the same sample rate. It holds the frames' results.
        antennas: The number of inputs.
        samp_rate: The inputs' sample rate in Hz, if it is not the scenario's.
    """

    def __init__(
        self, scenario: Scenario, block: receiver, antennas: int, samp_rate: float | None
    ) -> None:
        self.combiner = Combiner(
            block.resampler.waveform, antennas, block.user, len(scenario.users)
        )
        super().__init__("dmsec_combining_receiver", antennas, 0, 0)
        self.antennas, self.faults, self._receiver = antennas, ChannelFaults(antennas), block
        self._resamplers = [Resampler(scenario.waveform, samp_rate) for _ in range(antennas)]
        self._samples = 0

    @property
    def is_too_short(self) -> bool:
        """Whether the input so far is shorter than one frame."""
        return self._samples < self._receiver.frame_samples

    def sinr(self) -> SinrEstimate | None:
        """Return the SINR that was reached, or None if the stream was not found.

        The combiner's own estimate works at any SINR, but the receiver's is better in two cases.
        The test sequence is long and trains nothing. And the receiver may remove tones, long
        echoes and a clock offset that the combiner has left.
        """
        own, report = self.combiner.held_out, self._receiver.report()
        # A receiver that locks only on the luckier frames reads too high.
        if not own or report.sinr_db is None or report.frames < own.frames:
            return own
        sinr = 10 ** (report.sinr_db / 10)
        if report.bits >= 2 * frame.PAYLOAD_SYMBOLS * report.frames:
            return SinrEstimate(sinr, report.frames, report.frames * frame.PAYLOAD_SYMBOLS)
        # On data frames the receiver measures on symbols that trained the combiner.
        symbols = report.frames * len(frame.pilots(0))
        other = SinrEstimate(sinr / self.combiner.optimism, report.frames, symbols)
        return other if other.decibels - other.margin_db > own.decibels + own.margin_db else own

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        rows = zip(self._resamplers, self.faults.cleaned(np.array(inputs)), strict=True)
        self._combine([resampler.push(row) for resampler, row in rows])
        self.consume_each(len(inputs[0]))
        return 0

    def finish(self) -> None:
        self._combine([resampler.finish() for resampler in self._resamplers])
        self._receiver.take(self.combiner.finish())
        self._receiver.finish()

    def _combine(self, rows: Sequence[Complex]) -> None:
        self._samples += len(rows[0])
        self._receiver.take(self.combiner.push(np.array(rows)))
