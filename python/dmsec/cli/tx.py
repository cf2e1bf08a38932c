# SPDX-License-Identifier: GPL-3.0-or-later
"""The tx command."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..calibration.secret_conditions import reference_fault
from ..codes import CODES, Ldpc, Punctured
from ..errors import InputError, RunError
from ..files.runs.calibration_file import load_calibration
from ..lab.receiver_command import ReceiverCommand
from ..labels import describe_place
from ..scenario import Scenario
from ..storage.overwrites import note_input
from ..stream_counts import StreamCounts
from . import options, radio_options
from .receiver_options import receiver_options
from .secret import announce_plans, plan_again
from .terminal import diverted_output, print_json, running, tell, warn
from .weights import weights_for, weights_option

if TYPE_CHECKING:
    from ..flowgraphs.transmit import SoundingTransmission, Transmission
    from ..lab.array_sink import array_sink


@click.command()
@options.scenario_argument
@click.option("--symbols", type=options.Count(), help="For each user, rounded up to whole frames.")
@click.option(
    "--send",
    type=options.FILE,
    multiple=True,
    help="Send this file, not the test sequence. Give it once for each user, in order.",
)
@click.option(
    "--coded",
    is_flag=True,
    help="Protect the files with the rate-1/2 convolutional code. --code and --secret override it.",
)
@click.option(
    "--code-rate",
    type=click.Choice(Ldpc.rates),
    metavar="RATE",
    help="Protect the files at this rate. The convolutional code has "
    f"{', '.join(Punctured.rates)}. LDPC has {', '.join(Ldpc.rates)}.",
)
@click.option(
    "--code",
    type=click.Choice(list(CODES), case_sensitive=False),
    help="The error-correcting code. Its rate is 1/2 unless --code-rate or --secret sets another.  "
    "[default: convolutional, or ldpc with --secret]",
)
@click.option(
    "--secret",
    is_flag=True,
    help="Add a wiretap code against the scenario's `secrecy`, and choose each user's modulation "
    "and code rate.",
)
@weights_option
@click.option("--sounding", is_flag=True, help="Send the sounding signal, for `sound --input`.")
@click.option("--output", type=options.FILE, metavar="X.sigmf-meta", help="Record every channel.")
@click.option("--null", is_flag=True, help="Throw the samples away.")
@radio_options.device_option
@radio_options.tuning_options
@click.option(
    "--calibration",
    type=options.FILE,
    help="Apply this saved calibration, also with --output or --null; don't sound.",
)
@radio_options.no_calibration_option
@receiver_options
@click.option(
    "--on-fault",
    type=click.Choice(["resume", "stop"]),
    help="After lost samples: start a new aligned burst, or stop.  [default: resume]",
)
@options.overwrite_option
@options.seed_option
@options.json_option
def tx(
    scenario: Scenario,
    symbols: int | None,
    send: tuple[Path, ...],
    coded: bool,
    code_rate: str | None,
    code: str | None,
    secret: bool,
    weights: Path | None,
    sounding: bool,
    output: Path | None,
    null: bool,
    device: str | None,
    frequency: float | None,
    gain: float | None,
    calibration: Path | None,
    no_calibration: bool,
    receiver_command: ReceiverCommand | None,
    on_fault: str | None,
    overwrite: bool,
    seed: int | None,
    as_json: bool,
) -> None:
    """Transmit on USRPs, or record the array's samples as SigMF."""
    from ..files.recordings.recording_writer import RecordingWriter
    from ..flowgraphs.transmit import SoundingTransmission, Transmission

    if [null, output is not None, device is not None].count(True) != 1:
        raise InputError("give one of --output X.sigmf-meta, --null and --device ARGS")
    if send and len(send) != len(scenario.users):
        raise InputError(
            f"--send: give it once for each of the {len(scenario.users)} users, not {len(send)}. "
            "An empty file will do for a user who is to get nothing"
        )
    coding = {"--secret": secret, "--code-rate": code_rate, "--coded": coded, "--code": code}
    if not send and (flag := next(filter(coding.get, coding), None)):
        raise InputError(
            f"{flag}: the test sequence is never coded. Give --send FILE for each user"
        )
    if not (secret or code == Ldpc.code or code_rate in (None, *Punctured.rates)):
        raise InputError(f"--code-rate: only LDPC has the rate {code_rate}, so add --code ldpc")
    if secret:
        _check_secret(code_rate, no_calibration, seed)
        seed = None
    elif send and scenario.secrecy:
        warn("the scenario has `secrecy`, but without --secret the files get no wiretap code")
    if sounding:
        radio_options.refuse_without(
            "a design, and not with --sounding", send=send or None, weights=weights
        )
        symbols = symbols or (None if device else 1)
    is_endless = symbols is None and not send
    tuning = {"frequency": frequency, "gain": gain}
    if device is None:
        radio_options.refuse_without(
            "--device",
            **tuning,
            no_calibration=no_calibration,
            on_fault=on_fault,
            receiver_command=receiver_command,
        )
        if is_endless:
            raise InputError("give --symbols N for the test sequence, or --send FILE for each user")
    else:
        radio_options.refuse_seed(device, seed)
        radio = options.overridden(scenario.radio, device=device, **tuning)
        scenario = replace(scenario, radio=radio)
        if secret and (fault := reference_fault(scenario)):
            raise InputError(f"--secret: the bound would not hold, because {fault}")

    for path in send:
        note_input(path)
    transmission: Transmission | SoundingTransmission
    if sounding:
        transmission = SoundingTransmission(scenario, symbols)
    else:
        precoder = weights_for(scenario, weights)
        transmission = Transmission(
            scenario, symbols, send or None, seed, coded, precoder, code_rate, secret, code
        )
    secretly = transmission if secret and isinstance(transmission, Transmission) else None
    counts, sink = StreamCounts(), None
    if device is not None:
        choice = _choose_calibration(scenario, calibration, no_calibration, receiver_command)
        sink = _open_radios(scenario, choice, receiver_command, on_fault or "resume")
        if secretly:
            plan_again(secretly, sink)
    elif calibration:
        saved = load_calibration(calibration)
        saved.check_fits(scenario)
        transmission.correct(saved)
    plans = announce_plans(secretly, as_json) if secretly else {}
    if sink:
        counts = _on_air(transmission, sink, is_endless)
    else:
        writer = RecordingWriter(output, scenario.array.elements, overwrite) if output else None
        with running("Transmitting") as progress:
            if writer:
                transmission.record(writer, progress)
            else:
                transmission.discard(progress)

    totals = transmission.totals()
    totals["clipped"] += counts.clipped
    if as_json:
        print_json((asdict(counts) if device else {}) | totals | plans)
    else:
        _print(scenario, totals, counts if device else None, output)
    if secret and counts.faults:
        warn("while the channels were out of step, the bound on the leak did not hold")
    if send and counts.faults:
        raise RunError("samples were lost on the way to the radios, so send the files again")


