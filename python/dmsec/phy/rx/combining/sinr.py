# SPDX-License-Identifier: GPL-3.0-or-later
"""An SINR that was measured on known symbols, and its confidence interval."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ....ndarrays import Complex
from .public_symbols import PublicSymbols

# A Gaussian stays within this many standard deviations with a probability of 95 %.
_DEVIATIONS = 1.96
# An estimate is kept between this ratio and its inverse, so that it has a value in dB.
_LEAST_SINR = 1e-12


class SinrEstimate(NamedTuple):
    """The linear `sinr` over this many frames, which held this many known symbols in all."""

    sinr: float
    frames: int
    symbols: float

    @classmethod
    def measure(cls, frames: Sequence[PublicSymbols], heard: Iterable[Complex]) -> "SinrEstimate":
        """Measure on what was `heard` of each frame. Each frame may have its own phase and gain."""
        signal = rest = symbols = 0.0
        for public, values in zip(frames, heard, strict=True):
            powers, count = public.fit(values), 1 / public.variance
            signal, rest = signal + count * powers[0], rest + count * powers[1]
            symbols += count
        return cls(min(max(signal / rest, _LEAST_SINR), 1 / _LEAST_SINR), len(frames), symbols)

    def joined(self, other: "SinrEstimate") -> "SinrEstimate":
        """Return the estimate over both sets of frames.

        As in the receiver's report, the signal's share of the power is averaged over the frames.
        """
        frames = self.frames + other.frames
        rest = sum(each.frames / (1 + each.sinr) for each in (self, other)) / frames
        return SinrEstimate(max(1 / rest - 1, _LEAST_SINR), frames, self.symbols + other.symbols)

    @property
    def decibels(self) -> float:
        """The SINR in dB."""
        return 10 * math.log10(self.sinr)

    @property
    def margin_db(self) -> float:
        """Half the width of the 95 % interval.

        For N symbols in F frames, ln S has the variance (1 + 2 / S + F / (N S²)) / N. The last term
        is the cost of fitting a phase to each frame.
        """
        terms = 1 + 2 / self.sinr + self.frames / (self.symbols * self.sinr**2)
        return _DEVIATIONS * 10 / math.log(10) * math.sqrt(terms / self.symbols)
