# SPDX-License-Identifier: GPL-3.0-or-later
"""What an eavesdropper can get when the chains' gains and phases are unknown.

A tracker measures each user's channel h and the chains c only as their product. It therefore
serves the users without knowing where the beams point. An eavesdropper with the row e hears the
precoder W through e ∘ c. So the plan takes the outage SINR for the worst c that a search finds, and
then holds however the chains drift and wherever the users go.

The search runs over the phases, for two sets of gains. In the first, all gains are equal. In the
second, each gain is as high or low as the users hear that chain, within `gain_spread_db`. A chain
that the users hardly hear may be dead and waste artificial noise, so its gain has no lower limit.
"""

from dataclasses import replace

import numpy as np

from ..arrays.base import unit_rows
from ..channels import channel_of
from ..channels.band import band_grid
from ..channels.combiner import best_rows, whitened
from ..channels.population import Series
from ..errors import InputError
from ..ndarrays import Complex, Real
from ..precoding import Precoder
from ..scenario import Scenario
from ..scenario.secrecy import Secrecy
from ..scenario.secret_signal import secret_signal
from .outage import sample_for
from .outsiders import least_noise
from .wideband import Wideband
from .worst_case import secrecy_of

# The plan keeps all its positions in memory, and scores them for every new design.
_LEAST_OUTAGE = 0.001
# Each start turns one position's row onto a user's. The starts are scored on the first rows.
_STARTS, _ROWS_FOR_STARTS = 48, 2000
_CLIMBERS, _CLIMBS = 3, 5
# A climb follows this many times as many positions as may exceed the plan. The bound across the
# band is computed for as many.
_TAIL = 4
# The chains' gains are taken to differ by at least this rms, and a chain may be dead below this.
_LEAST_GAIN_ERROR_DB, _DEAD_DB = 0.5, -12


def check_trackable(secrecy: Secrecy) -> None:
    """Refuse a `secrecy` that needs to know where the beams point."""
    if secrecy.names_places:
        raise InputError(
            f"secrecy.{'places' if secrecy.guard is None else 'guard'}: a tracked array does not "
            "know where its beams point, so it cannot keep out directions or places. Use "
            "secrecy.outage with a room or a survey, or secrecy.listener_sinr_db"
        )
    if secrecy.outage and secrecy.outage < _LEAST_OUTAGE:
        raise InputError(
            f"secrecy.outage: with a tracker, give {100 * _LEAST_OUTAGE:g} % or more. A smaller "
            "share takes too long to plan for each new design"
        )


def gain_spread_db(scenario: Scenario) -> float:
    """Return how far a working chain's gain may be from the mean: two standard deviations."""
    return 2 * max(scenario.gain_error_db, _LEAST_GAIN_ERROR_DB)


def anywhere(scenario: Scenario) -> Scenario:
    """Return the scenario in which every position counts, because the users may be anywhere."""
    secrecy = secrecy_of(scenario)
    keep_out = 0.0 if secrecy.outage and scenario.room else None
    return replace(scenario, secrecy=replace(secrecy, keep_out=keep_out))


