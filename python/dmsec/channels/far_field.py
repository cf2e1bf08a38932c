# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's channel: free space in which only the azimuth matters."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..ndarrays import Complex, Mask, Real
from ..scenario import Place, Scenario
from .angle_csi import AngleCsi
from .csi import Csi
from .cuts import Cut, azimuth_cut
from .free_space import FreeSpace
from .overlap import describe_aliases, describe_overlaps
from .peaks import nearest_to_zero
from .sites import Coverage, Score, Sites


def free_space_of(scenario: Scenario) -> FreeSpace:
    """Return the channel that the scenario's array has without a room."""
    is_flat = scenario.by_angle and not scenario.array.has_height
    return FarField(scenario) if is_flat else FreeSpace(scenario)


class FarField(FreeSpace):
    """The elements are all at one height, and everyone is far away at that height.

    The search region is the array's field of view, on a grid so fine that no search has to climb.
    """

    def outside(self, centres: Sequence[Place], guard: float | None = None) -> Sites:
        return self._sites_at(self.angles_outside(centres, guard))

    def peers(self, centres: Sequence[Place], is_coarse: bool = False) -> Sites:
        return self._sites_at(self.angles_outside(centres, is_coarse=is_coarse))

    def angles_outside(
        self, centres: Sequence[Place], guard: float | None = None, is_coarse: bool = False
    ) -> Real:
        """Return the angles of `outside` or `peers` in degrees."""
        array = self.scenario.array
        reach = self.scenario.full_lobe_width / 2 if guard is None else guard
        step = min(0.5, array.lobe_width / 20) if is_coarse else array.fine_step
        return array.field.outside(np.array(centres), reach, step)

    def _sites_at(self, angles: Real) -> Sites:
        return Sites(angles.tolist(), self.scenario.array.responses(angles))

    def search(self, outside: Sites, score: Score) -> Iterator[Sites]:
        yield outside
        yield from self._near_arcs()

    def with_nulls(self, sites: Sites, noise: Complex) -> Sites:
        if not all(isinstance(place, float) for place in sites.places):
            return sites
        order = np.argsort(np.array(sites.places))
        angles, heard = np.array(sites.places)[order], sites.responses[order] @ noise
        gaps, (shares, _) = np.diff(angles), nearest_to_zero(heard[:-1], heard[1:])
        between = (shares > 0) & (shares < 1) & (gaps < 1.01 * self.scenario.array.fine_step)
        if not (nulls := (angles[:-1] + shares * gaps)[between].tolist()):
            return sites
        return Sites([*sites.places, *nulls], np.vstack([sites.responses, self.responses(nulls)]))

    def _beyond_the_search(self) -> Iterator[str]:
        if self.scenario.array.positions_3d is None:
            yield "Not covered: all but the angles of the response table."
        else:
            yield from self._beyond_the_plane()

    def csi_of_places(self, angle_errors: Real | None = None) -> Csi:
        return AngleCsi(self.scenario, self._estimated_angles(angle_errors))

    def confusions(self) -> list[str]:
        return describe_overlaps(self.scenario) + describe_aliases(self.scenario)

    @property
    def audited_places(self) -> Sequence[Place]:
        return ()

    def coverage(self, own: Sequence[Place], weakest: Place) -> Iterator[Coverage]:
        """Measure degrees. The sector around a user is the unbroken run of angles that holds it."""
        array, field = self.scenario.array, self.scenario.array.field
        grid = field.grid(array.fine_step)
        step, centres = grid[1] - grid[0], field.distance(grid[:, None], np.array(own)).argmin(0)

        def measure(mask: Mask) -> dict[str, float]:
            stretches = field.stretches(mask)
            around = mask & np.isin(stretches, stretches[centres])
            return {
                "width": min(float(around.sum() * step), field.span),
                "elsewhere": float((mask & ~around).sum() * step),
            }

        yield Coverage("sectors", self._sites_at(grid), measure)

    def cuts(self, places: Sequence[Place]) -> Iterator[Cut]:
        yield azimuth_cut(self.scenario)
