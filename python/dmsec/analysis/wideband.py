# SPDX-License-Identifier: GPL-3.0-or-later
"""SINRs of the secret mode's signal over its whole band, with the errors of the chains.

`scenario.secret_signal` explains the signal, and why an antenna's aliases add up as they do here.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..channels import Channel, Sites
from ..channels.band import across_band, band_grid
from ..channels.combiner import best_rows, times, whitened
from ..channels.peaks import nearest_to_zero
from ..ndarrays import Complex, Real
from ..precoding import Precoder
from ..precoding.precoder import adjoint
from ..scenario import Scenario
from ..scenario.secret_signal import secret_signal
from .reception import Reception

# A real array's errors are worse than all of so many draws about once in as many calibrations.
CALIBRATION_DRAWS = 300
# The band is cut into at least this many cells. A cell counts with its worst channel and delays.
_LEAST_CELLS = 32


class Wideband:
    """Bounds what an eavesdropper gets of a precoder's streams.

    Args:
        channel: The true channel. Its scenario gives the waveform and the chains' errors.
        precoder: What is transmitted.
        delay_error: The chains' rms delay error in samples.

    Attributes:
        grid: The F frequencies at which the channel is sampled, in Hz from the carrier.
        band_gain: The factor from a flat channel's narrowband SINR to that of the secret signal.
        stream_density: The highest power density of a stream, summed over its aliases.
        largest_turn: The largest length in radians of φ, the N phase errors that the delays cause.
    """

    def __init__(self, channel: Channel, precoder: Precoder, delay_error: float) -> None:
        waveform = channel.scenario.waveform
        self.channel, self._scenario, self.precoder = channel, channel.scenario, precoder
        self._signal = signal = secret_signal(waveform)
        self.grid = band_grid(channel, signal.reach * waveform.symbol_rate)
        # The rms phase error in radians that the delays cause a symbol rate from the carrier.
        self._slope = 2 * math.pi * delay_error / waveform.sps
        self._noise_norm = np.linalg.norm(precoder.noise, 2) if precoder.noise.size else 0.0

        steps = len(self.grid) - 1
        cells = steps * math.ceil(_LEAST_CELLS / steps)
        borders = np.linspace(-signal.reach, signal.reach, cells + 1)
        self._step_of_cell = np.arange(cells) * steps // cells
        cell_phases = self._slope * np.maximum(-borders[:-1], borders[1:])
        columns = max(2 * cells, 6 * len(signal.pulse) // waveform.sps)
        frequencies, streams, noise = signal.spectra(columns)
        # Row i says how much each cell's SINR counts at frequency i of the symbol stream.
        self._weights = np.zeros((columns, cells))
        cell_of = np.searchsorted(borders[1:-1], frequencies)
        np.add.at(self._weights, (np.arange(columns), cell_of), streams / noise)
        self._highest_noise = noise.max()
        self.band_gain = float(self._weights.sum(axis=1).max())
        self.stream_density = float(streams.sum(axis=0).max())
        self._turns = math.sqrt(len(precoder.beams)) * cell_phases[:, None]
        self.largest_turn = float(self._turns.max())

    def highest(self, sites: Sites, noise_power: float) -> Real:
        """Return a bound on each stream's SINR at each place: linear, shape (A, K).

        The antenna has cancelled the other streams. The bound holds for any equaliser, at every
        frequency, and for all delay errors whose rms is at most `delay_error`. It is the worst
        of the draws of phase and gain errors wherever that could be a stream's highest.
        """
        # A noise-free antenna's formula holds if thermal noise is shaped like the AN, and no more.
        thermal = noise_power / self._highest_noise
        parts = across_band(self.channel, sites, self.grid)
        return np.concatenate([self._highest_of_draws(rows, thermal) for rows in parts])

    def combining(self, rows: Complex, noise_power: float) -> Real:
        """Return the same bound for A eavesdroppers with M antennas each, shape (A, K).

        `rows` has the shape (F, A, M, N), and already includes any errors of phase and gain.
        """
        thermal = noise_power / self._highest_noise
        if rows.shape[2] == 1:
            return self._bound(rows[:, :, 0], thermal)
        return self._combined_bound(rows, thermal)

    def lowest(self, sites: Sites, user: int, noise_power: float) -> float:
        """Return a stream's lowest SINR at these places, after a zero-forcing equaliser."""
        signal, precoder = self._signal, self.precoder
        edge = 1.001 * signal.edge * self._scenario.waveform.symbol_rate
        beams, noise = precoder.beams, precoder.noise * math.sqrt(signal.matched_noise)
        # The band is about a symbol rate wide, so its mean squared frequency is 1 / 12.
        stray = self._slope**2 / 12 * np.sum(np.abs(precoder.matrix) ** 2, axis=1)
        lowest = math.inf
        for rows in across_band(self.channel, sites, self.grid[np.abs(self.grid) <= edge]):
            floor = noise_power + np.abs(rows) ** 2 @ stray
            for chains in (1, *self.draws):
                heard = Reception.of(rows * chains, beams, noise, floor)
                inverse = 1 / np.maximum(heard.sinr()[..., user], 1e-30)
                lowest = min(lowest, 1 / inverse.mean(axis=0).max())
        return lowest

    def _highest_of_draws(self, rows: Complex, thermal: float) -> Real:
        highest = self._bound(rows, thermal)
        for chains, rough in self._rough_bounds(rows, thermal):
            if (may_lead := (rough > highest.max(axis=0)).any(axis=1)).any():
                drawn = self._bound(rows[:, may_lead] * chains, thermal)
                highest[may_lead] = np.maximum(highest[may_lead], drawn)
        return highest

    def _bound(self, rows: Complex, thermal: float) -> Real:
        """For rows across the band, shape (F, A, N). Delays multiply element n by exp(jφₙ)."""
        turns = self._turns
        gains = self._strongest_gains(rows, turns[..., None])
        heard = rows @ self.precoder.noise
        noises = nearest_to_zero(heard[:-1], heard[1:])[1][self._step_of_cell]
        # By the Cauchy-Schwarz inequality, the delays move hᴴ T by at most ‖φ‖ max|hₙ| ‖T‖₂.
        noises -= turns * np.abs(rows).max(axis=(0, 2)) * self._noise_norm
        return np.tensordot(self._weights, _ratio(gains, noises, thermal), 1).max(axis=0)

    def _combined_bound(self, rows: Complex, thermal: float) -> Real:
        """Bound the SINR S = ‖U v‖² of `combiner.whitened` for all delay errors.

        S is the least ‖w‖² for which the AN vector T w looks like the beam v to all the antennas.
        The rest r = v - T w is then hidden from them, until the delays turn it by φ. With uₙ as
        the length of column n of U, and tₙ as that of row n of T,

            √S(φ) ≤ √S + ‖φ‖ ‖u ∘ r‖ / (1 - ‖φ‖ ‖u ∘ t‖)
        """
        beams, noise = self.precoder.beams, self.precoder.noise
        white, _ = whitened(rows, noise, thermal)
        (nominal, matched), sizes = best_rows(white, beams), np.sum(np.abs(white) ** 2, axis=2)
        rests = beams.T - times(matched, noise @ adjoint(noise)).conj()
        terms = (
            nominal,
            np.sum(sizes[..., None, :] * np.abs(rests) ** 2, axis=-1),
            sizes @ np.sum(np.abs(noise) ** 2, axis=1, keepdims=True),
        )
        exact, revealed, lost = (
            np.sqrt(np.maximum(each[:-1], each[1:]))[self._step_of_cell] for each in terms
        )
        turns = self._turns[..., None]
        sinrs = (exact + turns * revealed / np.maximum(1 - turns * lost, 1e-6)) ** 2
        return np.tensordot(self._weights, sinrs, 1).max(axis=0)

    def _strongest_gains(self, rows: Complex, turns: Real) -> Real:
        """Bound |hᴴ v| in each cell, where ‖φ‖ is at most `turns`: shape (cells, A, K).

        Let c hold the N terms of g = hᴴ v. The delays add j Σ cₙ φₙ to g, and a rest of at most
        ‖c‖ ‖φ‖² / 2. By the Cauchy-Schwarz inequality,

            |g + j Σ cₙ φₙ|² ≤ |g|² + 2 ‖φ‖ ‖Im(c g*)‖ + ‖φ‖² ‖c‖²
        """
        beams = self.precoder.beams
        gains, spread = rows @ beams, np.abs(rows) ** 2 @ np.abs(beams) ** 2
        power = np.abs(gains) ** 2
        across = np.sqrt(
            np.abs(power * spread - (gains.conj() ** 2 * (rows**2 @ beams**2)).real) / 2
        )
        # The size of a gain that is linear in frequency is highest at one end of a step.
        power, across, spread = (
            np.maximum(each[:-1], each[1:])[self._step_of_cell] for each in (power, across, spread)
        )
        rest = turns**2 * np.sqrt(spread) / 2
        return np.sqrt(power + 2 * turns * across + turns**2 * spread) + rest

    def _rough_bounds(self, rows: Complex, thermal: float) -> Iterator[tuple[Complex, Real]]:
        """Yield each draw, with a looser bound than `_bound` that needs only the carrier's rows."""
        if not len(self.draws):
            return
        beams, noise, carrier = self.precoder.beams, self.precoder.noise, rows[len(rows) // 2]
        turn = self.largest_turn
        change = np.linalg.norm(rows - carrier, axis=2).max(axis=0)
        change += (turn + turn**2 / 2) * np.abs(rows).max(axis=(0, 2))
        for chains in self.draws:
            drawn, most = carrier * chains, change * np.abs(chains).max()
            gains = np.abs(drawn @ beams) + np.outer(most, np.linalg.norm(beams, axis=0))
            noises = np.linalg.norm(drawn @ noise, axis=1) - most * self._noise_norm
            yield chains, self.band_gain * _ratio(gains, noises, thermal)

    @cached_property
    def draws(self) -> Complex:
        """The chains' complex gains in each draw of their errors, shape (D, N). They never vary."""
        scenario = self._scenario
        count = CALIBRATION_DRAWS if scenario.phase_error or scenario.gain_error_db else 0
        return drawn_chains(scenario, np.random.default_rng(0), count)


def drawn_chains(scenario: Scenario, generator: np.random.Generator, count: int) -> Complex:
    """Return the chains' complex gains with random errors, shape (count, N)."""
    levels, phases = generator.standard_normal((count, 2, scenario.array.elements)).swapaxes(0, 1)
    gains = 10 ** (scenario.gain_error_db / 20 * levels)
    return gains * np.exp(1j * np.radians(scenario.phase_error) * phases)


def _ratio(gains: Real, noises: Real, thermal: float) -> Real:
    """The SINRs from amplitudes of the streams, shape (..., K), and of the AN, shape (...)."""
    return gains**2 / (np.maximum(noises, 0) ** 2 + thermal)[..., None]
