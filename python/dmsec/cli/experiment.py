# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiment command."""

import csv
import io
import shlex
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from ..design import design_precoder
from ..errors import InputError, check_number
from ..files.journal import Journal
from ..files.staged import StagedFile
from ..scenario import Scenario
from . import options, radio_options
from .measurements import print_measurements
from .receiver_moves import Mover
from .terminal import diverted_output, print_json, tell


@click.command()
@options.scenario_argument
@options.angles_option
@options.symbols_option
@click.option(
    "--output", type=options.FILE, help="The results' folder.  [default: experiment-DATE-TIME]"
)
@click.option("--resume", type=options.FILE, help="Go on with the experiment in this folder.")
@click.option("--positioner", metavar="COMMAND", help="Run this, plus the angle, for each move.")
@click.option(
    "--recheck",
    type=options.Quantity({"min": 1}),
    default=10,
    show_default=True,
    metavar="MINUTES",
    help="Go back to the reference this often, to check for drift.",
)
@click.option("--keep-captures", is_flag=True, help="Keep each angle's samples as SigMF.")
@radio_options.no_calibration_option
@radio_options.virtual_options
@options.seed_option
@options.json_option
def experiment(
    scenario: Scenario,
    angles: list[float] | None,
    symbols: int,
    output: Path | None,
    resume: Path | None,
    positioner: str | None,
    recheck: float,
    keep_captures: bool,
    no_calibration: bool,
    virtual: bool,
    virtual_args: str,
    seed: int | None,
    as_json: bool,
) -> None:
    """Calibrate the USRPs, and measure BER at each angle over the air."""
    from ..flowgraphs.bench import Bench
    from ..flowgraphs.experiment import Experiment, Plan
    from .ber_plot import BerPlot

    if output and resume:
        raise InputError("--resume: it names the folder, so leave out --output")
    wanted = scenario.array.check_angles("--angles", angles or options.named_angles(scenario))
    recheck_seconds = 60 * check_number("--recheck", recheck, 0, 1e6, "minutes")
    settings = {"scenario": asdict(scenario), "symbols": symbols}
    settings |= {"calibrated": not no_calibration, "virtual": virtual}
    scenario = radio_options.choose_radios(scenario, virtual, virtual_args, seed)
    mover = Mover(positioner, virtual)
    journal = Journal(resume or output or _new_folder(), settings, resume is not None)
    precoder = design_precoder(scenario)

    if remaining := [angle for angle in dict.fromkeys(wanted) if angle not in journal.measured]:
        plan = Plan(precoder, symbols, not no_calibration, recheck_seconds, keep_captures, seed)
        tell(f"Bringing up the radios, to measure at {len(remaining)} angles.")
        try:
            with diverted_output():
                Experiment(Bench(scenario), plan, journal, mover, tell).run(remaining)
        except BaseException:
            if journal.measured:
                tell(
                    f"{len(journal.measured)} angles are safe in {journal.path}. To go on, run the "
                    f"same command with --resume {shlex.quote(str(journal.folder))}"
                )
            raise

    results = [result for measured, _ in journal.measured.values() for result in measured]
    rows = [
        result.as_row() | asdict(counts)
        for measured, counts in journal.measured.values()
        for result in measured
    ]
    StagedFile(journal.folder / "results.csv", overwrite=True).write(_as_csv(rows))
    BerPlot(journal.folder / "ber.png").save(scenario, precoder, results)
    if as_json:
        print_json({"results": rows, "folder": str(journal.folder)})
    else:
        print_measurements(scenario, results)
    click.echo(f"Results: {journal.folder / 'results.csv'}", err=as_json)
    click.echo(f"Plot: {journal.folder / 'ber.png'}", err=as_json)


def _new_folder() -> Path:
    return Path(f"experiment-{datetime.now():%Y%m%d-%H%M%S}")


def _as_csv(rows: list[dict[str, Any]]) -> bytes:
    table = io.StringIO()
    writer = csv.DictWriter(table, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return table.getvalue().encode()
