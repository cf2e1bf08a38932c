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
        rows = self.believed.bare_responses(places).copy()
        known = dict(zip(self.scenario.user_places, self.estimate.rows, strict=False))
        for index, place in enumerate(places):
            rows[index] = known.get(place, rows[index])
        return rows

    def outside(self, centres: Sequence[Place], guard: float | None = None) -> Sites:
        return self.believed.outside(centres, guard)

    def user_estimates(self, seeds: Seeds) -> Complex:
        if np.shape(self.estimate.rows) != (
            len(self.scenario.user_places),
            self.scenario.array.elements,
        ):
            raise InputError(
                "csi_error_db: this scenario has no estimates for these users and this array. A "
                "design function cannot know more than it was given"
            )
        return np.repeat([self.estimate.rows], len(seeds), axis=0)