def _check_secret(code_rate: str | None, no_calibration: bool, seed: int | None) -> None:
    if code_rate:
        raise InputError("--code-rate: --secret chooses the code rate, so leave it out")
    if no_calibration:
        raise InputError("--no-calibration: an array that is not calibrated keeps nothing secret")
    if seed is not None:
        warn("--secret ignores --seed, which would make the artificial noise predictable")


def _print(
    scenario: Scenario, totals: dict[str, int], counts: StreamCounts | None, output: Path | None
) -> None:
    click.echo(
        f"Sent {totals['symbols']:,} symbols to each user on {scenario.array.elements} channels; "
        f"{totals['clipped']:,} samples clipped."
    )
    if counts:
        click.echo(f"Faults: {replace(counts, clipped=0)}.")
    if output:
        click.echo(f"Recording: {output}")


def _choose_calibration(
    scenario: Scenario, saved: Path | None, none: bool, command: ReceiverCommand | None
) -> Path | str | None:
    if saved and none:
        raise InputError("give --calibration or --no-calibration, not both")
    if command and (saved or none):
        raise InputError("--receiver-command: it is for calibrating, which this run would not do")
    if none:
        warn("the array is not calibrated, so the beams point anywhere and protect nothing")
        return None
    if saved is None and command is None and scenario.radio.receiver.device is None:
        raise InputError(
            "the array has to be calibrated. Name a receiver for that in radio.receiver.device "
            "or --receiver-command, or pass --calibration FILE or --no-calibration"
        )
    if saved is None:
        tell(f"Calibrating, with the receiver {describe_place(scenario.radio.reference)}.")
    return saved or "measure"


def _open_radios(
    scenario: Scenario,
    calibration: Path | str | None,
    command: ReceiverCommand | None,
    on_fault: str,
) -> "array_sink":
    from ..lab.array_sink import array_sink

    with diverted_output():
        sink = array_sink(scenario, calibration, on_fault, *(command.settings() if command else ()))
    if sink.residual:
        tell(f"Calibrated. What is left: {sink.residual}.")
    return sink


def _on_air(
    transmission: "Transmission | SoundingTransmission", sink: "array_sink", is_endless: bool
) -> StreamCounts:
    with radio_options.until_interrupted(is_endless), running("Transmitting") as progress:
        transmission.run(sink, progress)
    if sink.counts().faults:
        warn("samples were lost on the way to the radios, and with them some frames")
    return sink.counts()
