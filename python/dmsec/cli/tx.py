# SPDX-License-Identifier: GPL-3.0-or-later
"""The tx command."""

from dataclasses import asdict
from pathlib import Path

import click

from ..errors import InputError
from ..scenario import Scenario
from . import options
from .terminal import print_json, running


@click.command()
@options.scenario_argument
@click.option("--symbols", type=options.Count(), help="For each user, rounded up to whole frames.")
@click.option(
    "--send",
    type=options.FILE,
    multiple=True,
    help="Send this file, not the test sequence. Give it once for each user, in order.",
)
@click.option("--output", type=options.FILE, metavar="X.sigmf-meta", help="Record every channel.")
@click.option("--null", is_flag=True, help="Throw the samples away.")
@options.overwrite_option
@options.seed_option
@options.json_option
def tx(
    scenario: Scenario,
    symbols: int | None,
    send: tuple[Path, ...],
    output: Path | None,
    null: bool,
    overwrite: bool,
    seed: int | None,
    as_json: bool,
) -> None:
    """Make the array's samples, and record them as SigMF."""
    from ..files.recording_writer import RecordingWriter
    from ..flowgraphs.transmit import transmit

    if null == bool(output):
        raise InputError("give either --output X.sigmf-meta or --null")
    if symbols is None and not send:
        raise InputError("give --symbols N for the test sequence, or --send FILE for each user")
    if send and len(send) != len(scenario.users):
        raise InputError(
            f"--send: give it once for each of the {len(scenario.users)} users, not {len(send)}. "
            "An empty file will do for a user who is to get nothing"
        )
    writer = RecordingWriter(output, overwrite) if output else None
    with running("Transmitting") as progress:
        sent = transmit(scenario, symbols, send or None, writer, seed, progress)

    if as_json:
        print_json(asdict(sent))
        return
    click.echo(
        f"Sent {sent.symbols:,} symbols to each user on {scenario.array.elements} channels; "
        f"{sent.clipped:,} samples clipped."
    )
    if output:
        click.echo(f"Recording: {output}")
