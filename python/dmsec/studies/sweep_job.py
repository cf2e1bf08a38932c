# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep computes, in batches that any process can work on alone."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..analysis.reception import stream_rates
from ..arrays import Array, LineArray
from ..channels import channel_of
from ..design import trials
from ..design.allocation import Split, best_split, needs_allocation
from ..errors import InputError
from ..ndarrays import Real
from ..scenario import DesignFunction, Fading, Place, Scenario
from .delivered_rate import delivered_rates
from .design_function import PortableFunction

MAX_POINTS = 10_000
MAX_BER_VALUES = 2_000_000
MAX_KEPT_DRAWS = 1_000_000

# A batch's work is its draws times the elements squared, summed over the points. This much takes
# a few seconds, which is the longest wait for a checkpoint.
_BATCH_WORK = 2_000_000
_REFINED_WORK = 200
# A batch makes at most this many plans for the secret mode.
_SECRET_PLANS = 50


class Point(NamedTuple):
    """One combination of settings. A setting that the sweep does not use is None."""

    method: str
    snr_db: float | None
    an_fraction: float | str
    elements: int
    angle_error: float
    phase_error: float
    total_snr_db: float | None = None
    k_factor: float | None = None
    csi_error_db: float | None = None

    def as_row(self) -> dict[str, Any]:
        """Return the settings that are used."""
        return {name: value for name, value in self._asdict().items() if value is not None}


@dataclass(frozen=True)
class Job:
    """A scenario, with a tuple of values for each field of Point in `axes`.

    A method's name there stands for a design function if it is in `functions`. `splits` holds the
    power allocation of each point that leaves it to `auto`.
    """

    scenario: Scenario
    axes: tuple[tuple[object, ...], ...]
    angles: tuple[Place, ...]
    draws: int
    hides_eavesdroppers: bool
    seed: int
    has_angle_error: bool = True
    functions: Mapping[str, PortableFunction] = field(default_factory=dict)
    target_rate: float | None = None
    keeps_draws: bool = False
    splits: Mapping[Point, Split] = field(default_factory=dict)

    def check(self) -> None:
        """Refuse a sweep that is too large, or that has a point which makes no sense."""
        points, bers = math.prod(map(len, self.axes)), len(self.angles) * len(self.scenario.users)
        if points > MAX_POINTS or points * bers > MAX_BER_VALUES:
            raise InputError(
                f"the sweep has {points:,} points, with {bers:,} BERs at each. The "
                f"limits are {MAX_POINTS:,} points and {MAX_BER_VALUES:,} BERs in all, so split it"
            )
        if self.keeps_draws and points * self.draws > MAX_KEPT_DRAWS:
            raise InputError(
                f"keep_draws: the sweep has {points * self.draws:,} draws over all its points, and "
                f"at most {MAX_KEPT_DRAWS:,} can be kept"
            )
        for point in self.points():
            trials.mean_rows(self.scenario_at(point), self.angles)

    @cached_property
    def batch_size(self) -> int:
        """Draws in a batch. It depends on the job alone, so sums are always taken in one order."""
        points = list(self.points())
        work = sum(map(self._work, points)) * channel_of(self.scenario).csi().work
        plans = _SECRET_PLANS / len(points) if self.scenario.secrecy else math.inf
        largest = self.scenario_at(max(points, key=lambda point: point.elements))
        return trials.batch_size(largest, self.angles, min(_BATCH_WORK / work, plans))

    def _work(self, point: Point) -> int:
        # A design function may be as slow as `refined`.
        is_slow = point.method == "refined" or point.method in self.functions
        return max(point.elements, 16) ** 2 * (_REFINED_WORK if is_slow else 1)

    def points(self) -> Iterator[Point]:
        """Yield every combination, with the last axis changing fastest."""
        return itertools.starmap(Point, itertools.product(*self.axes))

    def function_at(self, point: Point) -> DesignFunction | None:
        """Return the point's design function, if its method is one."""
        return self.functions[point.method].load() if point.method in self.functions else None

    def scenario_at(self, point: Point) -> Scenario:
        """Return the true scenario at a point, with the point's power allocation if it has one."""
        scenario = replace(
            self.scenario,
            array=resized(self.scenario.array, point.elements),
            method=self.scenario.method if point.method in self.functions else point.method,
            snr_db=point.snr_db,
            total_snr_db=point.total_snr_db,
            an_fraction=point.an_fraction,
            angle_error=point.angle_error if self.has_angle_error else None,
            fading=None if point.k_factor is None else Fading(point.k_factor),
            csi_error_db=point.csi_error_db,
        )
        return self.splits[point].applied_to(scenario) if point in self.splits else scenario

    def points_to_allocate(self) -> list[Point]:
        """Return the points that still have `auto` in place of a number."""
        return [point for point in self.points() if needs_allocation(self.scenario_at(point))]


class Batch(NamedTuple):
    """The results of D draws at P points.

    Attributes:
        rates: The secrecy sum-rate, shape (D, P).
        user_rates: The sum of the streams' rates at their users, shape (D, P).
        eavesdropper_rates: The sum of the streams' rates at their best eavesdroppers, shape (D, P).
        ber_sums: The BER's sum over the draws, shape (P, angles, users).
        ber_squares: The sum of its squared deviations from the batch's mean.
        delivered: The secret mode's bits a symbol, shape (D, P), if the scenario has `secrecy`.
    """

    rates: Real
    user_rates: Real
    eavesdropper_rates: Real
    ber_sums: Real
    ber_squares: Real
    delivered: Real | None = None


def resized(array: Array, elements: int) -> Array:
    """Return the array with this many elements."""
    if elements == array.elements:
        return array
    if not isinstance(array, LineArray):
        raise InputError(
            "elements: only a line given by array.elements can change its size. This array has "
            f"{array.elements}, so leave the list out"
        )
    return replace(array, elements=elements)


def allocate(job: Job, point: Point) -> Split:
    """Return the best split of the power at one point."""
    scenario = job.scenario_at(point)
    return best_split(scenario, job.hides_eavesdroppers, job.function_at(point), point.phase_error)


def run_batch(job: Job, first: int, count: int) -> Batch:
    """Return the draws from `first` to `first + count`, which lie in one block, at every point."""
    draws = trials.draw(job.scenario, job.seed, first, count)
    rates: list[Sequence[Real]] = []
    ber_sums, ber_squares, delivered = [], [], []
    for point in job.points():
        truth = job.scenario_at(point)
        seen = truth.as_seen(job.hides_eavesdroppers)
        beams, noise = trials.designs(seen, draws, job.function_at(point))
        chains = draws.chains(point.elements, point.phase_error, truth.gain_error_db)
        rows = trials.true_rows(truth, job.angles, draws)
        users, eavesdroppers, places = trials.receptions(
            truth, rows, chains * beams, chains * noise
        )
        own, leaked = stream_rates(users, eavesdroppers, truth.streams)
        rates.append([each.sum(axis=1) for each in (np.maximum(own - leaked, 0), own, leaked)])
        if truth.secrecy:
            planned = replace(truth, phase_error=min(point.phase_error, 90))
            delivered.append(delivered_rates(planned, draws, rows.users, beams, noise, chains))
        bers = places.bers(truth.waveform.constellation)
        ber_sums.append(bers.sum(axis=0))
        ber_squares.append(bers.var(axis=0) * count)
    secrecy, at_users, overheard = np.stack(rates, axis=2)
    secret = np.stack(delivered, axis=1) if delivered else None
    return Batch(secrecy, at_users, overheard, np.stack(ber_sums), np.stack(ber_squares), secret)
