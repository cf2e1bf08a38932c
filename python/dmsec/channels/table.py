# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel of a table: measured or ray-traced rows for named places, at one frequency."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import ChannelTable
from ..ndarrays import Complex, Indices, Real
from ..scenario import Place
from ..scenario.radio import COMBINER
from .channel import KnownChannel
from .csi import Csi
from .cuts import Axis, Cut
from .overlap import describe_like_channels
from .population import Population
from .sites import Sites, unit_power_scale
from .survey import survey_of
from .table_csi import TableCsi


@dataclass(frozen=True, eq=False)
class TableChannel(KnownChannel):
    """A place's response is the first of its rows. The search region is the other places."""

    table: ChannelTable

    why_no_peers = "the channel table has only the users"
    how_to_add_peers = "Add other places to it"

    @property
    def _identity(self) -> tuple[Any, ...]:
        """Equal tables may differ in their positions, which `secrecy.keep_out` reads."""
        positions = self.table.positions
        return (*super()._identity, None if positions is None else positions.tobytes())

    @cached_property
    def _scale(self) -> float:
        users = self.scenario.user_places
        return unit_power_scale(np.vstack([self.table.rows_of(str(name)) for name in users]))

    @property
    def level(self) -> float:
        return self._scale**-2 if self.scenario.absolute_levels else 1.0

    @property
    def _factor(self) -> float:
        return 1.0 if self.scenario.absolute_levels else self._scale

    def bare_responses(self, places: Sequence[Place]) -> Complex:
        rows = np.array([self.table.rows_of(str(name))[0] for name in places])
        return rows.reshape(-1, self.table.elements) * self._factor

    def bare_sites(self, places: Sequence[Place]) -> Sites:
        chosen = np.isin(self.table.places, np.array(places, str))
        return Sites(self.table.places, self.table.rows * self._factor).part(chosen)

    def outside(self, centres: Sequence[Place], guard: float | None = None) -> Sites:
        return self.sites([name for name in self.names if name not in centres])

    def population(self) -> Population:
        rows = self.table.rows * self._factor
        return survey_of(self.scenario, self.table, self._rows_across, rows, self.level)

    def _rows_across(self, indices: Indices, frequencies: Real) -> Complex:
        """Return the table's rows with these numbers at F frequencies, shape (F, A, N)."""
        rows = self.table.rows[indices] * self._factor
        return np.broadcast_to(rows, (len(frequencies), *rows.shape))

    def csi_of_places(self, angle_errors: Real | None = None) -> Csi:
        draws = 1 if angle_errors is None else len(angle_errors)
        people = self.scenario.user_places, self.scenario.eavesdropper_places
        return TableCsi(self.table, self._scale, *people, draws)

    def confusions(self) -> list[str]:
        return describe_like_channels(self.scenario, self.csi_of_places())

    @property
    def names(self) -> tuple[str, ...]:
        return self.table.names

    @property
    def audited_places(self) -> Sequence[Place]:
        return self.names

    def place_of_receiver(self, place: Place) -> Place:
        # A table has no angles. Its rows were measured relative to the calibration's reference, so
        # the reference has equal paths from all elements, as a cable combiner has.
        return place if isinstance(place, str) else COMBINER

    def cuts(self, places: Sequence[Place]) -> Iterator[Cut]:
        names = self.names
        users, eavesdroppers = (
            np.array([names.index(str(name)) for name in people])
            for people in (self.scenario.user_places, self.scenario.eavesdropper_places)
        )
        columns = np.arange(len(names), dtype=float)
        yield Cut(Axis.NAME, columns, self.responses(names), users, eavesdroppers, names=names)
