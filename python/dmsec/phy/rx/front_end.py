# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's front end: a window on the sample stream, read through the matched filter."""

import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._kernels import peak
from ...ndarrays import Complex
from ...scenario import Waveform
from .. import pulse

Shared = TypeVar("Shared")


class Carrier(NamedTuple):
    """The carrier offset in cycles a symbol, after a swap of I and Q has been undone."""

    frequency: float = 0.0
    iq_swapped: bool = False

    @property
    def position(self) -> float:
        """The signal's frequency in the input, whose spectrum a swap of I and Q mirrors."""
        return -self.frequency if self.iq_swapped else self.frequency

    def moved(self, by: float) -> "Carrier":
        """The carrier `by` cycles a symbol higher."""
        return Carrier(self.frequency + by, self.iq_swapped)


class FrontEnd:
    """Holds recent samples. Positions count symbol periods from the start of the stream.

    The stored samples are never changed. Each read corrects its own stretch of samples from that
    stretch alone, so no result depends on how the stream was cut.
    """

    def __init__(self, waveform: Waveform) -> None:
        self.waveform = waveform
        self._sps = waveform.sps
        self._filter = pulse.matched_filter(waveform)
        self.reach = pulse.span(waveform) / 2 + 2
        # The samples lie in a larger store, up to `_stop`, so that appending seldom moves them.
        self._store: Complex = np.zeros(0, np.complex64)
        self._samples, self._stop = self._store, 0
        self._first = 0
        self._shared: dict[Hashable, Any] = {}
        self.bad_samples = 0
        # A read sees zeros from this position on, even if later samples have already arrived.
        self.horizon = math.inf

    @property
    def end(self) -> float:
        """The position just past the newest sample."""
        return (self._first + len(self._samples)) / self._sps

    def append(self, samples: Complex) -> None:
        """Add samples. A sample that is NaN or infinite is counted and taken as zero."""
        samples = np.ascontiguousarray(samples, np.complex64)
        if not math.isfinite(peak(samples)):
            finite = np.isfinite(samples)
            self.bad_samples += int(np.count_nonzero(~finite))
            samples = np.where(finite, samples, np.complex64(0))
        self._shared.clear()
        held, total = len(self._samples), len(self._samples) + len(samples)
        if self._stop + len(samples) > len(self._store):
            if total + held > len(self._store):
                self._store = np.empty(total + 2 * held, np.complex64)
            self._store[:held], self._stop = self._samples, held
        self._store[self._stop : self._stop + len(samples)] = samples
        self._stop += len(samples)
        self._samples = self._store[self._stop - total : self._stop]

    def forget_before(self, position: float) -> None:
        """Drop the samples that no read from `position` on will need."""
        spent = min(self._index(position - self.reach), len(self._samples))
        self._samples = self._samples[spent:]
        self._first += spent

    def samples(self, start: float, symbols: int) -> Complex:
        """The samples of this many `symbols` from `start` on, or as many as there are."""
        first = self._index(start)
        return self._samples[first : first + symbols * self._sps]

    def read(
        self,
        start: float,
        step: float,
        count: int,
        carrier: Carrier,
        phases: int = 1,
        keeps_level: bool = False,
    ) -> Complex:
        """Return the matched filter's output with the carrier removed, shape (phases, count).

        Each read is scaled by its own peak, so that no input level overflows the later stages.

        Args:
            start: The position of the first output.
            step: Symbol periods from one output of a row to the next.
            count: Outputs in a row.
            carrier: The carrier to remove. Its phase is arbitrary, but the same in all rows.
            phases: Row p is read p / `phases` of a step later than the first.
            keeps_level: Leave out the scaling, so that reads can be compared.
        """
        first = self._index(start - self.reach)
        stop = min(start + step * count + self.reach, self.horizon)
        window = self._samples[first : self._index(stop)]
        output = self._filter.along(
            window,
            start * self._sps - (self._first + first),
            step * self._sps,
            count,
            phases,
            -carrier.position / self._sps,
        )
        if keeps_level:
            output *= np.float32(peak(window))
        return np.conjugate(output, out=output) if carrier.iq_swapped else output

    def shared(self, key: Hashable, make: Callable[[], Shared]) -> Shared:
        """The result of `make`, cached for all the users' receivers until more samples arrive."""
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]

    def _index(self, position: float) -> int:
        return max(0, math.floor(position * self._sps) - self._first)
