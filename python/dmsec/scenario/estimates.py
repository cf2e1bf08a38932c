# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenario as a design believes it to be: with estimated places, and without the truth."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import check_integer
from ..ndarrays import Real
from .fading import Estimate
from .places import Person, Place, Point, all_places, as_point
from .scenario import Scenario


def shifted(array: Array, place: Place, offsets: Real) -> list[Place]:
    """Return a place with its azimuth moved by each of `offsets` degrees. A name cannot move."""
    if isinstance(place, str):
        return [place] * len(offsets)
    angles = array.field.confine(array.field.wrap(as_point(place).angle) + offsets).tolist()
    return [replace(place, angle=each) for each in angles] if isinstance(place, Point) else angles


def with_named_method(scenario: Scenario) -> Scenario:
    """Return the scenario with the default method in place of a design function.

    A function cannot always be sent to another process, and must not call itself by mistake.
    """
    return replace(scenario, method=Scenario.method) if callable(scenario.method) else scenario


def estimated_scenario(
    scenario: Scenario, angle_errors: Real | None = None, known: Estimate | None = None
) -> Scenario:
    """Return the scenario that a design function gets: the estimated places, and no room.

    A table loses the rows of its survey, because those score the design. `angle_errors` are the
    errors of one draw in degrees, shape (K + M,). `known` hides a random channel. The result is
    built without Scenario's checks, because a draw may put two users at one end of the field of
    view.
    """
    scenario = with_named_method(scenario)
    values = {each.name: getattr(scenario, each.name) for each in fields(scenario)}
    values.update(room=None, channel_seed=None, estimate=known)
    if scenario.channels and scenario.secrecy and scenario.secrecy.outage:
        values["array"] = values["channels"] = scenario.channels.only(named_places(scenario))
    if angle_errors is not None:
        errors = iter(np.reshape(angle_errors, (-1, 1)))

        def moved(person: Person) -> Person:
            if isinstance(person, tuple):
                return tuple(shifted(scenario.array, place, next(errors))[0] for place in person)
            return shifted(scenario.array, person, next(errors))[0]

        values |= {key: tuple(map(moved, values[key])) for key in ("users", "eavesdroppers")}
    if known:
        places = all_places(values["users"])
        values["estimate"] = replace(known, places=places)
    return unchecked(scenario, **values)


def unchecked(scenario: Scenario, **changes: Any) -> Scenario:
    """Return a copy with these changes, without Scenario's checks."""
    changed = object.__new__(type(scenario))
    vars(changed).update(vars(scenario), **changes)
    return changed


def named_places(scenario: Scenario) -> set[Place]:
    """Return the places that a design may know of. A table's other places are its survey."""
    listed = scenario.secrecy.places if scenario.secrecy else ()
    people = *scenario.user_places, *scenario.eavesdropper_places
    return {*people, *(() if isinstance(listed, str) else listed)}


def in_free_space(scenario: Scenario) -> Scenario:
    """Return the scenario with neither a room nor fading."""
    return replace(scenario, room=None, fading=None)


def is_drawn(scenario: Scenario) -> bool:
    """Return whether `channel_seed` matters: to the fading, or to the error in the estimates."""
    return scenario.fading is not None or scenario.csi_error_db is not None


def in_draw(scenario: Scenario, seed: int | None) -> Scenario:
    """Return the scenario in the draw that a run's `seed` picks, unless it has a `channel_seed`."""
    if is_drawn(scenario) and seed is not None and scenario.channel_seed is None:
        return replace(scenario, channel_seed=check_integer("seed", seed, 0) % 2**63)
    return scenario
