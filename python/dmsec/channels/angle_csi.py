# SPDX-License-Identifier: GPL-3.0-or-later
"""CSI for plain angles, where a lobe is an interval of the array's field of view."""

import math
from functools import cached_property

import numpy as np
from scipy.special import roots_legendre

from ..arrays import Array, LineArray
from ..ndarrays import Complex, Real
from ..scenario import Scenario
from ..scenario.scenario import GAUSSIAN_REACH
from .csi import MOST_NODES, MOST_SPILL_NODES, OTHER_USER_WEIGHT, Csi, Lobes, Nodes

# A mean needs no optimiser, so it can afford more nodes.
_MOST_FOR_A_MEAN = 1024


class AngleCsi(Csi):
    """`angles`, shape (D, K + M), are the estimates in degrees. They lie in the field of view."""

    def __init__(self, scenario: Scenario, angles: Real) -> None:
        self._scenario, self._angles, self._user_count = scenario, angles, len(scenario.user_places)
        self.draws, self.knows_eavesdroppers = len(angles), bool(scenario.eavesdroppers)
        self.is_centrohermitian = isinstance(scenario.array, LineArray)

    @cached_property
    def users(self) -> Complex:
        return self._scenario.array.steering(self._angles[:, : self._user_count])

    @cached_property
    def eavesdroppers(self) -> Complex:
        return self._scenario.array.steering(self._angles[:, self._user_count :])

    def expected(self) -> Complex:
        array, (error, count, _) = self._scenario.array, self._uncertainty(_MOST_FOR_A_MEAN)
        offsets, weights = roots_legendre(count)
        mean = np.zeros_like(self.users)
        for offset, share in zip(offsets, self._weighted(offsets, weights / 2), strict=True):
            angles = array.field.confine(self._angles + error * offset)
            steering = type(self)(self._scenario, angles).users
            if array.positions_3d is None:
                # A measured row's common phase depends on where the array was pivoted.
                overlaps = (self.users.conj() * steering).sum(axis=1, keepdims=True)
                steering = steering * np.exp(-1j * np.angle(overlaps))
            mean += share * steering
        return mean

    def draw(self, index: int) -> Csi:
        return type(self)(self._scenario, self._angles[index : index + 1])

    def lobes(self) -> Lobes:
        array, width = self._scenario.array, self._scenario.full_lobe_width
        return angle_lobes(array, self._angles, self._user_count, width)

    def nodes(self) -> Nodes:
        array, field = self._scenario.array, self._scenario.array.field
        angles, users = self._angles[0], self._angles[0, : self._user_count]
        error, count, reach = self._uncertainty()
        offsets, weights = roots_legendre(count)
        people = field.confine(angles[:, None] + error * offsets)

        cells = math.ceil(min(field.span / min(array.resolution / 8, 2), MOST_SPILL_NODES))
        step = field.span / cells
        # These nodes are denser than the users' own, or the AN could have a hole between them.
        # Their number is odd, so that one lies at the estimate itself.
        across = np.linspace(-error, error, 3 * count | 1)
        at_users = field.confine(users[:, None] + across)
        spilled = np.append(field.low + step * (np.arange(cells) + 0.5), at_users)
        importance = np.repeat([1 / cells, OTHER_USER_WEIGHT / len(across)], [cells, at_users.size])
        beyond = field.distance(spilled[:, None], users) - reach
        spill_weights = np.clip(beyond / step + 0.5, 0, 1) * importance[:, None]
        shares = self._weighted(offsets, weights / 2)
        return Nodes(array.responses(np.append(people, spilled)), shares, spill_weights, cells)

    @property
    def _is_gaussian(self) -> bool:
        return self._scenario.angle_distribution == "gaussian" and bool(self._scenario.angle_error)

    def _weighted(self, offsets: Real, shares: Real) -> Real:
        """Return the probabilities of nodes, from those of a uniform error between -1 and 1."""
        if not self._is_gaussian:
            return shares
        shares = shares * np.exp(-((GAUSSIAN_REACH * offsets) ** 2) / 2)
        return shares / shares.sum()

    def _uncertainty(self, most: int = MOST_NODES) -> tuple[float, int, float]:
        """Return the angle error, its number of nodes, and where the spill penalty starts.

        The first and the last are in degrees from a user.
        """
        scenario, half_lobe = self._scenario, self._scenario.full_lobe_width / 2
        error = half_lobe if scenario.angle_error is None else scenario.largest_angle_error or 0
        fewest = 7 if self._is_gaussian else 5
        count = math.ceil(fewest + 4 * error / scenario.array.resolution) if error else 1
        # A beam that serves a range of ±error needs the same range again to fall off. A Gaussian
        # error counts as a uniform error of the same variance.
        served = error * (math.sqrt(3) / GAUSSIAN_REACH if self._is_gaussian else 1)
        reach = max(half_lobe, 2 * served)
        if scenario.secrecy and scenario.secrecy.guard:
            # Artificial noise that is spent well inside the secret mode's guard keeps nobody out.
            # The penalty starts at two thirds of the guard, to take full effect at its edge.
            reach = max(reach, scenario.secrecy.guard * 2 / 3)
        return error, min(count, most), reach


def lobe_edges(array: Array, centres: Real, width: float) -> Real:
    """Return the ends of the field of view and of C lobes, ascending: shape (D, 2 C + 2)."""
    field = array.field
    edges = np.empty((len(centres), 2 * centres.shape[1] + 2))
    sides = np.concatenate([centres - width / 2, centres + width / 2], axis=1)
    edges[:, 0], edges[:, 1:-1], edges[:, -1] = field.low, field.confine(sides), field.high
    edges.sort()
    return edges


def angle_lobes(array: Array, centres: Real, users: int, width: float) -> Lobes:
    """Return the lobes around `centres`, shape (D, K + M), of which the first `users` are users'.

    The centres and the full `width` are in degrees, and the measure is radians.
    """
    edges = lobe_edges(array, centres, width)
    apart = np.abs((edges[:, None, :-1] + edges[:, None, 1:]) / 2 - centres[:, :, None])
    masks = (np.minimum(apart, 360 - apart) if array.field.wraps else apart) < width / 2
    sizes = np.radians(edges[:, 1:] - edges[:, :-1])
    return Lobes(masks[:, :users], masks[:, users:].any(axis=1), array.integrator(edges), sizes)
