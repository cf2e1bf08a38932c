# SPDX-License-Identifier: GPL-3.0-or-later
"""Power allocation: finds the values for `an_fraction: auto` and `user_power: auto`.

A method's directions depend on the split of the power, and a design function may do anything with
that split. So each candidate is designed and scored in full, by a grid and then a compass search.
"""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from ..analysis.reception import secrecy_sum
from ..analysis.secret_plan import plan_streams
from ..blas import one_blas_thread
from ..channels.draws import own_seeds
from ..errors import DesignWarning
from ..ndarrays import Real
from ..precoding import Precoder
from ..precoding.custom import is_quiet
from ..scenario import DesignFunction, Scenario
from ..scenario.estimates import is_drawn
from ..scenario.power import MOST_AN, is_auto
from ..scenario.radio import Radio
from . import trials

# The search has its own seed, so that a sweep's draws are not those that chose the split.
_SEED = 2017
# Each candidate is scored in this many draws, or in fewer where a draw takes long.
_DRAWS, _FUNCTION_DRAWS, _FEWEST_DRAWS = 400, 100, 10
# A mean of the secret mode's rate is taken over this many plans.
_PLANS = 25
# The search's draws times N² times the eavesdroppers' rows, for about a tenth of a second.
_WORK = 4e7
# The coordinates are logarithms of power ratios, in nepers. This limit is 40 dB.
_LIMIT = 9.2
# With up to this many users, the search tries to serve each subset of them.
_ALL_SUBSETS = 6
# A warning names a user with less than this share of an equal split, or a smaller AN fraction.
_STARVED = 0.02


class Split(NamedTuple):
    """Values for `an_fraction` and `user_power`."""

    an_fraction: float
    user_power: Sequence[float] | None

    def applied_to(self, scenario: Scenario) -> Scenario:
        """Return the scenario with these values."""
        return replace(scenario, an_fraction=self.an_fraction, user_power=self.user_power)


def needs_allocation(scenario: Scenario) -> bool:
    """Return whether the scenario leaves any part of the split to the search."""
    return is_auto(scenario.an_fraction) or is_auto(scenario.user_power)


def allocated(scenario: Scenario, hides_eavesdroppers: bool = False) -> Scenario:
    """Return the scenario with numbers in place of `auto`.

    They maximise the secret mode's rate if the scenario has `secrecy`, and otherwise the mean
    secrecy sum-rate. Both are scored in the true channel, whatever is hidden from the design.
    """
    if not needs_allocation(scenario):
        return scenario
    if callable(scenario.method):
        split = best_split(scenario, hides_eavesdroppers, scenario.method)
    else:
        without_devices = replace(scenario, radio=Radio(frequency=scenario.radio.frequency))
        split = _remembered_split(without_devices, hides_eavesdroppers)
    chosen = split.applied_to(scenario)
    for message in () if is_quiet.get() else describe_poor_split(scenario, chosen):
        warnings.warn(message, DesignWarning, stacklevel=3)
    return chosen


# Each block of a flowgraph asks for the same split.
@lru_cache(maxsize=16)
def _remembered_split(scenario: Scenario, hides_eavesdroppers: bool) -> Split:
    return best_split(scenario, hides_eavesdroppers, None)


def describe_poor_split(given: Scenario, chosen: Scenario) -> Iterator[str]:
    """Yield a warning if `auto` leaves a user, or the artificial noise, with almost no power."""
    for user, power in enumerate(chosen.stream_powers if is_auto(given.user_power) else ()):
        if power < _STARVED * chosen.stream_power:
            yield (
                f"user_power: `auto` gives user {user} almost no power, because that maximises the "
                "sum of the rates. To serve every user, give user_power as numbers"
            )
    if is_auto(given.an_fraction) and chosen.an_power < _STARVED:
        yield (
            "an_fraction: `auto` chose almost no artificial noise, because the beams alone keep "
            "out the eavesdroppers that it was scored against. A better receiver or another place "
            "may hear the streams. `audit` shows where"
        )


def best_split(
    scenario: Scenario,
    hides_eavesdroppers: bool,
    function: DesignFunction | None,
    phase_error: float | None = None,
) -> Split:
    """Return the best split for the scenario's method or, in its place, for `function`.

    A sweep gives the `phase_error` that it draws, in degrees rms. Its secret rate is a mean over
    the draws of the channel, whereas a single run has only the scenario's own draw.
    """
    users = len(scenario.users)
    frees_noise, frees_users = is_auto(scenario.an_fraction), is_auto(scenario.user_power)
    is_mean = phase_error is not None and is_drawn(scenario)
    phase_error = scenario.phase_error if phase_error is None else phase_error
    if scenario.secrecy:
        rate_of = _secret_rate(scenario, hides_eavesdroppers, function, phase_error, is_mean)
    else:
        rate_of = _secrecy_rate(scenario, hides_eavesdroppers, function, phase_error)
    rates: dict[Split, float] = {}

    def split_at(point: Real) -> Split:
        """The point holds the log-odds of the AN fraction, and each stream's log-power."""
        fraction = min(_rounded(expit(point[0])), MOST_AN) if point[0] > -_LIMIT else 0.0
        return Split(
            fraction if frees_noise else float(scenario.an_fraction),
            tuple(map(_rounded, softmax(point[1:]))) if frees_users else scenario.user_power,  # type: ignore[arg-type]
        )

    def score(point: Real) -> float:
        if (split := split_at(point)) not in rates:
            rates[split] = rate_of(split.applied_to(scenario))
        return rates[split]

    # The secret mode's rate jumps with the modulation and the code, so it has many local peaks.
    cells, peaks, step = (20, 3, 0.125) if scenario.secrecy else (10, 1, 0.5)
    # Of equal scores the first wins, so the grid starts from an even split.
    fractions = sorted(np.arange(1, cells) / cells, key=lambda fraction: abs(fraction - 0.5))
    odds = [*logit(fractions), -_LIMIT]
    axes = [0] * frees_noise + list(range(1 + (users <= 2), users + 1)) * frees_users

    with one_blas_thread():
        starts = sorted(
            (np.append(each, np.zeros(users)) for each in odds), key=score, reverse=True
        )
        served = _subsets(users) if frees_users else []
        subsets = [np.append(starts[0][0], -_LIMIT * (1 - each)) for each in served]
        starts = starts[:peaks] + sorted(subsets, key=score, reverse=True)[:2]
        found = [_compass_search(score, start, axes, step) for start in starts]
    return split_at(max(found, key=score))


