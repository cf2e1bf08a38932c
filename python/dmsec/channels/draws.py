# SPDX-License-Identifier: GPL-3.0-or-later
"""The random part of a channel. One whole number, the channel's seed, stands for one draw."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from ..ndarrays import Complex
from ..scenario import Place, Scenario

Seeds: TypeAlias = tuple[int, ...]


class Scatter(NamedTuple):
    """Independent rows from CN(0, I / N), for each of D draws.

    A person's row depends on their position in the scenario's list, and not on their place. So a
    design that is not told of the eavesdroppers still sees the same users.

    Attributes:
        users: The scattered part of the users' channels, shape (D, U, N).
        errors: The errors in the estimates of those channels, shape (D, U, N).
        unnamed: The scattered part for one antenna whose place is not named, shape (D, 1, N).
        eavesdroppers: The scattered part for the named eavesdroppers, shape (D, M, N).
    """

    users: Complex
    errors: Complex
    unnamed: Complex
    eavesdroppers: Complex


def own_seeds(scenario: Scenario) -> Seeds:
    """Return the one draw that a scenario has outside a sweep."""
    return (scenario.channel_seed or 0,)


def scatter_of(scenario: Scenario, seeds: Seeds) -> Scatter:
    """Return the rows of the scenario's people in these draws."""
    users, elements = len(scenario.user_places), scenario.array.elements
    rows = _rows_of_draws(seeds, 2 * users + 1 + len(scenario.eavesdropper_places), elements)
    return Scatter(*np.split(rows, [users, 2 * users, 2 * users + 1], axis=1))


def scatter_at(scenario: Scenario, places: Sequence[Place]) -> Complex:
    """Return the scattered rows of any places in the scenario's own draw, shape (A, N)."""
    (seed,), elements = own_seeds(scenario), scenario.array.elements
    people = scatter_of(scenario, (seed,))
    known = dict(zip(scenario.eavesdropper_places, people.eavesdroppers[0], strict=True))
    known |= zip(scenario.user_places, people.users[0], strict=True)

    def row(place: Place) -> Complex:
        if place in known:
            return known[place]
        name = repr(float(place) + 0.0 if isinstance(place, int | float) else place)
        key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "big")
        return _rows([seed, key], 1, elements)[0]

    return np.array(list(map(row, places))).reshape(-1, elements)


# Every point of a sweep's batch asks for the same draws.
@lru_cache(maxsize=64)
def _rows_of_draws(seeds: Seeds, count: int, elements: int) -> Complex:
    return np.array([_rows([seed], count, elements) for seed in seeds])


def _rows(entropy: list[int], count: int, elements: int) -> Complex:
    return scattered_rows(np.random.default_rng(entropy), count, elements)


def scattered_rows(generator: np.random.Generator, count: int, elements: int) -> Complex:
    """Return rows from CN(0, I / N), shape (count, N)."""
    return generator.standard_normal((count, 2 * elements)).view(complex) / np.sqrt(2 * elements)
