# SPDX-License-Identifier: GPL-3.0-or-later
"""Climbs from a grid of points to the peaks between them.

A grid in two or three dimensions is too coarse to hit a narrow peak or a guard's edge, where an
eavesdropper does best.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..ndarrays import Mask, Real
from ..scenario import Place, Point, Scenario
from ..scenario.places import unit_vectors
from .free_space import coordinates_of
from .survey import Survey, are_clear, floors, points_at, survey_of

# For each score: the climbs, and in each round the tries of each climb.
_CLIMBS, _TRIES, _ROUNDS = 24, 10, 12
_SHRINK = 0.7


def climbed(
    scenario: Scenario,
    grid: Survey,
    scores: Real,
    score: Callable[[Survey], Real],
    is_allowed: Callable[[Sequence[Place]], Mask],
) -> Survey:
    """Return the best places near the grid's best, by a random search whose draws never change.

    Args:
        scenario: Gives the true channels.
        grid: A points, on a room's floor or evenly spaced in the coordinates of `free_space`.
        scores: Theirs, shape (A, K). Each of the K is maximised alone.
        score: Gives the same for other places.
        is_allowed: Says which places count.
    """
    points, steps = _coordinates_and_steps(scenario, grid.places)
    low, high = points.min(axis=0) - steps / 2, points.max(axis=0) + steps / 2
    starts = np.argsort(-scores, axis=0)[:_CLIMBS].T
    columns = np.repeat(np.arange(len(starts)), starts.shape[1])
    places = [grid.places[index] for index in starts.ravel()]
    points, heights = points[starts.ravel()], scores[starts.ravel(), columns]
    climbs, generator = np.repeat(np.arange(len(points)), _TRIES), np.random.default_rng(0)
    for reach in _SHRINK ** np.arange(_ROUNDS):
        moves = reach * steps * generator.uniform(-1, 1, (len(climbs), 3))
        tries = np.clip(points[climbs] + moves, low, high)
        tried, is_free = _places_at(scenario, tries)
        if not len(kept := np.flatnonzero(is_free & is_allowed(tried))):
            continue
        survey = survey_of(scenario, [tried[index] for index in kept])
        for index, found in zip(kept, score(survey), strict=True):
            climb = climbs[index]
            if (height := found[columns[climb]]) > heights[climb]:
                places[climb], points[climb], heights[climb] = tried[index], tries[index], height
    return survey_of(scenario, places)


def _coordinates_and_steps(scenario: Scenario, places: Sequence[Place]) -> tuple[Real, Real]:
    """The coordinates, shape (A, 3), and the size of a cell. In a room they are in metres."""
    points = coordinates_of(scenario, places)
    if room := scenario.room:
        step = math.sqrt(floors(scenario, room)[0].cell_area)
        distances = scenario.wavelength / points[:, 2:]
        return unit_vectors(points[:, 0], points[:, 1]) * distances, np.array([step, step, 0])
    # A single layer lies in the middle of a cell that starts at 0.
    axes = [np.unique(axis.round(9)) for axis in points.T]
    return points, np.array([np.diff(a).min() if len(a) > 1 else 2 * abs(a[0]) for a in axes])


def _places_at(scenario: Scenario, points: Real) -> tuple[list[Place], Mask]:
    """The places, and whether an antenna can stand at each."""
    if room := scenario.room:
        is_free = room.contains(points) & are_clear(scenario, points / scenario.wavelength)
        return points_at(points), is_free
    angles, elevations = scenario.array.field.confine(points[:, 0]), points[:, 1].clip(-90, 90)
    reaches = 1 / np.maximum(points[:, 2], 1e-12)
    distances = [scenario.wavelength * reach if reach < 1e9 else None for reach in reaches.tolist()]
    places: list[Place] = list(map(Point, angles.tolist(), elevations.tolist(), distances))
    return places, are_clear(scenario, unit_vectors(angles, elevations) * reaches[:, None])