def _subsets(users: int) -> list[Real]:
    """Return masks of the users to serve. Each may be a peak that equal powers do not lead to."""
    sizes = range(1, users) if users <= _ALL_SUBSETS else (1, users - 1)
    chosen = (each for size in sizes for each in itertools.combinations(range(users), size))
    return [np.isin(range(users), each).astype(float) for each in chosen]


def _compass_search(
    score: Callable[[Real], float], point: Real, axes: Sequence[int], first_step: float
) -> Real:
    """Move along each axis in growing steps while that helps, and then halve the step."""
    step = first_step
    while step >= first_step / 8:
        before = score(point)
        for axis in axes:
            for move in (step, -step):
                while score(moved := _moved(point, axis, move)) > score(point):
                    point, move = moved, 2 * move
        if score(point) - before <= 1e-3 * abs(before):
            step /= 2
    return point


def _moved(point: Real, axis: int, step: float) -> Real:
    moved = point + step * (np.arange(len(point)) == axis)
    moved[1:] -= moved[1:].max()
    return moved.clip(-_LIMIT, _LIMIT)


def _rounded(value: float) -> float:
    """Keep three digits, so that the printed values give exactly the same design."""
    return float(f"{value:.3g}")


def _secrecy_rate(
    scenario: Scenario,
    hides_eavesdroppers: bool,
    function: DesignFunction | None,
    phase_error: float,
) -> Callable[[Scenario], float]:
    """Return the function that gives a candidate's mean secrecy sum-rate, in fixed draws."""
    elements, is_estimated = scenario.array.elements, _has_random_estimates(scenario)
    rows = max(len(trials.mean_rows(scenario, ()).eavesdroppers), elements)
    count = int(np.clip(_WORK / (elements**2 * rows), _FEWEST_DRAWS, _DRAWS))
    if is_estimated and (function or scenario.method == "refined"):
        count = min(count, _FUNCTION_DRAWS if function else _FEWEST_DRAWS)
    if not (scenario.is_random or phase_error):
        count = 1
    size = trials.batch_size(scenario, (), count)
    batches = [_draw(scenario, first, size) for first in range(0, count, size)]

    def rate(truth: Scenario) -> float:
        seen, means = truth.as_seen(hides_eavesdroppers), []
        if not is_estimated:
            beams, noise = trials.designs(seen, _draw(truth, 0, 1), function)
        for draws in batches:
            if is_estimated:
                beams, noise = trials.designs(seen, draws, function)
            chains = draws.chains(elements, phase_error, truth.gain_error_db)
            rows = trials.true_rows(truth, (), draws)
            at_users, overheard, _ = trials.receptions(truth, rows, chains * beams, chains * noise)
            means.append(secrecy_sum(at_users, overheard, truth.streams).mean())
        return float(np.mean(means))

    return rate


def _draw(scenario: Scenario, first: int, count: int) -> trials.Draws:
    return trials.draw(scenario, _SEED, first, count)._replace(series="the search for `auto`")


def _has_random_estimates(scenario: Scenario) -> bool:
    return bool(scenario.angle_error) or scenario.csi_error_db is not None


def _secret_rate(
    scenario: Scenario,
    hides_eavesdroppers: bool,
    function: DesignFunction | None,
    phase_error: float,
    is_mean: bool,
) -> Callable[[Scenario], float]:
    """Return the function that gives the rate of a candidate's plan, which covers the errors.

    With `is_mean`, that is the mean over some draws of the channel, each with its own plan.
    """
    draws = _draw(scenario, 0, _FEWEST_DRAWS if scenario.method == "refined" else _PLANS)
    seeds = draws.channel_seeds if is_mean else own_seeds(scenario)
    exact = draws._replace(angles=0 * draws.angles[: len(seeds)], channel_seeds=seeds)

    def rate(truth: Scenario) -> float:
        designs = trials.designs(truth.as_seen(hides_eavesdroppers), exact, function)
        return math.fsum(
            plan.rate / len(seeds)
            for seed, beams, noise in zip(seeds, *designs, strict=True)
            for plan in plan_streams(
                replace(truth, channel_seed=seed, phase_error=min(phase_error, 90)),
                Precoder(beams, noise),
                is_trial=True,
            )
        )

    return rate
