# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the peaks and the nulls that lie between the points of a grid.

A grid in two or three dimensions is too coarse to hit a narrow peak or the edge of the guard,
where an eavesdropper does best.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..ndarrays import Complex, Real
from ..scenario import Place

# These are the climbs for each score, the tries of a climb in one round, and the rounds.
_CLIMBS, _TRIES, _ROUNDS = 24, 10, 12
_SHRINK = 0.7


def climb(
    grid: Sequence[Place],
    points: Real,
    steps: Real,
    scores: Real,
    score_at: Callable[[Real], tuple[list[Place], Real]],
) -> list[Place]:
    """Return the best places near the grid's best, by a random search with a fixed seed.

    Args:
        grid: The places to start from. There are A of them.
        points: Their coordinates, shape (A, 3).
        steps: The size of one cell of the grid, shape (3,).
        scores: The places' scores, shape (A, K). Each of the K is maximised alone.
        score_at: Gives the places at other coordinates and their scores, which are minus infinity
            where a place does not count.
    """
    low, high = points.min(axis=0) - steps / 2, points.max(axis=0) + steps / 2
    starts = np.argsort(-scores, axis=0)[:_CLIMBS].T
    columns = np.repeat(np.arange(len(starts)), starts.shape[1])
    places = [grid[index] for index in starts.ravel()]
    points, heights = points[starts.ravel()], scores[starts.ravel(), columns]
    climbs, generator = np.repeat(np.arange(len(points)), _TRIES), np.random.default_rng(0)
    for reach in _SHRINK ** np.arange(_ROUNDS):
        moves = reach * steps * generator.uniform(-1, 1, (len(climbs), 3))
        tries = np.clip(points[climbs] + moves, low, high)
        for each, point, place, found in zip(climbs, tries, *score_at(tries), strict=True):
            if (height := found[columns[each]]) > heights[each]:
                places[each], points[each], heights[each] = place, point, height
    return places


def nearest_to_zero(starts: Complex, ends: Complex) -> tuple[Real, Real]:
    """Return how far along each line segment it is nearest to zero, from 0 to 1, and how near.

    The vectors lie along the last axis. A null of the AN can be narrower than any grid's step.
    """
    changes = ends - starts
    shares = -np.sum(starts * changes.conj(), axis=-1).real
    shares = np.clip(shares / (np.sum(np.abs(changes) ** 2, axis=-1) + 1e-100), 0, 1)
    return shares, np.linalg.norm(starts + shares[..., None] * changes, axis=-1)
