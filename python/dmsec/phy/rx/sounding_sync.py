# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame sync for the sounding: the receiver follows one chain, and so times all the chains."""

from dataclasses import dataclass, replace

import numpy as np

from ...ndarrays import Complex
from ...scenario import Waveform
from ..framing import frame
from ..resampler import Resampler
from ..tx import sounding
from . import tones
from .front_end import Carrier, FrontEnd
from .receiver import ReceivedFrame, Receiver

LEAST_FRAMES = sounding.FRAMES // 2

# Any chain may be dead or in a fade, so several are tried, spread over the array. In a large
# array only the stronger chains stand out from the rest, so at least this share is tried.
_CHAINS_TRIED, _SHARE_TRIED = 4, 0.25


@dataclass(frozen=True)
class FoundSounding:
    """The `frames` of one chain, and a `front` end that holds the whole capture."""

    front: FrontEnd
    frames: list[ReceivedFrame]

    @property
    def waveform(self) -> Waveform:
        """The waveform at the rate to which the capture was resampled."""
        return self.front.waveform

    @property
    def start_seconds(self) -> float:
        """The time from the first sample to the first frame that was found."""
        return self.frames[0].start / self.waveform.symbol_rate

    @property
    def period(self) -> float:
        """A frame's length in the receiver's symbol periods, which shows its clock offset."""
        steps = np.diff([each.start for each in self.frames])
        # Steps of any other length span a missed frame, or lost samples.
        whole = steps[np.abs(steps - frame.SYMBOLS) < 1]
        return float(np.median(whole)) if len(whole) else frame.SYMBOLS

    def read_frames(self) -> Complex:
        """Each frame from the matched filter, at two points a symbol; shape (F, 2 SYMBOLS)."""
        return np.array([self._read(each.start, each.frequency) for each in self.frames])

    def read_grid(self) -> Complex:
        """The whole capture in rows of one frame, in step with the frames; shape (R, 2 SYMBOLS)."""
        first = self.frames[0].start % self.period
        frequency = float(np.median([each.frequency for each in self.frames]))
        starts = np.arange(first - self.period, self.front.end, self.period)
        return np.array([self._read(start, frequency) for start in starts])

    def _read(self, start: float, frequency: float) -> Complex:
        """One frame, with the carrier, DC and tones removed."""
        carrier = Carrier(frequency, self.frames[0].iq_swapped)
        step = self.period / frame.SYMBOLS
        rows = self.front.read(start, step, frame.SYMBOLS, carrier, phases=2, keeps_level=True)
        is_captured = rows != 0
        tones.cancel(rows)
        return (rows * is_captured).T.ravel()


def find_sounding(
    samples: Complex, chains: int, waveform: Waveform, samp_rate: float | None = None
) -> FoundSounding | None:
    """Return the frames of the first chain that can be followed, or None if no chain has two.

    Args:
        samples: One receiver's samples, shape (n,).
        chains: How many chains sounded.
        waveform: The transmitter's waveform.
        samp_rate: The rate of `samples` in Hz, if it is not the waveform's.
    """
    # The sounding is QPSK, whatever the users' streams are.
    resampler = Resampler(replace(waveform, modulation="qpsk"), samp_rate)
    samples = resampler.whole([samples])
    most: list[ReceivedFrame] = []
    tried = min(chains, max(_CHAINS_TRIED, round(_SHARE_TRIED * chains)))
    for chain in np.linspace(0, chains - 1, tried).round():
        receiver = Receiver(resampler.waveform, int(chain))
        most = max(most, receiver.push(samples) + receiver.finish(), key=len)
        if len(most) >= LEAST_FRAMES:
            break
    if len(most) < 2:
        return None
    front = FrontEnd(resampler.waveform)
    front.append(samples)
    return FoundSounding(front, most)
