# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiment command."""

import shlex
from contextlib import closing
from pathlib import Path

import click

from ..design import design_precoder
from ..errors import InputError, check_number
from ..files.runs.experiment_folder import open_journal
from ..files.runs.journal import Journal
from ..lab.receiver_command import ReceiverCommand
from ..precoding import is_superseded
from ..scenario import Place, Scenario
from ..scenario.places import place_text
from ..tables.channel_file import write_channels
from . import experiment_results, options, radio_options
from .receiver_moves import Mover, OperatorGone, positioner_option
from .receiver_options import receiver_options
from .terminal import diverted_output, tell, warn


@click.command()
@options.scenario_argument
@options.angles_option
@options.symbols_option
@experiment_results.folder_option
@click.option("--resume", type=options.FILE, help="Go on with the experiment in this folder.")
@click.option(
    "--sound-users",
    is_flag=True,
    help="Sound at each user's position, and design from those channels, not from angles.",
)
@positioner_option
@click.option(
    "--recheck",
    type=options.Quantity({"min": 1}),
    default=10,
    show_default=True,
    metavar="MINUTES",
    help="Go back to the reference, or to the users, this often to check for drift.",
)
@click.option("--keep-captures", is_flag=True, help="Keep each angle's samples as SigMF.")
@radio_options.no_calibration_option
@receiver_options
@radio_options.virtual_options
@options.seed_option
@options.json_option
def experiment(
    scenario: Scenario,
    angles: list[Place] | None,
    symbols: int,
    output: Path | None,
    resume: Path | None,
    sound_users: bool,
    positioner: str | None,
    recheck: float,
    keep_captures: bool,
    no_calibration: bool,
    receiver_command: ReceiverCommand | None,
    virtual: bool,
    virtual_args: str,
    seed: int | None,
    as_json: bool,
) -> None:
    """Calibrate the USRPs, and sound the channel and measure BER at each angle over the air."""
    from ..lab.bench import Bench
    from ..lab.disk_space import check_disk_space
    from ..lab.experiment import Experiment, Plan
    from ..lab.preparation import Preparation, ReferenceCalibration, UserSounding

    if output and resume and output != resume:
        raise InputError("--resume: it names the folder, so leave out --output")
    if sound_users and no_calibration:
        raise InputError(
            "--sound-users: it replaces the calibration, so leave out --no-calibration"
        )
    if sound_users:
        scenario.refuse_broadcast("--sound-users")
    experiment_results.check_has_angles(scenario, "experiment")
    wanted = scenario.check_places("--angles", angles or scenario.named_places)
    recheck_seconds = 60 * check_number("--recheck", recheck, 0, 1e6, "minutes")
    settings = {"scenario": scenario.settings(), "symbols": symbols}
    settings |= {"calibrated": not no_calibration, "virtual": virtual, "sound_users": sound_users}
    scenario = radio_options.choose_radios(
        scenario, virtual, virtual_args, seed, detached=receiver_command is not None
    )
    mover = Mover(positioner, virtual)
    folder = resume or output or experiment_results.new_folder()
    # The folder stays this run's until the command ends, with its results written.
    opening = open_journal(folder, settings, resume is not None)
    journal = click.get_current_context().with_resource(opening)
    experiment_results.claim(folder)
    precoder = design_precoder(scenario)

    remaining = [place for place in dict.fromkeys(wanted) if journal.needs(place)]
    _check_release(scenario, journal, bool(remaining))
    if remaining:
        captures = len(remaining) if keep_captures else 1
        check_disk_space(folder, scenario, symbols, captures, receiver_command)
        preparation = Preparation if no_calibration else ReferenceCalibration
        preparation = UserSounding if sound_users else preparation
        plan = Plan(precoder, symbols, preparation, recheck_seconds, keep_captures, seed)
        if sound_users and scenario.eavesdroppers:
            tell("Only the users are sounded, so the design takes the eavesdroppers as unknown.")
        tell(f"Bringing up the radios, to measure at {len(remaining)} angles.")
        try:
            with diverted_output(), closing(Bench(scenario, receiver_command, mover)) as bench:
                Experiment(bench, plan, journal, tell).run(remaining)
        except BaseException as error:
            if not isinstance(error, OperatorGone) or any(map(journal.needs, remaining)):
                _say_how_to_resume(journal)
                raise
            warn("standard input ended, so the last angles had no check for drift")
    if drifted := [place_text(place) for place in journal.measured if journal.needs(place)]:
        warn(f"the array drifted while measuring at {', '.join(drifted)}. --resume redoes those")

    results = [result for measured, _ in journal.measured.values() for result in measured]
    rows = [
        experiment_results.row_of(result, counts, journal.drifted.get(place))
        for place, (measured, counts) in journal.measured.items()
        for result in measured
    ]
    experiment_results.publish(scenario, precoder, results, rows, folder, as_json, sound_users)
    for number, table in enumerate(journal.channel_tables(), 1):
        path = folder / f"channels{f'-{number}' * (number > 1)}.csv"
        write_channels(path, table)
        click.echo(f"Channels: {path}", err=as_json)


def _check_release(scenario: Scenario, journal: Journal, will_measure: bool) -> None:
    if not is_superseded(scenario.method, journal.release):
        return
    cause = (
        f"{journal.path}: release {journal.release} wrote it, and its `{scenario.method}` is "
        "another design"
    )
    if will_measure:
        raise InputError(f"{cause}. So as not to mix the two, measure into a new folder")
    warn(f"{cause}. The table's theory is of that one, and the plot's curves are of today's")


def _say_how_to_resume(journal: Journal) -> None:
    if journal.measured:
        tell(
            f"What has been measured is safe in {journal.path}. To go on, run the same command "
            f"with --resume {shlex.quote(str(journal.folder))}"
        )