class UnknownChains:
    """Holds the positions of a scenario's `secrecy.outage`, and scores designs on them."""

    def __init__(self, scenario: Scenario) -> None:
        secrecy = secrecy_of(scenario)
        assert secrecy.outage
        assert isinstance(secrecy.antennas, int)
        self._channel, self._antennas = channel_of(anywhere(scenario)), secrecy.antennas
        population, waveform = self._channel.population(), scenario.waveform
        count, self._rank = sample_for(population, secrecy.outage, self._antennas)
        self._delay_error, self._samp_rate = secrecy.delay_error_for(waveform), waveform.samp_rate
        self._spread = 10 ** (gain_spread_db(scenario) / 20)
        self._noise_power = least_noise(self._channel)
        grid = band_grid(self._channel, secret_signal(waveform).reach * waveform.symbol_rate)
        batches = population.take(Series.PLAN, count, self._antennas, grid)
        # The positions' rows across the band, shape (F, A, M, N), and one antenna's at the carrier.
        self._rows = np.concatenate([each.rows.astype(np.complex64) for each in batches], axis=1)
        self._shapes = unit_rows(self._rows[len(grid) // 2, :, 0])

    def sinrs(self, precoder: Precoder, users: Complex, delays: Real) -> Real:
        """Return each stream's linear SINR, shape (K,), which all but the outage stay under.

        Args:
            precoder: A design of the power 1.
            users: The measured rows that it was designed for, shape (K, N).
            delays: The chains' measured delays in samples, shape (N,). `secrecy.delay_error`
                is allowed for on top of them.
        """
        band = Wideband(self._channel, precoder, self._delay_error)
        turns = np.exp(-2j * np.pi * np.outer(band.grid / self._samp_rate, delays))
        # A position counts if it exceeds the plan of any stream, so the streams share one score.
        powers = np.sum(np.abs(precoder.beams) ** 2, axis=0) + 1e-30
        scaled = Precoder(precoder.beams * np.sqrt(powers.min() / powers), precoder.noise)
        levels = np.sqrt(np.mean(np.abs(unit_rows(users)) ** 2, axis=0) * users.shape[1])
        least = np.where(levels < 10 ** (_DEAD_DB / 20), 0, 1 / self._spread)
        highest = 0.0
        for gains in (np.ones_like(levels), levels.clip(least, self._spread)):
            chains = turns * gains * self._worst_phases(scaled, gains, users)
            rows = self._tail(chains, scaled)
            scores = (band.combining(rows, self._noise_power) / powers).max(axis=1)
            highest = max(highest, np.sort(scores)[-self._rank])
        return highest * powers

    def _worst_phases(self, precoder: Precoder, gains: Real, users: Complex) -> Complex:
        """The phasors that give the highest outage SINR at the carrier, with one antenna."""
        shapes, few = self._shapes, self._shapes[:_ROWS_FOR_STARTS]
        matrix, streams = (gains[:, None] * precoder.matrix).astype(np.complex64), len(users)
        starts = np.exp(1j * np.angle(users[:, None] * shapes[:_STARTS].conj())).reshape(
            -1, len(gains)
        )
        rank = max(_TAIL * self._rank * len(few) // len(shapes) // 2, 1)
        scores = [_kth(_ratios(few, each, matrix, streams).max(axis=0), rank) for each in starts]
        best, worst = 0.0, starts[0]
        for phasors in starts[np.argsort(scores)[-_CLIMBERS:]]:
            for _ in range(_CLIMBS):
                ratios = _ratios(shapes, phasors, matrix, streams)
                if (score := _kth(ratios.max(axis=0), self._rank)) > best:
                    best, worst = score, phasors
                phasors = _climbed(shapes, phasors, matrix, ratios, _TAIL * self._rank // 2)
        return worst

    def _tail(self, chains: Complex, precoder: Precoder) -> Complex:
        """The rows with the highest narrowband SINRs, through chains of shape (F, N)."""
        rows, streams, carrier = self._rows, precoder.beams.shape[1], len(chains) // 2
        if self._antennas == 1:
            pairs = zip(rows[:, :, 0], chains, strict=True)
            scores = np.max(
                [_ratios(*each, precoder.matrix, streams) for each in pairs], axis=(0, 1)
            )
        else:
            white, _ = whitened(rows[carrier] * chains[carrier], precoder.noise, self._noise_power)
            scores = best_rows(white, precoder.beams)[0].max(axis=-1)
        return rows[:, np.argsort(scores)[-_TAIL * self._rank :]] * chains[:, None, None]


def _ratios(rows: Complex, phasors: Complex, matrix: Complex, streams: int) -> Real:
    """Each stream's power over the artificial noise's, at each of A rows: shape (K, A)."""
    heard = (phasors[:, None] * matrix).astype(np.complex64).T @ rows.T
    powers = heard.real**2 + heard.imag**2
    return powers[:streams] / (powers[streams:].sum(axis=0) + np.float32(1e-20))


def _kth(values: Real, rank: int) -> float:
    """The `rank`-th highest value."""
    index = max(len(values) - rank, 0)
    return float(np.partition(values, index)[index])


def _climbed(rows: Complex, phasors: Complex, matrix: Complex, ratios: Real, count: int) -> Complex:
    """Phasors that raise the SINRs of the `count` best rows, by Dinkelbach's method.

    For those rows, Σ (stream's power - λ AN's power) is a quadratic form in the phasors, where λ is
    the lowest of their SINRs. Projected power iteration finds a maximum of that form.
    """
    scores, streams = ratios.max(axis=0), len(ratios)
    least = _kth(scores, count)
    chosen = np.flatnonzero(scores >= least)
    wanted = rows[chosen] * matrix.T[ratios[:, chosen].argmax(axis=0)]
    noise = (rows[chosen].conj().T @ rows[chosen]) * (
        matrix[:, streams:].conj() @ matrix[:, streams:].T
    )
    form = wanted.conj().T @ wanted - least * noise
    form -= np.linalg.eigvalsh(form)[0] * np.eye(len(form))
    for _ in range(20):
        phasors = np.exp(1j * np.angle(form @ phasors))
    return phasors
