# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a calibrated array's pattern is wrong: cables in another order, or a misplaced receiver.

Calibration makes the chains agree at the reference whichever antenna each one feeds. At another
angle, a chain's gain over its gain at the reference is that of the antenna which it really feeds.
The order that explains those ratios best is a linear assignment problem.
"""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..calibration.chains import reference_paths
from ..ndarrays import Complex, Indices, Real
from ..phy.rx.measurement import Measurement
from ..scenario import Scenario

_SURPRISE_DB = 3.0
# A misfit is an rms error relative to the gains, so it is roughly in radians. A cause is named
# only if it leaves less than _GOOD_FIT, and reduces the misfit by the factor _BETTER_BY.
_GOOD_FIT, _BETTER_BY = 0.25, 3.0
# Orders whose misfits differ by less than this can't be told apart.
_ALIKE = 0.03


def is_surprising(result: Measurement) -> bool:
    """Whether a stream is missing where theory has it, or is there where theory doesn't."""
    measured = result.report.sinr_db if result.report.sinr_db is not None else -np.inf
    return bool(abs(max(measured, 0) - max(result.sinr_theory_db, 0)) > _SURPRISE_DB)


def explain(scenario: Scenario, gains: Mapping[float, Complex]) -> str:
    """Return a sentence that names the cause of a wrong pattern, or an empty string.

    Args:
        scenario: Gives the array's geometry, the reference angle and the channel map.
        gains: For each angle in degrees, the channel estimate of the calibrated array, shape (N,).
    """
    reference = reference_paths(scenario)
    angles = list(gains)
    seen = _scaled(np.array(list(gains.values())) / reference)
    expected = _scaled(scenario.array.responses(angles) / reference)
    enough = min(_GOOD_FIT, float(_misfit(seen, expected).max()) / _BETTER_BY)
    if enough * _BETTER_BY < _GOOD_FIT:
        return ""

    channels = np.array(scenario.radio.channel_map(scenario.array))
    if _misfit(seen, expected[:, ::-1]).max() < enough:
        return (
            "the pattern is that of a reversed array. Set radio.channels to "
            f"{channels[::-1].tolist()}, or see that angles count from the end at element 0"
        )
    # A wrong angle is tested first, because on a large array some cable order imitates any angle.
    elsewhere = scenario.array.field.grid(scenario.array.resolution / 50)
    misfits = _misfit(seen[-1], _scaled(scenario.array.responses(elsewhere) / reference))
    order, misfit = _best_order(seen, expected)
    if misfits.min() < min(enough, misfit + _ALIKE):
        return (
            f"at {angles[-1]:g} degrees the receiver gets what it should at "
            f"{elsewhere[misfits.argmin()]:.0f}. Check its place, radio.reference and the "
            "array's spacing"
        )
    if misfit < enough:
        return (
            "the pattern is that of cables in another order. Check them against radio.channels: "
            f"{channels[np.argsort(order)].tolist()} fits what was measured"
        )
    return ""


def _scaled(rows: Complex) -> Complex:
    scaled: Complex = rows / (np.sqrt(np.mean(np.abs(rows) ** 2, axis=-1, keepdims=True)) + 1e-30)
    return scaled


def _misfit(seen: Complex, expected: Complex) -> Real:
    """The rms difference of scaled rows, once their common phase is taken out."""
    likeness = np.abs(np.mean(seen * expected.conj(), axis=-1))
    return np.sqrt(np.maximum(2 - 2 * likeness, 0))


def _best_order(seen: Complex, expected: Complex) -> tuple[Indices, float]:
    """Return the element that each chain feeds, and the misfit. Ties go to the fewest swaps."""
    elements = np.arange(seen.shape[1])
    moves = _ALIKE * (elements[:, None] != elements)
    anchor = np.abs(seen).min(axis=0).argmax()
    candidates = []
    # Each angle has an unknown common phase, which a guess at one chain's element settles.
    for element in elements:
        rotations = np.exp(1j * np.angle(expected[:, element] * seen[:, anchor].conj()))
        costs = np.abs((seen * rotations[:, None])[:, :, None] - expected[:, None, :]) ** 2
        _, order = linear_sum_assignment(costs.mean(axis=0) + moves)
        candidates.append((order, float(_misfit(seen, expected[:, order]).max())))
    least = min(misfit for _, misfit in candidates)
    equals = [each for each in candidates if each[1] < least + _ALIKE]
    return min(equals, key=lambda each: np.count_nonzero(each[0] != elements))
