# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibrate command."""

from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import click

from ..calibration.chains import Setup, calibration_from
from ..calibration.secret_conditions import reference_fault
from ..files.recordings.recording import Recording
from ..files.recordings.sample_format import SampleFormat
from ..files.runs.calibration_file import calibration_as_bytes, calibration_as_dict
from ..lab.receiver_command import ReceiverCommand
from ..labels import describe_place
from ..scenario import Scenario
from ..storage.staged import StagedFile
from . import heard_channels, options, radio_options, recording_options
from .receiver_options import receiver_options
from .terminal import diverted_output, print_chains, print_json, tell, warn


@click.command()
@options.scenario_argument
@click.option("--output", type=options.FILE, help="Save the calibration as JSON.")
@click.option(
    "--input",
    "path",
    type=options.FILE,
    help="Calibrate from this recording of `tx --sounding`, made at the reference with any radio.",
)
@recording_options.options
@receiver_options
@radio_options.virtual_options
@options.overwrite_option
@options.seed_option
@options.json_option
def calibrate(
    scenario: Scenario,
    output: Path | None,
    path: Path | None,
    samp_rate: float | None,
    sample_format: SampleFormat | None,
    receiver_command: ReceiverCommand | None,
    virtual: bool,
    virtual_args: str,
    overwrite: bool,
    seed: int | None,
    as_json: bool,
) -> None:
    """Measure each transmit chain, correct it, and verify the correction."""
    if path is not None:
        radios = {"virtual": virtual, "virtual_args": virtual_args or None, "seed": seed}
        radio_options.refuse_without(
            "radios, and not with --input", receiver_command=receiver_command, **radios
        )
        file = StagedFile(output, overwrite) if output else None
        heard = recording_options.open_one_channel(path, samp_rate, sample_format, scenario)
        _from_recording(scenario, heard, file, as_json)
        return
    from ..lab.bench import Bench

    radio_options.refuse_without("--input", samp_rate=samp_rate, format=sample_format)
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
        _print_chains(scenario, chains)
        click.echo(f"After correction: {outcome.residual}.")
        click.echo(f"The link's SNR is {outcome.link_snr_db:.1f} dB.")
        click.echo(f"Faults in the sample streams: {outcome.counts}.")
    if file:
        click.echo(f"Calibration: {output}", err=as_json)
        if reason := bench.array.why_phase_changes:
            warn(f"the file is for the record only. This device's phases will change: {reason}")


def _from_recording(
    scenario: Scenario, heard: Recording, file: StagedFile | None, as_json: bool
) -> None:
    sounding, radio = heard_channels.of_sounding(scenario, heard), scenario.radio
    ports = tuple(f"channel {each}" for each in radio.channel_map(scenario.array))
    setup = Setup(
        "a recording", ports, radio.frequency or 0, 0, radio.gain or 0, scenario.waveform.samp_rate
    )
    calibration = calibration_from(sounding, scenario, setup, False)
    chains, snr_db = calibration_as_dict(calibration)["chains"], sounding.snr_db(scenario.waveform)
    if file:
        file.write(calibration_as_bytes(calibration))
    if as_json:
        print_json(
            {"chains": chains, "sounding_snr_db": float(snr_db.min()), "error": sounding.error}
        )
    else:
        _print_chains(scenario, chains)
        click.echo(f"The estimate's error is {sounding.error:.2%}.")
    if file:
        click.echo(f"Calibration: {file.path}", err=as_json)
    if fault := reference_fault(scenario):
        warn(fault)
    warn(
        "the correction has not been verified, and most radios change their phases when they are "
        "opened or tuned again. A channel tracker needs no calibration"
    )


def _print_chains(scenario: Scenario, chains: list[dict[str, float]]) -> None:
    channels = scenario.radio.channel_map(scenario.array)
    print_chains([{"element": n, "channel": channels[n]} | row for n, row in enumerate(chains)])
