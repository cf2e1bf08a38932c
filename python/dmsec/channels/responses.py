# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel to any kind of place, as rows hᴴ: a receiver gets its row times what is sent.

In free space every row has length 1. A room and a channel table are each scaled by one factor,
so that the users' rows have a mean squared length of 1. The SNR then means the same in all three.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import ChannelTable
from ..ndarrays import Complex, Real
from ..scenario import Place, Room, Scenario
from ..scenario.scenario import SPEED_OF_LIGHT
from .free_space import coordinates_of, responses_at
from .image_method import narrowband_sums, paths_to, wideband_sums


class Paths(NamedTuple):
    """The P paths to one place, with the direct one first.

    Attributes:
        responses: Each path's row, shape (P, N). It includes the carrier phase of the delay, so
            the rows add up to the narrowband channel.
        delays: Seconds after the direct path, shape (P,).
    """

    responses: Complex
    delays: Real


def believed_responses(scenario: Scenario, places: Sequence[Place]) -> Complex:
    """Return the rows, shape (A, N), with no room. A named place has its first row."""
    if table := scenario.channels:
        rows = np.array([table.rows_of(str(name))[0] for name in places])
        return rows.reshape(-1, table.elements) * table_scale(scenario, table)
    angles = [place for place in places if isinstance(place, int | float)]
    if len(angles) == len(places):
        return scenario.array.responses(angles)
    return responses_at(scenario.array, coordinates_of(scenario, places))


def true_responses(scenario: Scenario, places: Sequence[Place]) -> Complex:
    """Return the rows, shape (A, N), with the reflections of the scenario's room if it has one."""
    if room := scenario.room:
        return room_responses(scenario, room, _offsets(room, places))
    return believed_responses(scenario, places)


def true_paths(scenario: Scenario, place: Place) -> Paths:
    """Return the paths that add up to a place's true row. Without a room there is one."""
    if not (room := scenario.room):
        return Paths(believed_responses(scenario, [place]), np.zeros(1))
    rows, detours = paths_to(scenario, room, _offsets(room, [place]))
    return Paths(rows[0] * _room_scale(scenario, room), detours[0] / SPEED_OF_LIGHT)


def delay_spread(scenario: Scenario, place: Place) -> float:
    """Return the rms spread in seconds of the paths to a place, weighted by their power."""
    paths = true_paths(scenario, place)
    powers = np.linalg.norm(paths.responses, axis=1) ** 2
    mean = np.average(paths.delays, weights=powers)
    return float(np.sqrt(np.average((paths.delays - mean) ** 2, weights=powers)))


def room_responses(scenario: Scenario, room: Room, offsets: Real) -> Complex:
    """Return the true rows at offsets in metres from the array's centre, shape (A, 3)."""
    return narrowband_sums(scenario, room, offsets) * _room_scale(scenario, room)


def room_band(scenario: Scenario, room: Room, places: Sequence[Place], grid: Real) -> Complex:
    """Return the true rows at evenly spaced frequencies in Hz from the carrier: shape (F, A, N)."""
    shifts = grid * scenario.wavelength / SPEED_OF_LIGHT
    sums = wideband_sums(scenario, room, _offsets(room, places), shifts)
    return sums * _room_scale(scenario, room)


def table_scale(scenario: Scenario, table: ChannelTable) -> float:
    """Return the factor for the table's rows."""
    return _scale(np.vstack([table.rows_of(str(name)) for name in scenario.user_places]))


def _room_scale(scenario: Scenario, room: Room) -> float:
    return _scale(narrowband_sums(scenario, room, _offsets(room, scenario.user_places)))


def _scale(users_rows: Complex) -> float:
    return float(np.sqrt(len(users_rows)) / np.linalg.norm(users_rows))


def _offsets(room: Room, places: Sequence[Place]) -> Real:
    return np.array([room.offset_of(place) for place in places]).reshape(-1, 3)
