# SPDX-License-Identifier: GPL-3.0-or-later
"""The rx command."""

from dataclasses import asdict
from pathlib import Path

import click

from ..errors import RunError
from ..files import text
from ..files.recording import open_recording
from ..link.meter import Report
from ..scenario import Scenario
from . import options
from .terminal import format_ber, print_json, running, warn


@click.command()
@options.scenario_argument
@click.option("--user", type=int, required=True, help="Whose stream to receive, from 0.")
@click.option(
    "--input",
    "path",
    type=options.FILE,
    required=True,
    help="A SigMF recording, or a File Sink's raw complex64.",
)
@click.option(
    "--angle",
    type=options.Quantity(text.DEGREES),
    metavar="DEGREES",
    help="Listen to the array's own recording from here, through the simulated channel.",
)
@click.option("--save", type=options.FILE, help="Write the file that this user was sent.")
@options.overwrite_option
@options.seed_option
@options.json_option
def rx(
    scenario: Scenario,
    user: int,
    path: Path,
    angle: float | None,
    save: Path | None,
    overwrite: bool,
    seed: int | None,
    as_json: bool,
) -> None:
    """Receive one user's stream from a recording."""
    from ..blocks.receiver import receiver
    from ..flowgraphs.receive import receive

    recording = open_recording(path)
    listener = receiver(scenario, user, save, overwrite)
    with running("Receiving") as progress:
        receive(scenario, recording, listener, angle, seed, progress)

    report = listener.report()
    if report.bad_samples:
        warn(f"{report.bad_samples:,} samples were NaN or infinite, and were taken as zero")
    if as_json:
        print_json(asdict(report))
    else:
        click.echo(_summary(user, report))
    if shortfall := listener.shortfall():
        raise RunError(shortfall)
    if save:
        click.echo(f"Saved {save.stat().st_size:,} bytes: {save}", err=as_json)


def _summary(user: int, report: Report) -> str:
    if not report.locked:
        return f"No lock: found no frame of user {user}."
    missed = f"{report.frames_missed:,} missed"
    if report.first_frame:
        missed += f" ({report.first_frame:,} before joining)"
    lines = [
        f"User {user} locked: SINR {report.sinr_db:.1f} dB, carrier at {report.cfo_hz:+.1f} Hz",
        f"Frames: {report.frames:,} received, {report.frames_damaged:,} of them damaged; {missed}",
    ]
    if report.ber is not None and report.ber_low is not None and report.ber_high is not None:
        lines.append(
            f"BER: {format_ber(report.ber)} ({report.errors:,} errors in {report.bits:,} bits; "
            f"95 % interval {format_ber(report.ber_low)} to {format_ber(report.ber_high)})"
        )
    return "\n".join(lines)
