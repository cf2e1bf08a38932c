# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of free space that a design looks at, and the size of a lobe in it.

Coordinates are those of `waves`: azimuth, elevation and curvature. An axis shrinks to one value
if neither the array nor a user needs it, so the results approach those for plain angles.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..ndarrays import Mask, Real
from ..scenario import Place, Scenario
from ..scenario.places import unit_vectors
from .waves import coordinates_of, element_positions

_MOST_CURVATURES = 16
_MOST_LAYERS = 128


class Space:
    """The geometry around a scenario's array, which must have element positions."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._array = scenario, scenario.array
        self._positions = element_positions(scenario.array)

    def coordinates(self, places: Sequence[Place]) -> Real:
        """Return checked places, shape (A, 3), each on the side of the array that we look at."""
        coordinates = coordinates_of(self._scenario, places)
        # A point in a room may lie behind a line array. Its mirror image in front stands for it.
        field = replace(self._array.field, mirrored=not self._array.field.wraps)
        coordinates[:, 0] = field.wrap(coordinates[:, 0])
        if not self._array.has_height:
            coordinates[:, 1] = np.abs(coordinates[:, 1])
        return coordinates

    def half_widths(self, centres: Real, degrees: float) -> Real:
        """Return the half widths, shape (C, 3), of patches that reach `degrees` in azimuth.

        A patch spans about as many metres in height and in distance as it does across. An array
        with no height can't tell small elevations apart, so its patches get thinner near its plane.
        """
        upward = degrees * min(self._vertical_lobe / self._scenario.full_lobe_width, 1)
        halves = np.empty(centres.shape)
        halves[:, 0] = degrees
        halves[:, 1] = upward if self._array.has_height else np.minimum(upward, centres[:, 1])
        halves[:, 2] = centres[:, 2] * min(math.radians(upward), 0.5)
        return halves

    def main_lobes(self, centres: Real, degrees: float) -> Real:
        """Return the half widths of the regions that beams to such patches must cover."""
        halves = self.half_widths(centres, degrees)
        halves[:, 1] = max(self._vertical_lobe / 2, halves[:, 1].max())
        halves[:, 2] += self.depths_of_focus(centres)
        return halves

    def depths_of_focus(self, centres: Real) -> Real:
        """Return the change of curvature, shape (C,), that about halves a focused beam's power."""
        along = unit_vectors(centres[:, 0], centres[:, 1]) @ self._positions.T
        across = (self._positions**2).sum(axis=1) - along**2
        return 1 / np.maximum(across.max(axis=1), 1e-6)

    def separations(self, points: Real, centres: Real) -> Real:
        """Return how far A points are from C centres along each axis, shape (A, C, 3)."""
        apart = np.abs(points[:, None] - centres)
        apart[..., 0] = self._array.field.distance(points[:, None, 0], centres[:, 0])
        return apart

    def within(self, points: Real, centres: Real, halves: Real) -> Mask:
        """Return whether each of A points is in each of C patches, shape (A, C)."""
        return (self.separations(points, centres) <= halves).all(axis=-1)

    def layers(self, users: Real, fineness: int = 2) -> tuple[Real, Real]:
        """Return the elevations and curvatures at which unknown eavesdroppers are looked for.

        They reach from far away to half of the nearest user's distance. An array with height
        looks at every elevation, and a flat one up to twice the users'.

        Args:
            users: The users' coordinates, shape (K, 3).
            fineness: Layers in each cycle of h hᴴ.

        Returns:
            [elevation, curvature], shape (L, 2), and each layer's share of space, shape (L,).
        """
        nearest = 2 * users[:, 2].max()
        radius_squared = (self._positions**2).sum(axis=1).max()
        curvatures = _midpoints(0, nearest, nearest * radius_squared * fineness, _MOST_CURVATURES)
        low, high = (-90, 90) if self._array.has_height else (0, min(2 * users[:, 1].max(), 90))
        count = (high - low) / self._array.resolution * fineness
        elevations = _midpoints(low, high, count, _MOST_LAYERS * fineness // 2 // len(curvatures))
        layers = grid_of(elevations, curvatures)
        solid_angles = np.cos(np.radians(layers[:, 0]))
        return layers, solid_angles / solid_angles.sum()

    @property
    def _vertical_lobe(self) -> float:
        if self._scenario.lobe_width or not self._array.has_height:
            return self._scenario.full_lobe_width
        return self._array.vertical_lobe_width


def grid_of(*axes: Real) -> Real:
    """Return every combination of the axes' values, shape (A, axes), the last changing fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def across_layers(angles: Real, layers: Real) -> Real:
    """Return the coordinates of every azimuth in every layer, shape (L · A, 3), layer by layer."""
    return np.column_stack([np.tile(angles, len(layers)), np.repeat(layers, len(angles), axis=0)])


def _midpoints(low: float, high: float, count: float, most: int) -> Real:
    cells = min(max(math.ceil(count), 1), most)
    return low + (high - low) * (np.arange(cells) + 0.5) / cells
