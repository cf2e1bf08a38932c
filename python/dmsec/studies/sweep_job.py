# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep computes, in batches that any process can work on alone."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..analysis.reception import Reception, secrecy_sum
from ..arrays import Array, LineArray
from ..arrays.base import MAX_ELEMENTS
from ..channels import channel_of
from ..errors import InputError
from ..ndarrays import Complex, Real
from ..precoding import design_batch
from ..precoding.custom import call_function
from ..scenario import Place, Scenario, place_text
from ..scenario.estimates import estimated_scenario
from .delivered_rate import delivered_rates
from .design_function import PortableFunction

MAX_POINTS = 10_000
MAX_BER_VALUES = 2_000_000

# Draws come in blocks of this many, each from its own generator, whatever the batches are.
_BLOCK = 50
# The most values that any one array of a batch may hold.
_BATCH_VALUES = 1_000_000
# A batch's work is its draws times the elements squared, summed over the points. This much takes
# a few seconds, which is the longest wait for a checkpoint.
_BATCH_WORK = 2_000_000
_REFINED_WORK = 200
# A batch makes at most this many plans for the secret mode.
_SECRET_PLANS = 50


class Point(NamedTuple):
    """One combination of settings. Errors are in degrees: +- for angles, and rms for phase."""

    method: str
    snr_db: float
    an_fraction: float
    elements: int
    angle_error: float
    phase_error: float


@dataclass(frozen=True)
class Job:
    """A scenario, with a tuple of values for each field of Point in `axes`.

    A method's name there stands for a design function if it is in `functions`.
    """

    scenario: Scenario
    axes: tuple[tuple[object, ...], ...]
    angles: tuple[Place, ...]
    draws: int
    hides_eavesdroppers: bool
    seed: int
    has_angle_error: bool = True
    functions: Mapping[str, PortableFunction] = field(default_factory=dict)

    def __post_init__(self) -> None:
        points = math.prod(map(len, self.axes))
        if points > MAX_POINTS or points * self._bers_a_point > MAX_BER_VALUES:
            raise InputError(
                f"the sweep has {points:,} points, with {self._bers_a_point:,} BERs at each. The "
                f"limits are {MAX_POINTS:,} points and {MAX_BER_VALUES:,} BERs in all, so split it"
            )
        for point in self.points():
            self.scenario_at(point)
            self.responses(point.elements)

    @property
    def _bers_a_point(self) -> int:
        return len(self.angles) * len(self.scenario.users)

    @property
    def batch_size(self) -> int:
        """Draws in a batch. It depends on the job alone, so sums are always taken in one order."""
        largest = max(self.points(), key=lambda point: point.elements)
        columns = max(
            largest.elements * len(self.scenario.users),
            len(self.angles),
            len(self.responses(largest.elements)[1]),
        )
        csi_work = channel_of(self.scenario).believed.csi().work
        most = min(
            _BATCH_VALUES / (largest.elements * columns),
            _BATCH_WORK / sum(map(self._work, self.points())) / csi_work,
            _SECRET_PLANS / len(list(self.points())) if self.scenario.secrecy else math.inf,
        )
        return max(size for size in (1, 2, 5, 10, 25, _BLOCK) if size <= max(most, 1))

    def _work(self, point: Point) -> int:
        # A design function may be as slow as `refined`.
        is_slow = point.method == "refined" or point.method in self.functions
        return max(point.elements, 16) ** 2 * (_REFINED_WORK if is_slow else 1)

    def points(self) -> Iterator[Point]:
        """Every combination, with the last axis changing fastest."""
        return map(Point._make, itertools.product(*self.axes))

    def responses(self, elements: int) -> tuple[Complex, Complex, Complex]:
        """Return the true rows of the users, of the eavesdroppers and of `angles`."""
        return _responses(self.scenario, elements, self.angles)

    def scenario_at(self, point: Point) -> Scenario:
        """The true scenario at a point."""
        return replace(
            self.scenario,
            array=resized(self.scenario.array, point.elements),
            method=self.scenario.method if point.method in self.functions else point.method,
            snr_db=point.snr_db,
            an_fraction=point.an_fraction,
            angle_error=point.angle_error if self.has_angle_error else None,
        )


class Batch(NamedTuple):
    """Each draw's secrecy sum-rate, shape (D, points), and BER's sum and squared deviations.

    The last two are over the draws, with shape (points, angles, users).
    """

    rates: Real
    ber_sums: Real
    ber_squares: Real
    # The secret mode's bits a symbol, shape (D, points), if the scenario has `secrecy`.
    delivered: Real | None = None


