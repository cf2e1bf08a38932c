# SPDX-License-Identifier: GPL-3.0-or-later
"""The true channels across a band: with the delay across the array, and with a room's echoes."""

import math
from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from ..ndarrays import Complex, Real
from ..scenario import Scenario
from ..scenario.places import unit_vectors
from .free_space import coordinates_of, path_differences
from .image_method import path_count
from .responses import room_band, true_paths
from .survey import Survey

# A scenario that names no carrier is taken to have this one, in Hz. A higher one has less squint.
_LOW_CARRIER = 400e6
# The radians by which a typical path turns from one frequency of a grid to the next.
_STEP = 0.05
_MOST_STEPS = 1000
_VALUES_AT_ONCE = 1 << 19


def carrier_of(scenario: Scenario) -> float:
    """Return the carrier in Hz or, if the scenario names none, the lowest that is allowed for."""
    return scenario.radio.frequency or max(_LOW_CARRIER, 10 * scenario.waveform.samp_rate)


def band_grid(scenario: Scenario, reach: float) -> Real:
    """Return even steps in Hz from -`reach` to `reach`, between which a channel is about linear.

    The number of steps is a multiple of four, so the grid holds the carrier and ± `reach` / 2.
    """
    steps = 4 * max(math.ceil(math.pi * reach * _typical_delay(scenario) / _STEP), 1)
    if steps > _MOST_STEPS:
        raise InputError(
            "waveform.samp_rate: the channel changes too much across the signal's band for one "
            f"design. Lower it by a factor of {steps / _MOST_STEPS:.2g} or more"
        )
    return np.linspace(-reach, reach, steps + 1)


def across_band(scenario: Scenario, survey: Survey, grid: Real) -> Iterator[Complex]:
    """Yield the rows hᴴ of the survey's places, some places at a time, each of shape (F, A, N).

    A table of channels or of responses knows one frequency, so its rows stand for all F.

    Args:
        scenario: Gives the true channels.
        survey: The places, and their rows at the carrier.
        grid: F evenly spaced frequencies, in Hz from the carrier.
    """
    array, room = scenario.array, scenario.room
    size = array.elements * max(len(grid), path_count(room) if room else 1)
    step = max(_VALUES_AT_ONCE // size, 1)
    for first in range(0, len(survey.places), step):
        places, rows = survey.places[first : first + step], survey.responses[first : first + step]
        if room:
            yield room_band(scenario, room, places, grid)
        elif array.positions_3d is None:
            yield np.broadcast_to(rows, (len(grid), *rows.shape))
        else:
            angles, elevations, curvatures = coordinates_of(scenario, places).T
            cycles, _ = path_differences(array, unit_vectors(angles, elevations), curvatures)
            yield rows * np.exp(
                -2j * np.pi * np.multiply.outer(grid / carrier_of(scenario), cycles)
            )


def _typical_delay(scenario: Scenario) -> float:
    """Return the seconds from the array's centre to its rim, and on to the users' echoes."""
    if (positions := scenario.array.positions_3d) is None:
        return 0.0
    echoes = []
    for place in scenario.user_places if scenario.room else ():
        rows, delays = true_paths(scenario, place)
        # The power of a linear interpolation's error grows with the fourth power of a delay.
        echoes.append(np.average(delays**4, weights=np.linalg.norm(rows, axis=1) ** 2) ** 0.25)
    radius = np.linalg.norm(positions, axis=1).max()
    return float(radius / carrier_of(scenario) + max(echoes, default=0))
