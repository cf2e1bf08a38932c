# SPDX-License-Identifier: GPL-3.0-or-later
"""Spherical waves from the elements to points in free space.

A point has three *coordinates*: its azimuth and its elevation in degrees, and its curvature.
The curvature is one over the distance in wavelengths. A curvature of 0 gives plane waves.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Array
from ..ndarrays import Complex, Mask, Real
from ..scenario import Place, Scenario
from ..scenario.place_checks import LEAST_CLEARANCE
from ..scenario.places import as_point, unit_vectors

# A scenario that names no carrier is taken to have this one, in Hz. A higher one has less squint.
_LOW_CARRIER = 400e6


def carrier_of(scenario: Scenario) -> float:
    """Return the carrier in Hz. If the scenario names none, return a cautious low value."""
    return scenario.radio.frequency or max(_LOW_CARRIER, 10 * scenario.waveform.samp_rate)


def coordinates_of(scenario: Scenario, places: Sequence[Place]) -> Real:
    """Return each place's azimuth, elevation and curvature, shape (A, 3)."""
    rows = [
        (each.angle, each.elevation, scenario.wavelength / each.distance if each.distance else 0)
        for each in map(as_point, places)
    ]
    return np.array(rows, float).reshape(-1, 3)


def element_positions(array: Array) -> Real:
    """Return `positions_3d`, which Scenario has checked for any array with a Point or a room."""
    positions = array.positions_3d
    assert positions is not None
    return positions


def are_clear(array: Array, offsets: Real) -> Mask:
    """Return which offsets in wavelengths, shape (A, 3), are clear of the array."""
    elements = np.vstack([element_positions(array), np.zeros(3)])
    return cdist(offsets, elements).min(axis=1) > LEAST_CLEARANCE


def spherical_waves(array: Array, directions: Real, curvatures: Real) -> Complex:
    """Return each element's wave at some points, relative to a wave from the array's centre.

    With r the point's distance from the centre and rₙ from element n, both in wavelengths, that
    is (r / rₙ) exp(-2πj (rₙ - r)).

    Args:
        array: An array whose element positions are known.
        directions: Unit vectors from the centre, shape (..., 3).
        curvatures: 1 / r, shape (...).

    Returns:
        Shape (..., N).
    """
    differences, ratios = path_differences(array, directions, curvatures)
    return np.exp(-2j * np.pi * differences) / ratios


def path_differences(array: Array, directions: Real, curvatures: Real) -> tuple[Real, Real]:
    """Return rₙ - r in wavelengths, and rₙ / r. See `spherical_waves` for the terms and shapes."""
    positions, curvature = element_positions(array).astype(curvatures.dtype), curvatures[..., None]
    # The excess is (rₙ² - r²) / r. In this form, rₙ - r loses no digits however large r is.
    excess = curvature * (positions**2).sum(axis=1) - 2 * directions @ positions.T
    ratios = np.sqrt(np.maximum(1 + curvature * excess, 1e-12))
    return excess / (1 + ratios), ratios


def responses_at(array: Array, coordinates: Real) -> Complex:
    """Return rows hᴴ, shape (..., N), for coordinates of shape (..., 3).

    Every row has length 1. As with plain angles, all receivers have the same link budget.
    """
    directions = unit_vectors(coordinates[..., 0], coordinates[..., 1])
    waves = spherical_waves(array, directions, coordinates[..., 2])
    return waves / np.linalg.norm(waves, axis=-1, keepdims=True)
