# SPDX-License-Identifier: GPL-3.0-or-later
"""The newest samples of one receiver, in a ring of a fixed size."""

import math
import threading
from typing import NamedTuple

import numpy as np

from ..._kernels import peak
from ...ndarrays import Complex
from ...scenario import Waveform
from ..framing import frame
from ..resampler import Resampler
from ..rx import tones
from ..rx.front_end import Carrier, FrontEnd
from .sent import interval_of

# The filters need this many symbols on each side of a frame.
MARGIN = 64
# A larger value is no sample, and a frame's energy would overflow with it.
_LARGEST = 1e12


class Window(NamedTuple):
    """Some of the samples, in a `front` end whose position 0 is the stream's position `origin`."""

    front: FrontEnd
    origin: float
    keeps_tones: bool = False

    def read(
        self, start: float, step: float, carrier: Carrier, count: int = frame.SYMBOLS
    ) -> Complex:
        """Return the matched filter's output at two points a symbol. DC counts as a tone."""
        rows = self.front.read(start - self.origin, step, count, carrier, 2, keeps_level=True)
        if not self.keeps_tones:
            tones.cancel(rows)
        return rows.T.ravel()


class HeardHistory:
    """One thread adds samples, and one other thread takes windows.

    Args:
        waveform: The transmitter's waveform.
        samp_rate: The samples' rate in Hz, if it is not the waveform's.
        name: What to call that rate in an error.
        interval: The symbols from one snapshot to the next, if it is not a tracker's.

    Attributes:
        count: How many samples have been added.
        stretch: So many symbols always hold one whole snapshot.
    """

    def __init__(
        self,
        waveform: Waveform,
        samp_rate: float | None,
        name: str = "samp_rate",
        interval: int | None = None,
    ) -> None:
        self._resampler = Resampler(waveform, samp_rate, name)
        self._sps = (samp_rate or waveform.samp_rate) / waveform.symbol_rate
        self.stretch = (interval or interval_of(waveform)) + frame.SYMBOLS + 4 * MARGIN
        self._ring: Complex = np.zeros(math.ceil(2 * self.stretch * self._sps), np.complex64)
        self._lock = threading.Lock()
        self.count = 0

    @property
    def end(self) -> float:
        """The position just past the newest sample."""
        return self.count / self._sps

    def samples_in(self, symbols: float) -> int:
        """Return how many whole samples last as long as so many symbols."""
        return math.floor(symbols * self._sps)

    def add(self, samples: Complex) -> None:
        """Take the next samples."""
        size, kept = len(self._ring), samples[-len(self._ring) :]
        with self._lock:
            self.count += len(samples)
            first = (self.count - len(kept)) % size
            self._ring[first : first + len(kept)] = kept[: size - first]
            self._ring[: max(first + len(kept) - size, 0)] = kept[size - first :]

    def window(self, start: float, stop: float) -> Window:
        """Return what is left of the samples between two positions."""
        size = len(self._ring)
        with self._lock:
            first = max(math.floor(start * self._sps), self.count - size, 0)
            count = max(min(math.ceil(stop * self._sps), self.count) - first, 0)
            part = self._ring[first % size :][:count]
            samples = np.concatenate([part, self._ring[: count - len(part)]])
        if not peak(samples) < _LARGEST:
            parts = samples.view(np.float32)
            parts[~(np.abs(parts) < _LARGEST)] = 0
        front = FrontEnd(self._resampler.waveform)
        front.append(self._resampler.whole([samples]))
        return Window(front, first / self._sps)

    def newest(self) -> Window:
        """Return the last `stretch` of symbols."""
        end = self.end
        return self.window(end - self.stretch, end)
