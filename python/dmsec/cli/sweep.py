# SPDX-License-Identifier: GPL-3.0-or-later
"""The sweep command."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from ..files.runs.checkpoint import checkpoint_name, has_progress
from ..files.runs.results import csv_as_bytes, json_as_bytes, make_folder
from ..files.scenarios.scenario_file import load_scenario
from ..scenario import Scenario
from ..storage import text
from ..storage.lock import InUse, locked
from ..storage.overwrites import note_outputs
from ..storage.staged import StagedFile, write_together
from . import options
from .options import Numbers
from .sweep_tables import print_sweep
from .terminal import print_json, running, tell, warn

_TABLES = ("sweep.json", "secrecy.csv", "ber.csv")
# The plots of the table `secrecy`, each with its quantity.
_QUANTITIES = {"secrecy": "rate", "outage": "outage_probability", "delivered": "delivered_rate"}
_PLOT_FORMATS = (".png", ".pdf")


@click.command()
@click.argument("path", metavar="SCENARIO", type=options.FILE)
@click.option("--methods", type=options.Words(), help="Such as mli,refined,op,slnr,mmse.")
@click.option("--snr", "snr_db", type=Numbers(text.DECIBELS), help="Of one stream, in dB.")
@click.option(
    "--total-snr",
    "total_snr_db",
    type=Numbers(text.DECIBELS),
    help="Of the whole transmit power, in dB. It stands in place of --snr.",
)
@click.option(
    "--an-fraction",
    type=options.Fractions(),
    help="Shares of the power in artificial noise, or auto.",
)
@click.option("--elements", type=Numbers(text.PLAIN), help="Array sizes.")
@click.option(
    "--angle-error",
    type=Numbers(text.DEGREES),
    help="In degrees: plus or minus, or rms if Gaussian.",
)
@click.option("--phase-error", type=Numbers(text.DEGREES), help="Of each chain, in degrees rms.")
@click.option(
    "--k-factor",
    type=options.Ratios(),
    help="Of Rician fading, as 0,3,10 or -10:20:5dB. 0 is Rayleigh fading.",
)
@click.option(
    "--csi-error",
    "csi_error_db",
    type=Numbers(text.DECIBELS),
    help="In dB. The design knows the users' channels, with an error of this power.",
)
@click.option(
    "--target-rate",
    type=options.Quantity(text.PLAIN),
    help="In bit/s/Hz. Also give the probability of a lower secrecy sum-rate.",
)
@options.angles_option
@options.draws_option
@options.unknown_eavesdroppers_option
@click.option("--output", type=options.FILE, help="Write JSON, CSV and plots into this folder.")
@click.option(
    "--plot-width",
    type=options.Quantity(text.PLAIN),
    metavar="INCHES",
    help="Of the plots, such as 3.5 for a journal's column.",
)
@click.option("--no-title", is_flag=True, help="Leave the titles off the plots.")
@click.option("--workers", type=int, help="Local processes.  [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--checkpoint", type=options.FILE, help="Keep the progress here, not in your cache.")
@options.overwrite_option
@options.seed_option
@options.json_option
def sweep(
    path: Path,
    output: Path | None,
    plot_width: float | None,
    no_title: bool,
    workers: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    overwrite: bool,
    as_json: bool,
    **settings: Any,
) -> None:
    """Average secrecy and BER over random errors and fading, for every combination of the lists.

    A list that is left out takes the scenario's value. After an interruption, the same command
    goes on where it stopped.
    """
    from ..studies.sweep import sweep as run

    scenario = load_scenario(path)
    if not output and (no_title or plot_width is not None):
        option = "--no-title" if no_title else "--plot-width"
        raise InputError(f"{option}: only --output writes plots, so give that too")
    if plot_width is not None:
        from ..plots.style import check_width

        check_width("--plot-width", plot_width)
    plots = ["secrecy", "ber"]
    plots += ["outage"] * (settings["target_rate"] is not None)
    plots += ["delivered"] * bool(scenario.secrecy)
    files = _stage(output, plots, checkpoint, overwrite) if output else []
    contents = partial(_contents, scenario, files, plot_width, not no_title)
    drawn = [settings[key] for key in ("angle_error", "phase_error", "k_factor", "csi_error_db")]
    if scenario.angle_error is None and not (scenario.is_random or any(drawn)):
        key = (
            "phase_error or --phase-error" if scenario.channels else "angle_error or --angle-error"
        )
        warn(f"no {key} is set, so every draw is the same")
    checkpoint = checkpoint or _cached_checkpoint(checkpoint_name(scenario, settings))
    if has_progress(checkpoint):
        tell(f"Going on from {checkpoint}")
    try:
        with running("Sweeping") as progress:
            settings |= {"workers": workers, "scheduler": scheduler, "checkpoint": checkpoint}
            result = run(scenario, progress=progress, keep_checkpoint=True, **settings)
        _deliver(result, contents if files else None, checkpoint, as_json)
    except InputError:
        raise
    except BaseException:
        if has_progress(checkpoint):
            tell("The work so far is saved. Run the same command to go on.")
        raise
    if output:
        _warn_of_stale_plots(output, plots)
        click.echo(f"Results and plots: {output}", err=as_json)


def _cached_checkpoint(name: str) -> Path | None:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gr-dmsec"
    path = folder / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # The lock lasts until the command ends, so that a twin sweep doesn't take up this seed.
        lock = locked(path.with_suffix(".lock"), "the same sweep is running already")
        click.get_current_context().with_resource(lock)
        return StagedFile(path, overwrite=True).path
    except InUse as error:
        warn(f"{error}, so this one can't be resumed. See --checkpoint")
        return None
    except (OSError, InputError):
        warn(f"{folder} can't be written, so this sweep can't be resumed. See --checkpoint")
        return None


def _plot_names(plots: list[str]) -> list[str]:
    return [plot + suffix for plot in plots for suffix in _PLOT_FORMATS]


def _stage(
    folder: Path, plots: list[str], checkpoint: Path | None, overwrite: bool
) -> list[StagedFile]:
    make_folder(folder)
    paths = [folder / name for name in (*_TABLES, *_plot_names(plots))]
    note_outputs(*paths, *([checkpoint] if checkpoint else []))
    return [StagedFile(path, overwrite or path.suffix in _PLOT_FORMATS) for path in paths]


def _warn_of_stale_plots(folder: Path, plots: list[str]) -> None:
    """Name the plots that this sweep did not replace. They may be a user's only copy, and stay."""
    others = _plot_names([plot for plot in _QUANTITIES if plot not in plots])
    if stale := [name for name in others if (folder / name).exists()]:
        warn(f"{folder} still has {', '.join(stale)} from an earlier run, and not from this sweep")