def resized(array: Array, elements: int) -> Array:
    """The array with this many elements."""
    if elements == array.elements:
        return array
    if not isinstance(array, LineArray):
        raise InputError(
            "elements: only a line given by array.elements can change its size. This array has "
            f"{array.elements}, so leave the list out"
        )
    return replace(array, elements=elements)


# Of a point's settings, only the number of elements changes the channel.
@lru_cache(maxsize=16)
def _responses(
    scenario: Scenario, elements: int, angles: tuple[Place, ...]
) -> tuple[Complex, Complex, Complex]:
    """If no eavesdropper is named, every place outside the users' lobes counts as one."""
    channel = channel_of(replace(scenario, array=resized(scenario.array, elements)))
    if scenario.eavesdroppers:
        eavesdroppers = channel.responses(scenario.eavesdroppers)
    else:
        eavesdroppers = channel.peers(scenario.user_places, is_coarse=True).responses
    if not len(eavesdroppers):
        raise InputError(
            f"eavesdroppers: none are named, and {channel.why_no_peers}, so there is nobody to "
            f"score against. {channel.how_to_add_peers}"
        )
    return channel.responses(scenario.user_places), eavesdroppers, channel.responses(angles)


def run_batch(job: Job, first: int, count: int) -> Batch:
    """Draws `first` to `first + count`, which lie in one block, at every point."""
    users, eavesdroppers = job.scenario.user_places, job.scenario.eavesdroppers
    block, offset = divmod(first, _BLOCK)
    generator = np.random.default_rng([job.seed, block])
    # Errors are drawn at unit scale and scaled at each point, so all points see the same draws.
    phases = generator.standard_normal((_BLOCK, MAX_ELEMENTS))[offset : offset + count]
    errors = generator.uniform(-1, 1, (len(users) + len(eavesdroppers), _BLOCK)).T
    errors = errors[offset : offset + count]
    if job.scenario.angle_distribution == "gaussian":
        # The same quantiles, so that the two distributions share their draws too.
        errors = ndtri(np.maximum((errors + 1) / 2, 2.0**-54))
    levels = generator.standard_normal((_BLOCK, MAX_ELEMENTS))[offset : offset + count]
    gains = 10 ** (job.scenario.gain_error_db / 20 * levels)

    rates, ber_sums, ber_squares, delivered = [], [], [], []
    for point in job.points():
        truth = job.scenario_at(point)
        seen = truth.as_seen(job.hides_eavesdroppers)
        known = len(users) + len(seen.eavesdroppers)
        degrees = point.angle_error * errors[:, :known]
        if point.method in job.functions:
            beams, noise = _call_for_each_draw(job, point, seen, degrees, first)
        else:
            beams, noise = design_batch(seen, degrees)
        rotations = np.exp(1j * np.radians(point.phase_error) * phases)
        chains = (gains * rotations)[:, : point.elements, None]
        at_users, at_eavesdroppers, at_angles = (
            Reception.of(responses, chains * beams, chains * noise, truth.noise_power)
            for responses in job.responses(point.elements)
        )
        rates.append(secrecy_sum(at_users, at_eavesdroppers, truth.streams))
        if truth.secrecy:
            planned = replace(truth, phase_error=min(point.phase_error, 90))
            offsets = point.angle_error * errors
            delivered.append(delivered_rates(planned, offsets, beams, noise, chains))
        bers = at_angles.bers(truth.waveform.constellation)
        ber_sums.append(bers.sum(axis=0))
        ber_squares.append(bers.var(axis=0) * count)
    secret = np.stack(delivered, axis=1) if delivered else None
    return Batch(np.stack(rates, axis=1), np.stack(ber_sums), np.stack(ber_squares), secret)


def _call_for_each_draw(
    job: Job, point: Point, seen: Scenario, angle_errors: Real, first: int
) -> tuple[Complex, Complex]:
    """A design function's beams and AN, with the shapes of `design_batch`."""
    function, precoders = job.functions[point.method].load(), []
    for draw, errors in enumerate(angle_errors, first):
        estimate = estimated_scenario(seen, errors)
        where = (
            f" in draw {draw} of seed {job.seed}, with snr_db {point.snr_db:g}, {point.elements} "
            f"elements and users at {', '.join(map(place_text, estimate.users))}"
        )
        precoders.append(call_function(function, estimate, where))
    width = max(each.noise.shape[1] for each in precoders)
    noise = [np.pad(each.noise, [(0, 0), (0, width - each.noise.shape[1])]) for each in precoders]
    return np.array([each.beams for each in precoders]), np.array(noise)
