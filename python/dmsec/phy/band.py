# SPDX-License-Identifier: GPL-3.0-or-later
"""A band about the carrier, described as a waveform so that the receiver's tools can read it."""

import math
from dataclasses import dataclass

from ..scenario import Waveform
from .framing import frame
from .resampler import SampledWaveform

ROLLOFF = 0.125
# The filter's band then ends at 95 % of the sample rate, before anything aliases.
_MOST_SYMBOL_RATE = 0.84


@dataclass(frozen=True)
class Band:
    """The samples are read through the matched filter of a stand-in waveform that fills the band.

    What was sent and what was heard both pass that filter, so its shape drops out of the channel.

    Attributes:
        width: In Hz.
        samp_rate: The array's sample rate in Hz.
        lowest_rate: The lowest sample rate among the receivers.
    """

    width: float
    samp_rate: float
    lowest_rate: float = math.inf

    @property
    def period(self) -> int:
        """The array's samples in one frame of the stand-in waveform."""
        symbol_rate = min(self.width, _MOST_SYMBOL_RATE * min(self.samp_rate, self.lowest_rate))
        return math.ceil(round(frame.SYMBOLS * self.samp_rate / symbol_rate, 3))

    @property
    def symbol_rate(self) -> float:
        """The stand-in's symbol rate, which is about the width."""
        return self.samp_rate * frame.SYMBOLS / self.period

    @property
    def sps(self) -> float:
        """The array's samples in a symbol."""
        return self.period / frame.SYMBOLS

    def waveform(self, sps: float) -> Waveform:
        """Return the stand-in at so many samples a symbol. Only snapshots take a fraction."""
        return SampledWaveform(sps * self.symbol_rate, sps, ROLLOFF)  # type: ignore[arg-type]
