# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's report beside what theory predicts."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np

from ...analysis.metrics import ber, sinr_db
from ...precoding import Precoder
from ...scenario import Place, Scenario, place_fields
from ..framing import frame
from .ber_meter import Report


@dataclass(frozen=True)
class Measurement:
    """One user's stream at one place, beside theory for that channel with no impairments.

    `angle` is the place as it was given: an angle in degrees, a Point, or a name in a table. The
    predicted figures come from a sounding, if one was made at that place.
    """

    angle: Place
    user: int
    report: Report
    frames_sent: int
    ber_theory: float
    sinr_theory_db: float
    ber_predicted: float | None = None
    sinr_predicted_db: float | None = None
    # These copy the report's main figures, so that `pandas.DataFrame(results)` has them as columns.
    ber: float | None = field(init=False, repr=False)
    sinr_db: float | None = field(init=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("ber", "sinr_db"):
            object.__setattr__(self, name, getattr(self.report, name))

    def as_row(self) -> dict[str, Any]:
        """This measurement's fields and its report's fields in one flat row, as in JSON."""
        row = asdict(self)
        report = row.pop("report")
        del row["angle"], row["ber"], row["sinr_db"]
        if self.ber_predicted is None:
            del row["ber_predicted"], row["sinr_predicted_db"]
        return place_fields(self.angle) | row | report

    @classmethod
    def from_row(cls, place: Place, row: dict[str, Any]) -> "Measurement":
        """The inverse of `as_row`. A row of an earlier release may lack the newer fields."""
        own, reported = (
            {each.name: row[each.name] for each in fields(kind) if each.init and each.name in row}
            for kind in (cls, Report)
        )
        if not {"locked", "bits", "errors", "frames"} <= reported.keys():
            raise ValueError("the row has no report")
        own.update(angle=place, report=Report(**reported))
        return cls(**own)


def beside_theory(
    scenario: Scenario,
    precoder: Precoder,
    angles: Sequence[Place],
    reports: Sequence[Report],
    symbols: int,
) -> list[Measurement]:
    """Pair each report of a run of `symbols` with theory. The order is by angle, then by user."""
    bers, sinrs = ber(scenario, precoder, angles), sinr_db(scenario, precoder, angles)
    return [
        Measurement(
            angles[row],
            user,
            report,
            frame.count_for(symbols),
            float(bers[row, user]),
            float(sinrs[row, user]),
        )
        for (row, user), report in zip(np.ndindex(bers.shape), reports, strict=True)
    ]
