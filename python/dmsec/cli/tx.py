# SPDX-License-Identifier: GPL-3.0-or-later
"""The tx command."""

from dataclasses import asdict, replace
from pathlib import Path

import click

from ..calibration.secret_conditions import reference_fault
from ..codes import CODES, Ldpc, Punctured
from ..errors import InputError, RunError
from ..files.runs.calibration_file import load_calibration
from ..lab.receiver_command import ReceiverCommand
from ..phy.tx.band_sounding import check_band
from ..scenario import Scenario
from ..storage import text
from ..storage.overwrites import note_input
from ..stream_counts import StreamCounts
from . import options, radio_options, tx_radios
from .receiver_options import receivers_options
from .secret import announce_plans, announce_tracking, plan_again
from .terminal import print_json, running, warn
from .weights import weights_for, weights_option


@click.command()
@options.scenario_argument
@click.option("--symbols", type=options.Count(), help="For each user, rounded up to whole frames.")
@click.option(
    "--send",
    type=options.FILE,
    multiple=True,
    help="Send this file, not the test sequence. Give it once for each user, in order. "
    "- is standard input, and all then go out as byte streams.",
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
@click.option(
    "--bandwidth",
    type=options.Quantity(text.HERTZ),
    metavar="HZ",
    help="With --sounding, sound a band of this width, for `sound --input --bandwidth`.",
)
@click.option("--output", type=options.FILE, metavar="X.sigmf-meta", help="Record every channel.")
@click.option("--null", is_flag=True, help="Throw the samples away.")
@radio_options.device_option
@radio_options.tuning_options
@radio_options.virtual_options
@click.option(
    "--track",
    is_flag=True,
    help="Keep the design fitted to the users, with no calibration. Give --receiver-command once "
    "for each user, in order.",
)
@click.option(
    "--calibration",
    type=options.FILE,
    help="Apply this saved calibration, also with --output or --null; don't sound.",
)
@radio_options.no_calibration_option
@receivers_options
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
    bandwidth: float | None,
    output: Path | None,
    null: bool,
    device: str | None,
    frequency: float | None,
    gain: float | None,
    virtual: bool,
    virtual_args: str,
    track: bool,
    calibration: Path | None,
    no_calibration: bool,
    receiver_commands: list[ReceiverCommand],
    on_fault: str | None,
    overwrite: bool,
    seed: int | None,
    as_json: bool,
) -> None:
    """Transmit on USRPs, or record the array's samples as SigMF."""
    from ..files.recordings.recording_writer import RecordingWriter
    from ..flowgraphs.transmit import STANDARD_INPUT, SoundingTransmission, Transmission

    is_on_air = device is not None or virtual
    if [null, output is not None, is_on_air].count(True) != 1:
        raise InputError(
            "give one of --output X.sigmf-meta, --null and --device ARGS, or --virtual"
        )
    if send.count(STANDARD_INPUT) > 1:
        raise InputError("--send: only one user can have standard input")
    if STANDARD_INPUT in send:
        radio_options.refuse_without("files, because a stream has its own end", symbols=symbols)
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
        _check_secret(code_rate, no_calibration and not track, seed)
        seed = None
    elif send and scenario.secrecy:
        warn("the scenario has `secrecy`, but without --secret the files get no wiretap code")
    if sounding:
        radio_options.refuse_without(
            "a design, and not with --sounding", send=send or None, weights=weights, track=track
        )
        symbols = symbols or (None if is_on_air else 1)
    else:
        radio_options.refuse_without("--sounding", bandwidth=bandwidth)
    band = None if bandwidth is None else check_band("--bandwidth", bandwidth, scenario.waveform)
    is_endless = symbols is None and not send
    tuning = {"frequency": frequency, "gain": gain}
    receiver_command = next(reversed(receiver_commands), None)
    if not is_on_air:
        radio_options.refuse_without(
            "--device",
            **tuning,
            no_calibration=no_calibration,
            on_fault=on_fault,
            receiver_command=receiver_command,
            track=track,
        )
        radio_options.refuse_without("--virtual", virtual_args=virtual_args or None)
        if is_endless:
            raise InputError("give --symbols N for the test sequence, or --send FILE for each user")
    else:
        radio = options.overridden(scenario.radio, device=device, **tuning)
        is_detached = receiver_command is not None
        scenario = radio_options.choose_radios(
            replace(scenario, radio=radio), virtual, virtual_args, seed, is_detached
        )
        if track:
            tx_radios.check_tracking(scenario, receiver_commands, secret)
        elif secret and (fault := reference_fault(scenario)):
            raise InputError(f"--secret: the bound would not hold, because {fault}")

    for path in set(send) - {STANDARD_INPUT}:
        note_input(path)
    transmission: Transmission | SoundingTransmission
    if sounding:
        transmission = SoundingTransmission(scenario, symbols, band)
    else:
        precoder = weights_for(scenario, weights)
        heard_rates = [each.samp_rate for each in receiver_commands] if track else None
        transmission = Transmission(
            scenario,
            symbols,
            send or None,
            seed,
            coded,
            precoder,
            code_rate,
            secret,
            code,
            heard_rates,
        )
    secretly = transmission if secret and isinstance(transmission, Transmission) else None
    counts, sink = StreamCounts(), None
    if track:
        sink = tx_radios.open_radios(scenario, calibration, None, on_fault or "resume")
    elif is_on_air:
        choice = tx_radios.choose_calibration(
            scenario, calibration, no_calibration, receiver_command
        )
        sink = tx_radios.open_radios(scenario, choice, receiver_command, on_fault or "resume")
        if secretly:
            plan_again(secretly, sink)
    elif calibration:
        saved = load_calibration(calibration)
        saved.check_fits(scenario)
        transmission.correct(saved)
    plans = {}
    if secretly:
        plans = announce_tracking(scenario, code) if track else announce_plans(secretly, as_json)
    if sink:
        counts = tx_radios.on_air(transmission, sink, is_endless, scenario, receiver_commands)
    else:
        writer = RecordingWriter(output, scenario.array.elements, overwrite) if output else None
        with running("Transmitting") as progress:
            if writer:
                transmission.record(writer, progress)
            else:
                transmission.discard(progress)

    totals = transmission.totals()
    totals["clipped"] += counts.clipped
    link = (
        {"link": transmission.link_status()}
        if track and isinstance(transmission, Transmission)
        else {}
    )
    if as_json:
        print_json((asdict(counts) if sink else {}) | totals | plans | link)
    else:
        _print(scenario, totals, counts if sink else None, output)
        if link:
            click.echo(f"The link at the end: {link['link']}.")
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
