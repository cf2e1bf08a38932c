# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel that a design function sees: the users' estimated rows, and free space elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..ndarrays import Complex
from ..scenario import Place
from ..scenario.fading import Estimate
from .channel import Channel
from .draws import Seeds
from .far_field import free_space_of
from .free_space import FreeSpace
from .sites import Sites


@dataclass(frozen=True, eq=False)
class EstimatedChannel(Channel):
    """A built-in method that the function calls gets the same CSI as it would get directly."""

    estimate: Estimate

    @property
    def _identity(self) -> tuple[Any, ...]:
        return (*super()._identity, self.estimate)

    @property
    def believed(self) -> FreeSpace:
        return free_space_of(self.scenario)

    @property
    def direct_share(self) -> float:
        return self.estimate.direct_share

    def bare_responses(self, places: Sequence[Place]) -> Complex:
        estimate, rows = self.estimate, self.believed.bare_responses(places).copy()
        if estimate.rows and len(estimate.rows[0]) != rows.shape[1]:
            raise InputError("array: the estimated channels are for another number of elements")
        # An angle error may put two users at one end of the field of view, with different rows.
        if estimate.rows and tuple(places) == estimate.places:
            return np.array(estimate.rows)
        known = dict(zip(estimate.places, estimate.rows, strict=False))
        for index, place in enumerate(places):
            rows[index] = known.get(place, rows[index])
        return rows

    def outside(self, centres: Sequence[Place], guard: float | None = None) -> Sites:
        return self.believed.outside(centres, guard)

    def user_estimates(self, seeds: Seeds) -> Complex:
        places = self.scenario.user_places
        if not self.estimate.rows or not set(places) <= set(self.estimate.places):
            raise InputError(
                "csi_error_db: the design function was given no estimates for these users. Keep "
                "the users' places as they were given, or set csi_error_db to None"
            )
        return np.repeat([self.bare_responses(places)], len(seeds), axis=0)
