# SPDX-License-Identifier: GPL-3.0-or-later
"""Lines through the users, along which a design can be drawn."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..ndarrays import Complex, Real
from ..scenario import Place, Scenario
from ..scenario.places import as_point
from .waves import coordinates_of, responses_at

_ANGLES, _POINTS = 3601, 721


class Axis(IntEnum):
    """What varies along a cut. The first three are the coordinates of `waves`."""

    AZIMUTH, ELEVATION, DISTANCE, NAME = range(4)


class Cut(NamedTuple):
    """A line along which a figure is drawn, at A places.

    Attributes:
        axis: What varies.
        x: Its values in degrees, in metres, or as the index of a name. Shape (A,).
        responses: The rows hᴴ, shape (A, N).
        users: The x of each user who is on the line.
        eavesdroppers: The x of each eavesdropper who is on the line.
        caption: Words for the coordinates that do not vary, if there are any.
        names: The places' names, if they have names.
    """

    axis: Axis
    x: Real
    responses: Complex
    users: Real
    eavesdroppers: Real
    caption: str = ""
    names: Sequence[str] = ()


def azimuths(scenario: Scenario) -> Real:
    """Return angles in degrees that are close enough together for a smooth curve."""
    return np.linspace(scenario.array.coverage.low, scenario.array.coverage.high, _ANGLES)


def azimuths_of_people(scenario: Scenario) -> tuple[Real, Real]:
    """Return the users' and the eavesdroppers' angles, within the range of `azimuths`."""
    users, eavesdroppers = (
        scenario.array.coverage.wrap([as_point(place).angle for place in places])
        for places in (scenario.user_places, scenario.eavesdropper_places)
    )
    return users, eavesdroppers


def azimuth_cut(scenario: Scenario) -> Cut:
    """Return the one cut that shows everything if only the azimuth matters."""
    x = azimuths(scenario)
    return Cut(Axis.AZIMUTH, x, scenario.array.responses(x), *azimuths_of_people(scenario))


def cuts_through(scenario: Scenario, places: Sequence[Place]) -> Iterator[Cut]:
    """Yield the different cuts through these points, first those that hold the most people."""
    everyone = coordinates_of(scenario, scenario.named_places)
    has_elevations = scenario.array.has_height or everyone[:, Axis.ELEVATION].any()
    axes = [Axis.AZIMUTH] + [Axis.ELEVATION] * bool(has_elevations)
    lines = dict.fromkeys(
        (axis, tuple(np.where(np.arange(3) == axis, 0, point).tolist()))
        for point in coordinates_of(scenario, places)
        for axis in axes + [Axis.DISTANCE] * bool(point[Axis.DISTANCE])
    )
    for axis, through in sorted(lines, key=lambda line: -len(_on_line(line[0], line[1], everyone))):
        yield _cut(scenario, axis, through)


def _cut(scenario: Scenario, axis: Axis, through: Sequence[float]) -> Cut:
    def as_x(values: Real) -> Real:
        if axis == Axis.DISTANCE:
            return scenario.wavelength / values[values > 0]
        return scenario.array.coverage.wrap(values) if axis == Axis.AZIMUTH else values

    if axis == Axis.DISTANCE:
        curvatures = coordinates_of(scenario, scenario.named_places)[:, axis]
        values = np.geomspace(4 * curvatures.max(), curvatures[curvatures > 0].min() / 10, _POINTS)
    else:
        values = azimuths(scenario) if axis == Axis.AZIMUTH else np.linspace(-90, 90, _POINTS)
    points = np.tile(through, (len(values), 1))
    points[:, axis] = values
    users, eavesdroppers = (
        as_x(_on_line(axis, through, coordinates_of(scenario, places)))
        for places in (scenario.user_places, scenario.eavesdropper_places)
    )
    angle, elevation, curvature = through
    distance = f"{scenario.wavelength / curvature:.3g} m" if curvature else "long range"
    parts = [f"{angle:g}°", f"elevation {elevation:g}°", distance]
    caption = " and ".join(part for index, part in enumerate(parts) if index != axis)
    x = as_x(values) if axis == Axis.DISTANCE else values
    return Cut(axis, x, responses_at(scenario.array, points), users, eavesdroppers, caption)


def _on_line(axis: Axis, through: Sequence[float], points: Real) -> Real:
    """Return the varying coordinate of those points, shape (A, 3), that lie on the line."""
    return points[np.delete(points == through, axis, axis=1).all(axis=1), axis]
