# SPDX-License-Identifier: GPL-3.0-or-later
"""CSI for points in free space, where a lobe is a patch in azimuth, elevation and distance."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import roots_legendre

from ..ndarrays import Complex, Mask, Real
from ..scenario import Scenario
from .angle_csi import AngleCsi, lobe_edges
from .csi import MOST_SPILL_NODES, OTHER_USER_WEIGHT, Lobes, Nodes, Pieces, covariance
from .space import Space, across_layers, grid_of
from .waves import responses_at

# The quadrature has this many Gauss-Legendre nodes in each cycle of h hᴴ along the azimuth, and
# these many across each of a patch's other two axes.
_AZIMUTH_NODES = 8
_ELEVATION_NODES = 6
_CURVATURE_NODES = 3
# A change of curvature by this share of the depth of focus changes a channel by -30 dB.
_SAME_CURVATURE = 0.03


class PatchCsi(AngleCsi):
    """The estimated azimuths are `angles`. Elevations and distances are the scenario's.

    The measure is radians of azimuth, averaged over the other two axes.
    """

    work = 10

    def __init__(self, scenario: Scenario, angles: Real) -> None:
        super().__init__(scenario, angles)
        self.is_centrohermitian = False
        self._space = Space(scenario)
        exact = self._space.coordinates((*scenario.user_places, *scenario.eavesdropper_places))
        self._centres = np.repeat(exact[None], len(angles), axis=0)
        self._centres[..., 0] = angles

    @cached_property
    def users(self) -> Complex:
        return self._steering(self._centres[:, : self._user_count])

    @cached_property
    def eavesdroppers(self) -> Complex:
        return self._steering(self._centres[:, self._user_count :])

    def _steering(self, centres: Real) -> Complex:
        return responses_at(self._scenario.array, centres).conj().swapaxes(-1, -2)

    def lobes(self) -> Lobes:
        return Lobes.of([self._pieces(centres) for centres in self._centres])

    def _pieces(self, centres: Real) -> Pieces:
        """Sum the samples of space by the lobes that they are in."""
        integrals: dict[tuple[bool, ...], Complex] = {}
        sizes: dict[tuple[bool, ...], float] = {}
        for points, weights, inside in self._samples(centres):
            rows = responses_at(self._scenario.array, points)
            users, others = np.split(inside, [self._user_count], axis=1)
            members = np.column_stack([users, others.any(axis=1)])
            for key in set(map(tuple, members.tolist())):
                chosen = (members == key).all(axis=1)
                integrals[key] = integrals.get(key, 0) + covariance(rows[chosen], weights[chosen])
                sizes[key] = sizes.get(key, 0) + weights[chosen].sum()
        keys = sorted(sizes)
        return Pieces(
            np.array(keys).T,
            np.array([integrals[key] for key in keys]),
            np.array([sizes[key] for key in keys]),
        )

    def _samples(self, centres: Real) -> Iterator[tuple[Real, Real, Mask]]:
        """Yield points (A, 3), their quadrature weights (A,), and their lobes (A, K + M)."""
        space, half_lobe = self._space, self._scenario.full_lobe_width / 2
        angles, radians = self._azimuth_nodes(centres)
        halves = space.half_widths(centres, half_lobe)
        bounds = halves + np.outer(space.depths_of_focus(centres), [0, 0, _SAME_CURVATURE])
        for centre, half in zip(centres, halves, strict=True):
            chosen = self._scenario.array.field.distance(angles, centre[0]) < half_lobe
            offsets, shares = _product_rule(
                _ELEVATION_NODES if half[1] else 1, _CURVATURE_NODES if half[2] else 1
            )
            points = across_layers(angles[chosen], centre[1:] + half[1:] * offsets)
            inside = space.within(points, centres, bounds)
            # A point in several lobes is sampled once by each of them, so they share its weight.
            weights = np.outer(shares, radians[chosen]).ravel() / np.maximum(inside.sum(axis=1), 1)
            yield points, weights, inside
        if not self.knows_eavesdroppers:
            main_lobes = space.main_lobes(centres, half_lobe)
            for layer, share in zip(*space.layers(centres), strict=True):
                points = across_layers(angles, layer[None])
                free = ~space.within(points, centres, main_lobes).any(axis=1)
                yield (
                    points[free],
                    share * radians[free],
                    np.zeros((free.sum(), len(centres)), bool),
                )

    def _azimuth_nodes(self, centres: Real) -> tuple[Real, Real]:
        """Return nodes over the field of view, cut at the lobes' edges, and their radians."""
        array = self._scenario.array
        edges = lobe_edges(array, centres[None, :, 0], self._scenario.full_lobe_width)
        cuts = np.union1d(edges, array.field.grid(array.resolution))
        nodes, weights = roots_legendre(_AZIMUTH_NODES)
        halves = np.diff(cuts)[:, None] / 2
        return (cuts[:-1, None] + halves * (1 + nodes)).ravel(), np.radians(
            halves * weights
        ).ravel()

    def nodes(self) -> Nodes:
        array, field, space = self._scenario.array, self._scenario.array.field, self._space
        centres, users = self._centres[0], self._centres[0, : self._user_count]
        error, count, reach = self._uncertainty()
        halves = space.half_widths(centres, error)
        is_deep = (halves[:, 2] > _SAME_CURVATURE * space.depths_of_focus(centres)).any()
        counts = (min(count, _ELEVATION_NODES) if halves[:, 1].any() else 1, 2 if is_deep else 1)
        offsets, shares = _product_rule(count, *counts)
        shares = self._weighted(np.hypot(offsets[:, 0], offsets[:, 1]), shares)
        people = centres[:, None] + halves[:, None] * offsets
        # These nodes are denser than the users' own, or the AN could have a hole between them.
        across = grid_of(np.linspace(-1, 1, 3 * count | 1), *(roots_legendre(n)[0] for n in counts))
        at_users = (users[:, None] + halves[: len(users), None] * across).reshape(-1, 3)

        layers, layer_shares = space.layers(users)
        wanted = field.span / min(array.resolution / 8, 2)
        cells = math.ceil(min(wanted, 2 * MOST_SPILL_NODES / len(layers), MOST_SPILL_NODES))
        step = field.span / cells
        elsewhere = across_layers(field.low + step * (np.arange(cells) + 0.5), layers)
        importance = np.append(
            np.repeat(layer_shares / cells, cells),
            np.full(len(at_users), OTHER_USER_WEIGHT / len(across)),
        )
        spilled = np.vstack([elsewhere, at_users])
        beyond = space.separations(spilled, users) - space.main_lobes(users, reach)
        is_penalised = np.maximum(
            np.clip(beyond[..., 0] / step + 0.5, 0, 1), (beyond[..., 1:] > 0).any(axis=-1)
        )
        points = np.vstack([people.reshape(-1, 3), spilled])
        points[:, 0] = field.confine(points[:, 0])
        spill_weights = is_penalised * importance[:, None]
        return Nodes(responses_at(array, points), shares, spill_weights, len(elsewhere))


def _product_rule(*counts: int) -> tuple[Real, Real]:
    """Return Gauss-Legendre nodes in a cube from -1 to 1, and weights that add up to 1."""
    nodes, weights = zip(*map(roots_legendre, counts), strict=True)
    return grid_of(*nodes), (grid_of(*weights) / 2).prod(axis=1)
