# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibrate command."""

from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import click

from ..files.runs.calibration_file import calibration_as_bytes, calibration_as_dict
from ..lab.receiver_command import ReceiverCommand
from ..labels import describe_place
from ..scenario import Scenario
from ..storage.staged import StagedFile
from . import options, radio_options
from .receiver_options import receiver_options
from .terminal import diverted_output, print_chains, print_json, tell, warn


@click.command()
@options.scenario_argument
@click.option("--output", type=options.FILE, help="Save the calibration as JSON.")
@receiver_options
@radio_options.virtual_options
@options.overwrite_option
@options.seed_option
@options.json_option
def calibrate(
    scenario: Scenario,
    output: Path | None,
    receiver_command: ReceiverCommand | None,
    virtual: bool,
    virtual_args: str,
    overwrite: bool,
    seed: int | None,
    as_json: bool,
) -> None:
    """Measure each transmit chain, correct it, and verify the correction."""
    from ..lab.bench import Bench

    scenario = radio_options.choose_radios(
        scenario, virtual, virtual_args, seed, detached=receiver_command is not None
    )
    file = StagedFile(output, overwrite) if output else None
    tell(f"Sounding the array, with the receiver {describe_place(scenario.radio.reference)}.")
    with diverted_output(), closing(Bench(scenario, receiver_command)) as bench:
        outcome = bench.calibrate()

    chains = calibration_as_dict(outcome.calibration)["chains"]
    if file:
        file.write(calibration_as_bytes(outcome.calibration))
    if as_json:
        print_json(
            {
                "chains": chains,
                "residual": asdict(outcome.residual),
                "sounding_snr_db": outcome.sounding_snr_db,
                "link_snr_db": outcome.link_snr_db,
                **asdict(outcome.counts),
            }
        )
    else:
        channels = scenario.radio.channel_map(scenario.array)
        print_chains([{"element": n, "channel": channels[n]} | row for n, row in enumerate(chains)])
        click.echo(f"After correction: {outcome.residual}.")
        click.echo(f"The link's SNR is {outcome.link_snr_db:.1f} dB.")
        click.echo(f"Faults in the sample streams: {outcome.counts}.")
    if file:
        click.echo(f"Calibration: {output}", err=as_json)
        if reason := bench.array.why_phase_changes:
            warn(f"the file is for the record only. This device's phases will change: {reason}")
