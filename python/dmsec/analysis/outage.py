# SPDX-License-Identifier: GPL-3.0-or-later
"""The SINRs that only a stated share of an eavesdropper's positions exceed.

Take n random positions that the design has not seen. A new position exceeds the k-th highest of
them with the probability k / (n + 1), whatever the channel is. The share of all positions that
exceed it has the distribution Beta(k, n + 1 - k).

A position counts if it exceeds the plan of any stream. So each position gets one score, which is
the highest of its streams' SINRs, each divided by a value that is typical for that stream.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, betaincinv

from ..channels.population import Population, Positions, Series
from ..errors import InputError
from ..ndarrays import Real
from .reception import Reception, decibels
from .wideband import Wideband, drawn_chains

CONFIDENCE = 0.95
# A model is sampled until about this many positions exceed the plan, or the trial.
_EXCEEDING, _EXCEEDING_IN_TRIAL = 100, 30
_FEWEST_POSITIONS = 4000
# A stream's typical SINR is the mean in dB of the highest of some positions.
_TYPICAL_POSITIONS, _TYPICAL_HIGHEST = 2000, 100
# A trial only compares splits of the power, and the best split hardly changes below this outage.
_LEAST_TRIAL_OUTAGE = 0.003


class Sample(NamedTuple):
    """A plan takes the k-th highest of n positions."""

    positions: int
    rank: int

    @property
    def likely_share(self) -> float:
        """The share that exceeds the plan is at most this, with the probability CONFIDENCE."""
        return float(betaincinv(self.rank, self.positions + 1 - self.rank, CONFIDENCE))


def sample_for(population: Population, outage: float, antennas: int) -> Sample:
    """Return n and k. A survey meets the outage on average, and a model with CONFIDENCE."""
    if population.size is None:
        count = max(math.ceil(_EXCEEDING / outage), _FEWEST_POSITIONS)
        chances = bdtr(np.arange(math.ceil(count * outage)), count, outage)
        return Sample(count, int(np.sum(chances <= 1 - CONFIDENCE)))
    count = population.size // antennas
    if rank := math.floor(outage * (count + 1) + 1e-9):
        return Sample(count, rank)
    needed = antennas * (math.ceil(1 / outage - 1e-9) - 1)
    least = f", or raise the outage to {math.ceil(1000 / (count + 1)) / 10:g} %" * (count > 0)
    raise InputError(
        f"secrecy.outage: {100 * outage:g} %{f' against {antennas} antennas' * (antennas > 1)} "
        f"needs a survey of at least {needed} rows, and the channel table has {population.size} "
        "that count. The rows of users and of named eavesdroppers do not count, because they shape "
        f"the design. Rows from one position count once. Measure more positions{least}"
    )


def sinrs_of(
    band: Wideband,
    population: Population,
    series: Series,
    count: int,
    antennas: int,
    noise_power: float,
) -> Iterator[tuple[Positions, Real]]:
    """Yield batches of positions, with a bound on each stream's SINR there: linear, shape (A, K).

    Each position has its own draw of the chains' errors.
    """
    scenario, generator = band.channel.scenario, np.random.default_rng(series)
    for positions in population.take(series, count, antennas, band.grid):
        rows = positions.rows
        if len(band.draws):
            rows = rows * drawn_chains(scenario, generator, rows.shape[1])[:, None]
        yield positions, band.combining(rows, noise_power)


def outage_sinrs(
    band: Wideband,
    population: Population,
    outage: float,
    antennas: int,
    noise_power: float,
    is_trial: bool = False,
) -> Real:
    """Return a linear SINR for each stream, shape (K,), which all but `outage` stay under.

    A trial is quicker, and uses none of the positions of the plan.
    """
    if is_trial:
        share = max(outage, _LEAST_TRIAL_OUTAGE)
        count = max(math.ceil(_EXCEEDING_IN_TRIAL / share), _TYPICAL_POSITIONS)
        series, rank = Series.TRIAL, round(share * count)
    else:
        series, (count, rank) = Series.PLAN, sample_for(population, outage, antennas)
    typical, highest = _typical_sinrs(band, population, noise_power), np.empty(0)
    for _, sinrs in sinrs_of(band, population, series, count, antennas, noise_power):
        highest = np.sort(np.append(highest, (sinrs / typical).max(axis=1)))[-rank:]
    return highest[0] * typical


def _typical_sinrs(band: Wideband, population: Population, noise_power: float) -> Real:
    """These give each stream about the same part of the outage. Any values would be safe."""
    batches = population.take(Series.TRIAL, _TYPICAL_POSITIONS, 1, band.grid)
    rows = np.concatenate([each.rows[len(band.grid) // 2, :, 0] for each in batches])
    heard = Reception.of(rows, band.precoder.beams, band.precoder.noise, noise_power)
    sinrs_db = decibels(np.abs(heard.gains) ** 2 / heard.noise[:, None])
    return 10 ** (np.sort(sinrs_db, axis=0)[-_TYPICAL_HIGHEST:].mean(axis=0) / 10)
