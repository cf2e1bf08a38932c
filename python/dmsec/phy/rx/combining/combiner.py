# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns several antennas' samples into one stream, with the best SINR for one user.

The combiner knows only the samples and the frames' public symbols. It collects a batch of frames,
and the batch passes through these stages:

1. Removal of clicks and DC offsets, from the copy that is trained on: `cleaning.py`.
2. The search for the frames, unless they continue from the last batch: `search.py`.
3. Synchronisation by turns with training, on the frames that hold the stream: `training.py`.
4. The weights, and their SINR on symbols that did not train them: `weights.py`.
5. A filter for each antenna, which applies the weights to the batch's own samples.

The output keeps the carrier offset, the clock offset and the pulse, so an ordinary receiver reads
it. The filters change only between two frames.
"""

import math

import numpy as np
from scipy.signal import oaconvolve

from ....errors import InputError
from ....ndarrays import Complex
from ....scenario import Waveform
from ... import pulse
from ...framing import frame
from .cleaning import without_clicks, without_dc
from .search import Grid, find_frames
from .sinr import SinrEstimate
from .training import Trained, Trainer
from .weights import REACHES, lags

MOST_ANTENNAS = 32
# A batch has as many frames as fit into this many values, within these limits.
_BATCH_VALUES, _LEAST_FRAMES, _MOST_FRAMES = 1 << 23, 4, 32
# A frame is used even if it seems to lack this many symbols, because its place is an estimate.
_MOST_MISSING = 2


class Combiner:
    """Combines this many `antennas` for one `user` of the transmitter's `users`.

    Sample n of the output belongs to sample n of the input, however the input is cut into pieces.
    The output is silent until the stream has been found.

    Attributes:
        held_out: The SINR over all the batches so far, or None if the stream has not been found.
        optimism: The largest factor by which a batch's training symbols flattered its SINR.
        lags: The most taps that an antenna's filter has had. They are half a symbol apart.
    """

    def __init__(self, waveform: Waveform, antennas: int, user: int, users: int) -> None:
        if antennas > MOST_ANTENNAS:
            raise InputError(f"it takes at most {MOST_ANTENNAS} antennas, not {antennas}")
        self._waveform, self._user, self._users = waveform, user, users
        period = frame.SYMBOLS * waveform.sps
        self._frames = min(max(_BATCH_VALUES // (antennas * period), _LEAST_FRAMES), _MOST_FRAMES)
        # The buffer holds this many samples on each side of those that are to be combined.
        symbols = REACHES[-1] + pulse.span(waveform) + pulse.INTERPOLATOR_TAPS
        self._margin = symbols * waveform.sps
        size = self._frames * period + period // 8 + 2 * self._margin
        self._buffer: Complex = np.zeros((antennas, size), np.complex64)
        self._filled = self._margin
        self._taps: Complex | None = None
        self._last: Trained | None = None
        self.held_out: SinrEstimate | None = None
        self.optimism, self.lags = 1.0, 0

    def push(self, samples: Complex) -> Complex:
        """Take finite samples of shape (antennas, n), and return the output that is ready."""
        outputs = [np.zeros(0, np.complex64)]
        while samples.shape[1]:
            piece, samples = np.hsplit(samples, [self._buffer.shape[1] - self._filled])
            self._buffer[:, self._filled : self._filled + piece.shape[1]] = piece
            self._filled += piece.shape[1]
            if self._filled == self._buffer.shape[1]:
                outputs += self._batch(self._filled - self._margin, is_last=False)
        return np.concatenate(outputs)

    def finish(self) -> Complex:
        """End the stream, and return the rest of the output."""
        outputs = [np.zeros(0, np.complex64)]
        while self._filled > self._margin:
            outputs += self._batch(self._filled, is_last=True)
        return np.concatenate(outputs)

    def _batch(self, end: int, is_last: bool) -> list[Complex]:
        """Train on the buffer, and combine as many of its samples before `end` as are settled."""
        sps = self._waveform.sps
        if not (trained := self._train(end)):
            self._last = None
            # The last quarter stays, because a stream may begin there.
            return [self._emit(end if is_last else end - (end - self._margin) // 4)]
        grid, present, solution = trained
        first, stop = (round(grid.at(index) * sps) for index in (present[0], present[-1] + 1))
        taps = _taps(solution.weights, grid, sps)
        if self._taps is None:
            self._taps = taps
        # A frame's first pulse begins before its first symbol, and needs the new filters too.
        outputs = [self._emit(first - sps // 2)]
        if first > end / 2 and not is_last:
            # The stream begins late, so training is repeated once the batch has filled up.
            self._last = None
            return outputs
        self._taps = taps
        outputs.append(self._emit(min(stop - sps // 2, end) - len(outputs[0])))
        start = grid.at(present[-1] + 1) - sum(map(len, outputs)) / sps
        self._last = trained._replace(grid=grid._replace(start=start))
        self.held_out = (
            self.held_out.joined(solution.held_out) if self.held_out else solution.held_out
        )
        self.optimism = max(self.optimism, solution.optimism)
        self.lags = max(self.lags, len(solution.weights))
        return outputs

    def _train(self, end: int) -> Trained | None:
        if (end - self._margin) / self._waveform.sps < frame.SYMBOLS - _MOST_MISSING:
            return None
        samples = without_dc(without_clicks(self._buffer[:, : self._filled]), self._margin)
        trainer = Trainer(samples, self._waveform, self._user, self._users)
        if self._last and (frames := self._whole_frames(self._last.grid, end)):
            followed = trainer.follow(self._last.grid, frames, self._last.solution, self._frames)
            if followed:
                return followed
        grid = find_frames(samples, self._waveform, self._user, self._users)
        if grid and (frames := self._whole_frames(grid, end)):
            return trainer.acquire(grid, frames)
        return None

    def _whole_frames(self, grid: Grid, end: int) -> range:
        low, high = self._margin / self._waveform.sps, end / self._waveform.sps
        first = math.ceil((low - _MOST_MISSING - grid.start) / grid.length)
        return range(first, math.floor((high + _MOST_MISSING - grid.start) / grid.length))

    def _emit(self, stop: int) -> Complex:
        """Filter the buffer up to the index `stop`, and drop what is no longer needed."""
        count = max(stop - self._margin, 0)
        output = np.zeros(count, np.complex64)
        if count and self._taps is not None:
            half = self._taps.shape[1] // 2
            for row, taps in zip(self._buffer[:, : self._filled], self._taps, strict=True):
                part = row[self._margin - half : stop + half].astype(complex)
                output += oaconvolve(np.pad(part, (0, count + 2 * half - len(part))), taps, "valid")
        self._filled -= count
        for row in self._buffer:
            row[: self._filled] = row[count : count + self._filled]
        return output


def _taps(weights: Complex, grid: Grid, sps: int) -> Complex:
    """The filters that do to the samples what the weights do after the matched filter.

    The result has the shape (antennas, n), with no delay at the middle tap.
    """
    advances = np.array(lags(len(weights))) / 2
    if grid.carrier.iq_swapped:
        weights = weights.conj()
    turned = weights.T * np.exp(-2j * np.pi * grid.carrier.position * advances)
    # With an odd number of samples a symbol, half a symbol lies between two samples.
    half = math.ceil(advances.max() * sps) + pulse.INTERPOLATOR_TAPS // 2
    return turned @ pulse.windowed_sinc(np.arange(-half, half + 1) + sps * advances[:, None])
