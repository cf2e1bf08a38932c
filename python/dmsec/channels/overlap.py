# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds users whose main lobe is shared, or repeated in a second direction."""

import math
from functools import lru_cache

import numpy as np

from ..arrays import Array
from ..arrays.field_of_view import FieldOfView
from ..ndarrays import Complex, Mask, Real
from ..scenario import Point, Scenario, angle_of, place_text
from .csi import Csi

_MOST_LISTED = 4
# Above this correlation, one direction gets over half of the power that is meant for the other.
_ALIKE = 0.72
# A second direction counts unless the elements' own pattern makes it 20 dB weaker.
_AUDIBLE = 0.1
_MOST_POINTS_PER_DEGREE = 40


def describe_overlaps(scenario: Scenario) -> list[str]:
    """Return a warning that names whose main lobes overlap, if any do. Places must be angles."""
    width = scenario.full_lobe_width
    users, everyone = (
        len(scenario.user_places),
        np.array([*scenario.user_places, *scenario.eavesdropper_places]),
    )
    is_near = scenario.array.field.distance(everyone[:users, None], everyone) < width

    def name(index: int) -> str:
        angle = everyone[index]
        return (
            f"user {scenario.streams[index]} ({angle:g} degrees)"
            if index < users
            else f"the eavesdropper at {angle:g}"
        )

    pairs = [f"{name(a)} with {name(b)}" for a, b in _pairs(scenario, is_near)]
    return [
        f"main lobes, {width:.3g} degrees wide, overlap: {_listed(pairs)}. Expect less secrecy "
        "there. Move them apart, add elements, or set a smaller lobe_width"
    ] * bool(pairs)


def _listed(pairs: list[str]) -> str:
    more = [f"and {len(pairs) - _MOST_LISTED} more"] * (len(pairs) > _MOST_LISTED)
    return "; ".join(pairs[:_MOST_LISTED] + more)


def _pairs(scenario: Scenario, is_alike: Mask) -> list[tuple[int, int]]:
    """Return each pair in a mask of shape (U, U + M) once, unless both get the same stream."""
    streams = scenario.streams
    pairs = np.argwhere(is_alike).tolist()
    return [(a, b) for a, b in pairs if b >= len(streams) or streams[a] < streams[b]]


def describe_like_channels(scenario: Scenario, csi: Csi) -> list[str]:
    """Return a warning that names whose channels correlate strongly, if any do."""
    users = len(scenario.user_places)
    vectors = np.hstack([csi.users[0], csi.eavesdroppers[0]])
    vectors = vectors / (np.linalg.norm(vectors, axis=0) + 1e-300)
    likeness = np.abs(vectors[:, :users].conj().T @ vectors)
    names = [
        f"user {user} ({place_text(place)})"
        for user, place in zip(scenario.streams, scenario.user_places, strict=True)
    ]
    names += [f"the eavesdropper at {place_text(place)}" for place in scenario.eavesdropper_places]
    pairs = [
        f"{names[a]} and {names[b]}, with a correlation of {likeness[a, b]:.2f}"
        for a, b in _pairs(scenario, likeness > _ALIKE)
    ]
    return [
        f"some places have nearly the same channel: {_listed(pairs)}. The array can hardly "
        "tell them apart, so expect a lower SINR and less secrecy there. Move one, or add elements"
    ] * bool(pairs)


def describe_aliases(scenario: Scenario) -> list[str]:
    """Return a warning that names where a grating or mirror lobe repeats a beam, if one does."""
    array = scenario.array
    is_raised = any(isinstance(user, Point) and user.elevation for user in scenario.user_places)
    if array.has_height or is_raised:
        return []
    angles = np.array([angle_of(user) for user in scenario.user_places])
    grid, shapes, gains = _directions(array)
    heard = array.responses(angles)
    own_gains = np.linalg.norm(heard, axis=1, keepdims=True)
    likeness = np.abs(heard @ shapes) / own_gains * (gains > _AUDIBLE * own_gains)
    is_alike = likeness > _ALIKE
    # Usually only one run of directions is like each user, and this test finds that case quickly.
    if not is_alike[:, 0].any() and (is_alike[:, 1:] > is_alike[:, :-1]).sum(axis=1).max() < 2:
        return []
    pairs = [
        f"{angle:g} from {twin:.0f}"
        for angle, row in zip(angles, likeness, strict=True)
        for twin in _other_peaks(array.coverage, grid, row, angle)
    ]
    if not pairs:
        return []
    if len(pairs) > _MOST_LISTED:
        pairs[_MOST_LISTED:] = [f"{len(pairs) - _MOST_LISTED} more pairs of"]
    cause = (
        "Its antennas lie on a line, which has a mirror lobe: shield one side, or move one off it"
        if array.field.mirrored
        else "To avoid such grating or mirror lobes, space the antennas more closely or unevenly"
    )
    return [
        f"the array can hardly tell {', or '.join(pairs)} degrees, so a user's stream goes to "
        f"both. {cause}"
    ]


@lru_cache(maxsize=2)
def _directions(array: Array) -> tuple[Real, Complex, Real]:
    """Return a fine grid of angles, its steering vectors scaled to length 1, and their lengths."""
    coverage = array.coverage
    per_degree = min(math.ceil(8 / array.resolution), _MOST_POINTS_PER_DEGREE)
    grid = coverage.grid(1 / per_degree)
    return grid, array.unit_responses(grid).conj().T, np.linalg.norm(array.steering(grid), axis=0)


def _other_peaks(coverage: FieldOfView, grid: Real, likeness: Real, angle: float) -> list[float]:
    """Return the peak of each run of directions that are like `angle`, except its own run."""
    stretches = coverage.stretches(likeness > _ALIKE)
    others = {*stretches.tolist()} - {0, stretches[coverage.distance(grid, angle).argmin()]}
    return [float(grid[(likeness * (stretches == other)).argmax()]) for other in sorted(others)]
