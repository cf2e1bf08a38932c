# SPDX-License-Identifier: GPL-3.0-or-later
"""The sent and the heard samples of a band. A much oversampled stream is decimated as it comes."""

import math
from collections.abc import Sequence

from ...errors import InputError, check_number
from ...ndarrays import Complex
from ..band import ROLLOFF, Band
from ..resampler import Resampler
from .heard import HeardHistory
from .sent import SentHistory

# Up to this many samples a symbol, copying a snapshot costs less than filtering every sample.
_MOST_SENT_SPS = 16
# A receiver's carrier may be off by nearly half this many bandwidths.
_MOST_HEARD_SPS = 64


def band_heard_at(width: float, samp_rate: float, rates: Sequence[float | None]) -> Band:
    """Return the band as far as receivers at these sample rates can measure it."""
    lowest = min(check_number("samp_rate", each or samp_rate, 1e-15, 1e15, "Hz") for each in rates)
    if lowest < width * (1 - 1e-9):
        raise InputError(
            f"samp_rate: a receiver at {lowest:.10g} Hz can't hear a band of {width:.10g} Hz"
        )
    return Band(width, samp_rate, lowest)


def check_rate(name: str, samp_rate: float, band: Band) -> None:
    """Refuse a receiver whose sample rate in Hz does not hold the band's matched filter."""
    if samp_rate < (least := (1 + ROLLOFF) * band.symbol_rate):
        raise InputError(
            f"{name}: a receiver at {samp_rate:.10g} Hz can't measure a band of {band.width:.10g} "
            f"Hz, because its filter cuts the edges. It needs {math.ceil(least)} Hz or more"
        )


class SentBand(SentHistory):
    """A SentHistory for the array's samples of any signal in a band."""

    def __init__(self, chains: int, band: Band, interval: int | None = None) -> None:
        is_decimated = band.sps > _MOST_SENT_SPS
        waveform = band.waveform(2 if is_decimated else band.sps)
        super().__init__(chains, waveform, interval)
        self._decimators = [
            Resampler(waveform, band.samp_rate, sps=2) for _ in range(chains * is_decimated)
        ]

    def add(self, channels: Sequence[Complex]) -> None:
        if self._decimators:
            channels = list(map(Resampler.push, self._decimators, channels))
        super().add(channels)


class HeardBand(HeardHistory):
    """A HeardHistory for a band. `samp_rate` is the receiver's, or None for the array's."""

    def __init__(self, band: Band, samp_rate: float | None, interval: int | None = None) -> None:
        rate, waveform = samp_rate or band.samp_rate, band.waveform(2)
        check_rate("samp_rate", rate, band)
        self._decimator = None
        if rate > _MOST_HEARD_SPS * band.symbol_rate:
            self._decimator = Resampler(waveform, rate, sps=_MOST_HEARD_SPS)
            rate = self._decimator.waveform.samp_rate
        super().__init__(waveform, rate, interval=interval)

    def add(self, samples: Complex) -> None:
        super().add(self._decimator.push(samples) if self._decimator else samples)
