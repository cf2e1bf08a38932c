# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows of a channel table as a random sample of the positions in a real room."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import ChannelTable
from ..arrays.base import unit_rows
from ..errors import InputError
from ..ndarrays import Complex, Indices, Mask, Real
from ..scenario import Scenario
from ..scenario.estimates import named_places
from .draws import scattered_rows
from .population import Population, Positions, Series

# A row is compared with at least this many rows before it, and with at most twice as many.
_WINDOW = 1000
# Two soundings of one spot differ by less than this share of their power.
_SOUNDING_ERROR = 0.01
# Two unrelated rows pass for one with about this probability.
_CHANCE = 1e-6
_ROWS_AT_ONCE = 5000


@dataclass(frozen=True)
class Survey(Population):
    """The rows that no design has seen, shape (n, N).

    Only the plan may use them. The other series are Rayleigh rows, which stand for any room.
    `across` takes the numbers of A rows and F frequencies, and gives the rows there: (F, A, N).
    """

    rows: Complex = field(compare=False)
    width: int
    level: float
    keep_out: float | None
    across: Callable[[Indices, Real], Complex] = field(compare=False)

    @property
    def elements(self) -> int:
        return self.width

    @cached_property
    def size(self) -> int:
        """Repeated rows count once. They stay in the sample, which can only raise the plan."""
        return len(self.rows) - _repeats(self.rows)

    @property
    def words(self) -> str:
        beyond = f", more than {self.keep_out:g} m from every user" if self.keep_out else ""
        return f"the positions that the survey stands for{beyond}"

    def draw(
        self, generator: np.random.Generator, count: int, grid: Real, antenna: int
    ) -> Positions:
        rows = np.sqrt(self.level) * scattered_rows(generator, count, self.width)
        return Positions(np.broadcast_to(rows[:, None], (len(grid), count, 1, self.width)))

    def take(self, series: Series, count: int, antennas: int, grid: Real) -> Iterator[Positions]:
        """`Series.PLAN` gives all the rows, whatever the `count`."""
        if series != Series.PLAN:
            yield from super().take(series, count, antennas, grid)
            return
        # Neighbouring rows were often measured near each other, so they must not form one group.
        order = np.random.default_rng(0).permutation(len(self.rows))
        order = order[: len(order) // antennas * antennas]
        everyone, size = order.reshape(-1, antennas), 1 + _ROWS_AT_ONCE // (len(grid) * antennas)
        for groups in np.split(everyone, range(size, len(everyone), size)):
            rows = self.across(groups.ravel(), grid)
            yield Positions(rows.reshape(len(grid), *groups.shape, self.width))


def survey_of(
    scenario: Scenario,
    table: ChannelTable,
    across: Callable[[Indices, Real], Complex],
    rows: Complex,
    level: float,
) -> Survey:
    """Return the table's scaled `rows`, without those of the people that a design knows."""
    assert scenario.secrecy
    known, indices = named_places(scenario), []
    for name in table.names:
        if name not in known:
            own = table.indices_of(name)
            indices += own[:1] if _is_one_position(table.rows[own]) else own
    chosen = np.array(indices, int)
    chosen = chosen[table.rows[chosen].any(axis=1)]
    if keep_out := scenario.secrecy.keep_out:
        chosen = chosen[_are_far(scenario, table, chosen, keep_out)]
    return Survey(
        rows[chosen], table.elements, level, keep_out, lambda own, grid: across(chosen[own], grid)
    )


def _is_one_position(rows: Complex) -> bool:
    """Whether a place's rows were measured within centimetres of each other.

    Unrelated rows have a squared correlation of about 1 / N. The limit is a third of the way from
    there to 1. Each row is compared with the first, and with the row before it.
    """
    if len(rows) == 1:
        return True
    shapes = unit_rows(rows)
    likeness = max(
        np.median(np.abs(np.sum(shapes[1:] * others.conj(), axis=1)) ** 2)
        for others in (shapes[:1], shapes[:-1])
    )
    return bool(likeness > (1 + 2 / rows.shape[1]) / 3)


def _repeats(rows: Complex) -> int:
    """Return how many rows have the shape and the power of an earlier row, under any name.

    Unrelated rows have a squared correlation over 1 - x with the probability x^(N - 1).
    """
    lengths, count = np.linalg.norm(rows, axis=1), 0
    shapes = rows / lengths[:, None]
    least = 1 - min(_SOUNDING_ERROR, _CHANCE ** (1 / (rows.shape[1] - 1)))
    for first in range(0, len(rows), _WINDOW):
        new, old = slice(first, first + _WINDOW), slice(max(first - _WINDOW, 0), first + _WINDOW)
        are_alike = np.abs(shapes[new] @ shapes[old].conj().T) ** 2 > least
        are_alike &= np.abs(lengths[new, None] / lengths[old] - 1) ** 2 < _SOUNDING_ERROR
        count += int(np.tril(are_alike, first - old.start - 1).any(axis=1).sum())
    return count


def _are_far(scenario: Scenario, table: ChannelTable, chosen: Indices, keep_out: float) -> Mask:
    users = [table.indices_of(str(name))[0] for name in scenario.user_places]
    if table.positions is None or np.isnan(table.positions[[*users, *chosen]]).any():
        raise InputError(
            "secrecy.keep_out: it needs the x, y and z of every row in the channel table. Add "
            "them, or leave keep_out out and take the survey only where an eavesdropper can be"
        )
    gaps = np.linalg.norm(table.positions[chosen, None] - table.positions[users], axis=2)
    return (gaps > keep_out).all(axis=1)
