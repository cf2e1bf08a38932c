# SPDX-License-Identifier: GPL-3.0-or-later
"""Tests a secret plan on fresh positions, and finds those that hear more than it allows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..channels import channel_of
from ..channels.population import Series
from ..ndarrays import Real
from ..precoding import Precoder
from ..scenario import Scenario
from ..scenario.secrecy import ANY
from .outage import sample_for, sinrs_of
from .outsiders import least_noise
from .reception import decibels
from .worst_case import full_scale_band, secrecy_of

# A plan that states no outage is tested on as many positions as a plan for this one.
_USUAL_OUTAGE = 0.05
_MOST_POINTS = 3000


class Exceedance(NamedTuple):
    """How many random positions exceed a plan.

    Attributes:
        words: Which positions were drawn.
        antennas: How many antennas the eavesdropper has at each.
        positions: How many were drawn.
        exceeding: How many of them exceed the plan of any stream.
        points: For each stream, where the first of those are, in metres from the room's corner:
            shape (A, M, 3). It is empty without a room.
    """

    words: str
    antennas: int
    positions: int
    exceeding: int
    points: list[Real]

    def as_row(self) -> dict[str, Any]:
        """Return the counts as JSON has them."""
        counts = {key: getattr(self, key) for key in ("antennas", "positions", "exceeding")}
        return {"of": self.words, **counts, "share": self.exceeding / self.positions}


def exceedance(
    scenario: Scenario, precoder: Precoder, planned_db: Sequence[float]
) -> Exceedance | None:
    """Test each stream's planned SINR, or return None if the channel has no fresh positions."""
    secrecy, channel = secrecy_of(scenario), channel_of(scenario)
    has_floor = channel.floor(scenario.user_places[0]) is not None
    if secrecy.antennas == ANY or not (secrecy.outage or has_floor):
        return None
    if (population := channel.population()).size is not None:
        return None
    antennas, band = int(secrecy.antennas), full_scale_band(scenario, precoder)
    count = sample_for(population, secrecy.outage or _USUAL_OUTAGE, antennas).positions
    exceeding, points = 0, [np.empty((0, antennas, 3)) for _ in planned_db if has_floor]
    batches = sinrs_of(band, population, Series.AUDIT, count, antennas, least_noise(channel))
    for positions, sinrs in batches:
        exceeds = decibels(sinrs) > planned_db
        exceeding += int(exceeds.any(axis=1).sum())
        if positions.points is not None:
            found = (positions.points[mask] for mask in exceeds.T)
            points = [np.vstack(pair)[:_MOST_POINTS] for pair in zip(points, found, strict=True)]
    return Exceedance(population.words, antennas, count, exceeding, points)