def _deliver(
    result: dict[str, Any],
    contents: Callable[[dict[str, Any]], dict[StagedFile, bytes]] | None,
    checkpoint: Path | None,
    as_json: bool,
) -> None:
    """Remove the checkpoint only once the results are in their files or, with none, printed."""
    show = print_json if as_json else print_sweep
    try:
        if contents:
            write_together(contents(result))
        else:
            show(result)
        if checkpoint:
            checkpoint.unlink(missing_ok=True)
    finally:
        # Neither a closed pipe nor a full disk may cost both copies of the results.
        if contents:
            show(result)


def _contents(
    scenario: Scenario,
    files: list[StagedFile],
    width: float | None,
    has_title: bool,
    result: dict[str, Any],
) -> dict[StagedFile, bytes]:
    from ..plots.style import Canvas, figure_as_bytes
    from ..plots.sweep_plots import draw_ber, draw_secrecy

    canvas = Canvas(width=width, has_title=has_title)
    figures = {
        name: draw_ber(result, scenario, across=None, canvas=canvas)
        if name == "ber"
        else draw_secrecy(result, _QUANTITIES[name], canvas=canvas)
        for name in {file.path.stem for file in files if file.path.suffix in _PLOT_FORMATS}
    }

    def content(path: Path) -> bytes:
        if path.suffix == ".json":
            return json_as_bytes(result)
        if path.suffix == ".csv":
            return csv_as_bytes(result[path.stem])
        return figure_as_bytes(figures[path.stem], path.suffix)

    return {file: content(file.path) for file in files}
