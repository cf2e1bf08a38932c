# SPDX-License-Identifier: GPL-3.0-or-later
"""Trains the combiner on one batch of samples, by turns with synchronisation.

The weights need each frame's timing and phase, and both show only in the combined signal. Each
round therefore synchronises with the last round's weights, and then trains new weights.

Positions are in symbol periods from the batch's first sample.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....ndarrays import Complex, Indices, Real
from ....scenario import Waveform
from ...framing import frame
from ..carrier_recovery import Layout, align, read_header_alone
from ..front_end import FrontEnd
from ..states import LOCK_STRENGTH
from . import presence
from .public_symbols import PublicSymbols, fixed_symbols, header_symbols
from .search import CLOCK_DEVIATION, Grid
from .sinr import SinrEstimate
from .weights import REACHES, Solution, Training, confined_bases, lag_counts, lags, loaded, solve

# No lower SINR is reported (-17 dB), because other users' symbols can imitate such a weak stream.
LEAST_SINR = 0.02
# Above this SINR (7 dB) every header can be read, and the receiver's carrier recovery is reliable.
_CLEAR_SINR = 5
# Decisions on the payloads fill a short batch up to this many training symbols. They are used if
# the SINR times the points' squared distance exceeds _RELIABLE, where about 1 % of them are wrong.
_ENOUGH_SYMBOLS, _RELIABLE = 4096, 16
# Rounds of training, with no weights to start from and with the last batch's.
_ROUNDS, _FOLLOWING_ROUNDS = 3, 1
# The payloads' covariance has up to this many lags, and is averaged over this many symbols.
_COVARIANCE_LAGS, _COVARIANCE_SYMBOLS = 9, 12_000
# Timing is probed this many symbols to each side, and one step moves it by at most this many.
_PROBE, _MOST_STEP = 0.05, 0.3
# The signal's share of the power falls with a timing error in symbols, with a curvature of 3.6 for
# the default pulse. The curvature is measured, and noise must not bring it below this value.
_LEAST_CURVATURE = 0.5
# The carrier offsets that are tried for pilots, and for preambles alone, in cycles a symbol.
_FINE = np.linspace(-0.002, 0.002, 257)
_COARSE = np.linspace(-0.004, 0.004, 81)
# A frame with this many times the usual error has been hit by a click or a gap.
_OUTLIER = 3


class Trained(NamedTuple):
    """The result of training. `present` lists the frames of the grid that hold the stream."""

    grid: Grid
    present: list[int]
    solution: Solution


class Trainer:
    """Trains on `samples` of shape (antennas, n), for one `user` of this many `users`."""

    def __init__(self, samples: Complex, waveform: Waveform, user: int, users: int) -> None:
        self._user, self._users, self._rolloff = user, users, waveform.rolloff
        self._preamble = fixed_symbols(user, users, False)
        self._fronts = [FrontEnd(waveform) for _ in samples]
        for front, row in zip(self._fronts, samples, strict=True):
            front.append(row)

    def acquire(self, grid: Grid, frames: Sequence[int]) -> Trained | None:
        """Train on these frames of a rough grid, or return None if the stream is not there."""
        return self._train(grid, frames, self._first_weights(grid, frames), _ROUNDS, None)

    def follow(
        self, grid: Grid, frames: Sequence[int], last: Solution, batch: int
    ) -> Trained | None:
        """As `acquire`, from the `last` batch's result. A full batch has `batch` frames."""
        if not (present := self._present(grid, frames, last.weights)):
            return None
        # The last batch makes up for the frames that this batch lacks.
        earlier = last.grams * max(1 - len(present) / batch, 0)
        trained = self._train(grid, frames, last.weights, _FOLLOWING_ROUNDS, earlier)
        # If the SINR has fallen, the channel may have changed, and the old sums would mislead.
        is_kept = trained and trained.solution.held_out.sinr > last.held_out.sinr / 2
        return trained if is_kept else None

    def _train(
        self,
        grid: Grid,
        frames: Sequence[int],
        weights: Complex,
        rounds: int,
        earlier: Complex | None,
    ) -> Trained | None:
        antennas = len(self._fronts)
        for _ in range(rounds):
            if not (present := self._present(grid, frames, weights)):
                return None
            grid = self._retuned(self._retimed(grid, present, weights), present, weights)
            training, confined = self._training(grid, present, weights), []
            heard = (each.output(weights) for each in training)
            if SinrEstimate.measure([each.public for each in training], heard).sinr < _CLEAR_SINR:
                confined = confined_bases(self._covariance(grid, present), antennas, self._rolloff)
            solution = solve(training, antennas, confined, earlier)
            weights = solution.weights
        sinr, count, symbols = solution.held_out
        is_there = sinr > LEAST_SINR and presence.stands_out(sinr * symbols, count)
        return Trained(grid, present, solution) if is_there else None

    def _covariance(self, grid: Grid, frames: Sequence[int]) -> Complex:
        """The covariance of the rows at the start of each payload, shape (D, D)."""
        count = min(_COVARIANCE_LAGS, lag_counts(len(self._fronts))[-1])
        positions = np.arange(frame.SYMBOLS, dtype=np.int32)[frame.PAYLOAD]
        positions = positions[: _COVARIANCE_SYMBOLS // len(frames)]
        rows = (self._rows(grid, index, positions, count) for index in frames)
        return np.mean([each.conj().T @ each for each in rows], axis=0) / len(positions)

    def _first_weights(self, grid: Grid, frames: Sequence[int]) -> Complex:
        """Weights that need no phases: the principal component of the whitened responses."""
        antennas, preamble = len(self._fronts), self._preamble
        covariance = self._covariance(grid, frames)
        count = len(covariance) // antennas
        rows = [self._rows(grid, index, preamble.positions, count) for index in frames]
        responses = np.array([preamble.dual @ each for each in rows])
        # Whitening would blow up a fault that only a preamble has, if the preambles did not count.
        joined = np.vstack(rows)
        share = len(joined) / (len(joined) + _COVARIANCE_SYMBOLS)
        covariance = loaded(
            (1 - share) * covariance + share * joined.conj().T @ joined / len(joined)
        )

        def component(size: int) -> tuple[float, Complex]:
            root = np.linalg.inv(np.linalg.cholesky(covariance[:size, :size])).conj().T
            _, values, vectors = np.linalg.svd(responses[:, :size] @ root, full_matrices=False)
            # Noise alone gives this largest squared singular value.
            chance = (math.sqrt(size) + math.sqrt(len(frames))) ** 2 * preamble.variance
            return values[0] ** 2 - chance, root @ vectors[0].conj()

        options = [component(antennas), component(antennas * count)]
        return max(options, key=lambda each: each[0])[1].reshape(-1, antennas)

    def _present(self, grid: Grid, frames: Sequence[int], weights: Complex) -> list[int]:
        """The frames whose preambles hold the stream."""
        preamble = self._preamble
        signal, rest = np.array(
            [preamble.fit(each) for each in self._heads(grid, frames, weights)]
        ).T
        strengths = signal / (np.abs(signal) + rest) / preamble.variance
        return [frames[index] for index in presence.present(strengths)]

    def _retimed(self, grid: Grid, frames: Sequence[int], weights: Complex) -> Grid:
        """One Newton step for the grid's start and length, on the preambles' correlations."""
        others = self._preamble.columns[:, 1:]
        without_others = np.eye(len(others)) - others @ np.linalg.pinv(others)

        def shares(lateness: float) -> Real:
            moved = grid._replace(start=grid.start + lateness)
            heard = self._heads(moved, frames, weights)
            energies = np.sum(np.abs(heard @ without_others.T) ** 2, axis=1) + 1e-300
            return np.abs(heard @ self._preamble.dual) ** 2 / self._preamble.variance / energies

        early, prompt, late = shares(-_PROBE), shares(0), shares(_PROBE)
        share = float(prompt.mean())
        curvature = float(np.mean(2 * prompt - early - late)) / _PROBE**2
        curvature = max(curvature, _LEAST_CURVATURE * share)
        errors = (late - early) / (2 * _PROBE * curvature)
        # The clock's prior decides the length if there is only one frame.
        information = curvature / max(1 - share, 1e-6) / self._preamble.variance
        prior = 1 / (CLOCK_DEVIATION * frame.SYMBOLS * math.sqrt(information))
        times = np.array(frames) + frame.PREAMBLE.stop / 2 / frame.SYMBOLS
        matrix = np.vstack([np.column_stack([np.ones(len(frames)), times]), [0, prior]])
        targets = [*np.clip(errors, -_MOST_STEP, _MOST_STEP), prior * (frame.SYMBOLS - grid.length)]
        later, longer = np.linalg.lstsq(matrix, np.array(targets), rcond=None)[0]
        return grid._replace(start=grid.start + later, length=grid.length + longer)

    def _retuned(self, grid: Grid, frames: Sequence[int], weights: Complex) -> Grid:
        heard = self._heads(grid, frames, weights)
        offset, _ = _best_offset(self._preamble, heard, _COARSE)
        return grid._replace(carrier=grid.carrier.moved(offset))

    def _training(self, grid: Grid, frames: Sequence[int], weights: Complex) -> list[Training]:
        """Each frame's public symbols and rows, with the carrier's phase removed."""
        powers = np.array([self._preamble.fit(each) for each in self._heads(grid, frames, weights)])
        found = []
        if np.median(powers[:, 0] / powers[:, 1]) > _CLEAR_SINR:
            lacking = _ENOUGH_SYMBOLS // len(frames) - frame.HEADER.stop
            found = [each for k in frames if (each := self._clear_frame(grid, k, weights, lacking))]
        found = found or self._faint_frames(grid, frames, weights)
        errors = [each.public.fit(each.output(weights))[1] for each in found]
        most = _OUTLIER * np.median(errors)
        return [each for each, error in zip(found, errors, strict=True) if error <= most]

    def _clear_frame(
        self, grid: Grid, index: int, weights: Complex, lacking: int
    ) -> Training | None:
        """One frame by the receiver's own carrier recovery, with up to `lacking` decisions."""
        every = np.arange(frame.SYMBOLS, dtype=np.int32)
        fine = self._read(grid, index, frame.SYMBOLS)
        output = _gather(fine, every, len(weights)) @ weights.ravel()
        scale = 1 / (np.abs(output).max() + 1e-300)
        symbols = (output * scale).astype(np.complex64)
        if not (header := read_header_alone(symbols, self._user)):
            return None
        aligned = align(symbols, self._user, Layout.of(header), LOCK_STRENGTH)
        factors, count = scale * aligned.factors.astype(complex), lag_counts(len(fine))[-1]

        def rows(positions: Indices) -> Complex:
            return _gather(fine, positions, count) * factors[positions, None]

        public, decided = header_symbols(self._user, self._users, header), None
        points = header.constellation.points
        distance = np.abs(points[1:] - points[0]).min()
        is_reliable = aligned.sinr * distance**2 > _RELIABLE and not aligned.by_pilots
        if lacking > 0 and is_reliable and not aligned.is_test:
            payload = np.setdiff1d(every, public.positions)[:lacking]
            decided = np.column_stack([aligned.reference[payload], rows(payload)])
        return Training(public, rows(public.positions), decided)

    def _faint_frames(self, grid: Grid, frames: Sequence[int], weights: Complex) -> list[Training]:
        """With no header to read, each frame gets one phase, and all share a carrier offset."""
        public, preamble = fixed_symbols(self._user, self._users, True), self._preamble
        count = lag_counts(len(self._fronts))[-1]
        rows = [self._rows(grid, each, public.positions, count) for each in frames]
        heard = np.array([each[:, : weights.size] @ weights.ravel() for each in rows])
        offset, signal = _best_offset(public, heard, _FINE)
        _, alone = _best_offset(preamble, heard[:, frame.PREAMBLE], np.zeros(1))
        # The pilots are used only if they show as much signal as the preambles. They do not if
        # the frames have none, or if phase noise turns them.
        noise = float(np.mean(np.abs(heard) ** 2)) * preamble.variance
        deviation = math.sqrt(noise * (noise + max(alone, 0)) / len(frames))
        if signal < max(0.6 * alone, 0.95 * alone - 3 * deviation):
            public, offset = preamble, 0.0
        kept = len(public.positions)
        turns = np.exp(-2j * np.pi * offset * public.positions)
        phases = np.exp(-1j * np.angle(heard[:, :kept] @ (turns * public.dual)))
        return [
            Training(public, each[:kept] * (phase * turns[:, None]))
            for each, phase in zip(rows, phases, strict=True)
        ]

    def _heads(self, grid: Grid, frames: Sequence[int], weights: Complex) -> Complex:
        """The combined preamble of each frame, shape (frames, symbols)."""
        rows = (self._rows(grid, each, self._preamble.positions, len(weights)) for each in frames)
        return np.array([each @ weights.ravel() for each in rows])

    def _rows(self, grid: Grid, index: int, positions: Indices, count: int) -> Complex:
        return _gather(self._read(grid, index, int(positions[-1]) + 1), positions, count)

    def _read(self, grid: Grid, index: int, symbols: int) -> Complex:
        """The matched filters at each half symbol of a frame, with the longest reach around it."""
        step, reach = grid.length / frame.SYMBOLS, REACHES[-1]
        start, count = grid.at(index) - reach / 2 * step, symbols + reach + 1
        reads = (each.read(start, step, count, grid.carrier, 2, True) for each in self._fronts)
        return np.array([rows.T.ravel() for rows in reads], complex)


def _gather(fine: Complex, positions: Indices, count: int) -> Complex:
    """The rows of these symbols with `count` lags, from what `Trainer._read` returns."""
    indices = REACHES[-1] + 2 * positions[:, None] + np.array(lags(count))
    return np.ascontiguousarray(fine.T)[indices].reshape(len(positions), -1)


def _best_offset(public: PublicSymbols, heard: Complex, offsets: Real) -> tuple[float, float]:
    """The carrier offset at which the frames `heard` show the most signal power, and that power."""
    turns = np.exp(-2j * np.pi * np.outer(public.positions, offsets))
    powers = np.mean(np.abs((heard * public.dual) @ turns) ** 2, axis=0)
    noise = (np.mean(np.abs(heard) ** 2) - powers.max()) * public.variance
    return float(offsets[powers.argmax()]), float(powers.max() - noise)
