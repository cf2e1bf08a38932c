# SPDX-License-Identifier: GPL-3.0-or-later
"""How much worse a user's link may get, and how far the user may move, before frames are lost."""

import math
from bisect import bisect_left

import numpy as np

from ..precoding import Precoder
from ..scenario import Scenario
from .worst_case import band_of, lowest_sinr_db

# The distances that are tried, in wavelengths. Each step is about 5 %.
_STEPS = np.geomspace(1e-5, 4, 257)
_COARSE = 8


def free_movement(
    scenario: Scenario, precoder: Precoder, user: int, needed_db: float
) -> float | None:
    """Return the metres that a user can move in any direction, with an SINR of `needed_db` or more.

    It is None for a channel that does not know the places around a user.
    """
    band, places = band_of(scenario, precoder), scenario.places_of(user)
    if not band.channel.displaced(places, 0):
        return None
    distances = _STEPS * scenario.wavelength

    def is_lost(metres: float) -> bool:
        sites = band.channel.displaced(places, metres)
        return not sites or lowest_sinr_db(band, sites, user) < needed_db

    # The SINR may rise again further on, so first find the nearest coarse step that fails.
    coarse = (step for step in range(0, len(distances), _COARSE) if is_lost(distances[step]))
    end = next(coarse, len(distances))
    first_lost = bisect_left(distances, True, max(end - _COARSE, 0), end, key=is_lost)
    return _rounded_down(float(distances[first_lost - 1])) if first_lost else 0.0


def _rounded_down(metres: float) -> float:
    digits = 1 - math.floor(math.log10(metres))
    return math.floor(metres * 10**digits) / 10**digits
