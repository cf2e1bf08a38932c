# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's running statistics, in memory that doesn't grow with the draws."""

from typing import Any

import numpy as np
from scipy.special import betaincinv, stdtrit

from ..channels import channel_of
from ..ndarrays import Real
from ..scenario import Scenario
from ..scenario.link_budget import link_gains, stream_snr_db
from .sweep_job import Batch, Job

OUTAGE_SHARE = 0.05
# The outage rate is read from a histogram, to this fraction of the highest possible rate.
_BINS = 2048


class RunningStatistics:
    """Means, variances and a histogram, updated one batch of draws at a time.

    `arrays` is the whole state, and is what a checkpoint holds.
    """

    def __init__(self, job: Job) -> None:
        points = list(job.points())
        users = len(job.scenario.users)
        bers = (len(points), len(job.angles), users)
        self._target_rate = job.target_rate
        snrs = np.array([_highest_snr(job.scenario_at(point)) for point in points])
        self._bin_widths = users * np.log2(1 + snrs) / _BINS
        self.arrays: dict[str, Any] = {
            "draws": np.zeros((), np.int64),
            "rate_means": np.zeros(len(points)),
            "rate_squares": np.zeros(len(points)),
            "ber_means": np.zeros(bers),
            "ber_squares": np.zeros(bers),
            "lowest": np.full(len(points), np.inf),
            "highest": np.zeros(len(points)),
            "histogram": np.zeros((len(points), _BINS), np.uint32),
        }
        # A checkpoint of an earlier release has none of the following, and must still go on.
        means = ["delivered"] * bool(job.scenario.secrecy)
        means += ["user_rate", "eavesdropper_rate"] * (points[0].k_factor is not None)
        for name in means:
            self.arrays |= {f"{name}_{key}": np.zeros(len(points)) for key in ("means", "squares")}
        if job.target_rate is not None:
            self.arrays["outages"] = np.zeros(len(points), np.int64)
        if job.keeps_draws:
            self.arrays["each_draw"] = np.zeros((job.draws, len(points), 3))

    @property
    def draws(self) -> int:
        """How many draws have been added."""
        return int(self.arrays["draws"])

    def add(self, batch: Batch) -> None:
        """Add the next batch. The state changes in one step, so Ctrl-C can't leave half of one."""
        old, rates = self.arrays, batch.rates
        count = len(rates)
        histogram = old["histogram"].copy()
        bins = (rates / self._bin_widths).astype(int).clip(0, _BINS - 1)
        np.add.at(histogram, (np.arange(rates.shape[1]), bins), 1)
        each_draw = {
            "rate": rates,
            "user_rate": batch.user_rates,
            "eavesdropper_rate": batch.eavesdropper_rates,
        }
        new = dict(old)
        for name, values in {**each_draw, "delivered": batch.delivered}.items():
            if values is not None and self.has(name):
                new |= self._merged(name, count, values.mean(axis=0), values.var(axis=0) * count)
        if self._target_rate is not None:
            new["outages"] = old["outages"] + (rates < self._target_rate).sum(axis=0)
        if "each_draw" in old:
            # These rows count only once `draws` has grown, so they can be written in place.
            old["each_draw"][self.draws : self.draws + count] = np.dstack(list(each_draw.values()))
        self.arrays = new | {
            "draws": old["draws"] + count,
            **self._merged("ber", count, batch.ber_sums / count, batch.ber_squares),
            "lowest": np.minimum(old["lowest"], rates.min(axis=0)),
            "highest": np.maximum(old["highest"], rates.max(axis=0)),
            "histogram": histogram,
        }

    def has(self, name: str) -> bool:
        """Return whether this sweep keeps the mean of a quantity."""
        return f"{name}_means" in self.arrays

    def outage_probability(self) -> tuple[Real, Real, Real]:
        """Return the share of draws under the target, and its 95 % Clopper-Pearson interval."""
        below, above = self.arrays["outages"], self.draws - self.arrays["outages"]
        low = np.where(below, betaincinv(np.maximum(below, 1), above + 1, 0.025), 0)
        high = np.where(above, betaincinv(below + 1, np.maximum(above, 1), 0.975), 1)
        return below / self.draws, low, high

    def interval(self, name: str, ceiling: float = np.inf) -> tuple[Real, Real, Real]:
        """Return the mean of a quantity, such as "ber", and its 95 % interval by Student's t."""
        means, draws = self.arrays[f"{name}_means"], self.draws
        errors = np.sqrt(self.arrays[f"{name}_squares"] / (draws - 1) / draws)
        reach = stdtrit(draws - 1, 0.975) * errors
        return means, np.maximum(means - reach, 0), np.minimum(means + reach, ceiling)

    def outage(self) -> Real:
        """The rate that OUTAGE_SHARE of the draws fall short of, for each point."""
        below = self.arrays["histogram"].cumsum(axis=1) < OUTAGE_SHARE * self.draws
        rates = below.sum(axis=1) * self._bin_widths
        return np.clip(rates, self.arrays["lowest"], self.arrays["highest"])

    def _merged(self, name: str, count: int, means: Real, squares: Real) -> dict[str, Real]:
        """Merge a batch by Chan's parallel algorithm, which is accurate for a tiny variance."""
        share = count / (self.draws + count)
        step = means - self.arrays[f"{name}_means"]
        return {
            f"{name}_means": self.arrays[f"{name}_means"] + step * share,
            f"{name}_squares": self.arrays[f"{name}_squares"]
            + squares
            + step**2 * self.draws * share,
        }


def _highest_snr(scenario: Scenario) -> float:
    """Return an SNR that the strongest user seldom exceeds, as a ratio."""
    channel = channel_of(scenario)
    gain = channel.level * link_gains(scenario).max() * (1 if channel.mean is channel else 10)
    strongest = scenario.stream_powers.max() / scenario.stream_power
    return float(10 ** (stream_snr_db(scenario) / 10) * gain * strongest)
