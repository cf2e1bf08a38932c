# SPDX-License-Identifier: GPL-3.0-or-later
"""Snapshots of what the array sent. Keeping every sample would cost too much memory and time."""

import math
from collections import deque
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._kernels import peak
from ...ndarrays import Complex
from ...scenario import Waveform
from .. import pulse
from ..framing import frame
from ..rx.impulse_response import POINTS, Known

# A snapshot is taken this often, and is kept for this long unless its memory exceeds _MOST_VALUES.
INTERVAL_SECONDS, MOST_LAG_SECONDS = 0.1, 4.0
_MOST_VALUES, _FEWEST_SNAPSHOTS = 1 << 24, 4
# A snapshot goes on for this many symbols into the next frame, which shows whether frames repeat.
_OVERLAP = frame.HEADER.stop
# A response is fitted at these points. They hold the chains' delays and a receiver's filter.
LAGS = np.arange(-4, 5)
# A direction with less than this share of the strongest one's power counts as not excited.
_LEAST_SHARE = 1e-5
# The fit takes a frame to repeat, so both its ends are faded out, after the filters have settled.
_RAMP = np.pad(np.sin(np.linspace(0, np.pi / 2, 96)) ** 2, (32, 0))
TAPER = np.concatenate([_RAMP, np.ones(POINTS - 2 * len(_RAMP)), _RAMP[::-1]]).astype(np.float32)


class Snapshot:
    """One frame of the N chains' samples, from `position` on. Its properties are made on demand."""

    SYMBOLS = frame.SYMBOLS + _OVERLAP

    def __init__(self, position: int, samples: Complex, waveform: Waveform) -> None:
        self.position, self._samples, self._waveform = position, samples, waveform
        self.sps = waveform.sps

    @staticmethod
    def length(waveform: Waveform) -> int:
        """The samples of each chain that a snapshot needs."""
        return math.ceil(Snapshot.SYMBOLS * waveform.sps)

    @cached_property
    def is_usable(self) -> bool:
        """Whether it is finite, and not silent."""
        return 0 < peak(self._samples.ravel()) < math.inf

    @cached_property
    def repeats(self) -> bool:
        """Whether every frame is the same, as in a sounding."""
        period = round(frame.SYMBOLS * self._waveform.sps)
        start, again = np.split(self._samples, [period], axis=1)
        return bool(np.abs(start[:, : again.shape[1]] - again).max() < 1e-3 * np.abs(again).max())

    @cached_property
    def points(self) -> Complex:
        """The tapered output of the matched filter at two points a symbol, shape (N, POINTS)."""
        matched, sps = pulse.matched_filter(self._waveform), self._waveform.sps
        rows = [
            matched.along(each, 0, sps, frame.SYMBOLS, 2, 0).T.ravel() * np.float32(peak(each))
            for each in self._samples
        ]
        return np.array(rows) * TAPER

    @cached_property
    def gram(self) -> Complex:
        """X Xᴴ for the `points` X, shape (N, N)."""
        return (self.points @ self.points.conj().T).astype(complex)

    @cached_property
    def whitener(self) -> Complex:
        """Turns `points` into r orthonormal rows, one for each excited direction."""
        powers, directions = np.linalg.eigh(self.gram)
        excited = powers > _LEAST_SHARE * powers[-1]
        return (directions[:, excited] / np.sqrt(powers[excited])).conj().T.astype(np.complex64)

    @cached_property
    def known(self) -> Known:
        """The `points` as the fit takes them."""
        return Known.of(self.points, LAGS)

    def parts(self, heard: Complex) -> Complex:
        """Return the r coordinates of `heard`, shape (POINTS,), along the orthonormal rows."""
        return (self.whitener @ (self.points @ heard.conj())).conj()

    def flat_model(self, heard: Complex) -> Complex:
        """Return the part of `heard` that a gain for each chain explains."""
        return self.parts(heard) @ self.whitener @ self.points


def interval_of(waveform: Waveform) -> int:
    """Return the symbols from one snapshot to the next. They are whole frames."""
    return max(round(INTERVAL_SECONDS * waveform.symbol_rate / frame.SYMBOLS), 2) * frame.SYMBOLS


class SentHistory:
    """One thread adds the array's samples, and any thread may read the snapshots.

    The `interval` between snapshots is in symbols, and is at least two frames.
    """

    def __init__(self, chains: int, waveform: Waveform, interval: int | None = None) -> None:
        self._waveform, self._shape = waveform, (chains, Snapshot.length(waveform))
        self._interval = interval or interval_of(waveform)
        wanted = math.ceil(MOST_LAG_SECONDS * waveform.symbol_rate / self._interval)
        count = max(min(wanted, _MOST_VALUES // math.prod(self._shape)), _FEWEST_SNAPSHOTS)
        self._snapshots: deque[Snapshot] = deque(maxlen=count)
        self._count, self._next = 0, 0
        self._filling: Complex = np.empty(self._shape, np.complex64)

    @property
    def seconds(self) -> float:
        """How long the array has sent for."""
        return self._count / self._waveform.samp_rate

    @property
    def span_seconds(self) -> float:
        """The longest lag of a receiver that the snapshots cover."""
        return (self._snapshots.maxlen or 0) * self._interval / self._waveform.symbol_rate

    def snapshots(self) -> list[Snapshot]:
        """Return the snapshots, newest first."""
        return list(self._snapshots.copy())[::-1]

    def clear(self) -> None:
        """Free the snapshots, which take most of a tracker's memory."""
        self._snapshots.clear()

    def add(self, channels: Sequence[Complex]) -> None:
        """Take the next samples of the N chains, equally many of each."""
        end = self._count + len(channels[0])
        while (start := round(self._next * self._waveform.sps)) < end:
            first, stop = max(start, self._count), min(start + self._shape[1], end)
            for row, channel in zip(self._filling, channels, strict=True):
                row[first - start : stop - start] = channel[
                    first - self._count : stop - self._count
                ]
            if stop - start < self._shape[1]:
                break
            self._snapshots.append(Snapshot(self._next, self._filling, self._waveform))
            self._filling = np.empty(self._shape, np.complex64)
            self._next += self._interval
        self._count = end
