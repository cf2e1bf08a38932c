# SPDX-License-Identifier: GPL-3.0-or-later
"""The table, the CSV file and the plot of BER that was measured over the air."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from ..files.runs.results import write_csv
from ..phy.rx.measurement import Measurement
from ..precoding import Precoder
from ..scenario import Scenario
from ..scenario.estimates import in_free_space
from ..storage.overwrites import note_outputs
from ..stream_counts import StreamCounts
from . import options
from .measurements import print_measurements
from .terminal import print_json

folder_option = click.option(
    "--output", type=options.FILE, help="The results' folder.  [default: experiment-DATE-TIME]"
)


def new_folder() -> Path:
    """The default folder for results."""
    return Path(f"experiment-{datetime.now():%Y%m%d-%H%M%S}")


def check_has_angles(scenario: Scenario, command: str) -> None:
    """Refuse a channel table, which has no angles to plot against and no free-space theory."""
    if scenario.channels:
        raise InputError(
            f"channels: {command} measures against angle, and a channel table has only named "
            "places. Describe the array with `array`. `experiment --sound-users` then designs "
            "from measured channels"
        )


def claim(folder: Path) -> None:
    """Make sure, before any work, that the results will not replace an input."""
    note_outputs(folder / "results.csv", folder / "ber.png")


def row_of(
    result: Measurement, counts: StreamCounts | None = None, drifted: bool | None = None
) -> dict[str, Any]:
    """One row of results. What is not known is None."""
    faults = asdict(counts) if counts else dict.fromkeys(each.name for each in fields(StreamCounts))
    predicted = {
        "ber_predicted": result.ber_predicted,
        "sinr_predicted_db": result.sinr_predicted_db,
    }
    return result.as_row() | predicted | faults | {"drifted": drifted}


def publish(
    scenario: Scenario,
    precoder: Precoder,
    results: Sequence[Measurement],
    rows: Sequence[dict[str, Any]],
    folder: Path,
    as_json: bool,
    is_from_channels: bool = False,
) -> None:
    """Write results.csv and ber.png, and print the table or the JSON."""
    from ..plots.measured_ber import draw_measured_ber
    from ..plots.style import PlotFile

    write_csv(folder / "results.csv", rows)
    figure = draw_measured_ber(in_free_space(scenario), precoder, results, is_from_channels)
    PlotFile(folder / "ber.png").save(figure)
    if as_json:
        print_json({"results": rows, "folder": str(folder)})
    else:
        print_measurements(scenario, results, is_from_channels)
    click.echo(f"Results: {folder / 'results.csv'}", err=as_json)
    click.echo(f"Plot: {folder / 'ber.png'}", err=as_json)
