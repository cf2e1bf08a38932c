# SPDX-License-Identifier: GPL-3.0-or-later
"""The rx command."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError, RunError
from ..files.recordings.recording import Recording
from ..files.recordings.sample_format import SampleFormat
from ..files.runs.received_pipe import ReceivedPipe
from ..phy.framing.messages import MessageCounts
from ..phy.rx.ber_meter import Report
from ..scenario import Place, Scenario
from ..stream_counts import StreamCounts
from ..usrp.virtual_moves import as_its_arguments_say
from . import options, radio_options, recording_options
from .combining import combining_block, conclude, planned_sinr_db
from .recording_doubts import judge_reception
from .terminal import diverted_output, format_ber, print_json, running, warn

if TYPE_CHECKING:
    from ..blocks.receiver import receiver


@click.command()
@options.receivers_scenario_argument
@click.option("--user", type=int, required=True, help="Whose stream to receive, from 0.")
@click.option(
    "--input",
    "path",
    type=options.FILE,
    help="A recording: SigMF, WAV, raw samples, a File Meta Sink's, .npy or .mat. "
    "- is standard input.",
)
@recording_options.options
@click.option(
    "--angle",
    "lists",
    type=options.Places(),
    multiple=True,
    metavar="PLACE",
    help="Listen from here, with --virtual or to the array's own recording: an angle in degrees, "
    "a point such as 120/10@3m, or a name in the channel table. With --combine, give a place for "
    "each antenna.",
)
@click.option(
    "--combine",
    is_flag=True,
    help="Receive with all the recording's channels, as an eavesdropper with several antennas "
    "would, and compare the SINR with the secret plan's.",
)
@radio_options.device_option
@radio_options.tuning_options
@radio_options.virtual_options
@click.option(
    "--symbols",
    type=options.Count(),
    help="Listen to a USRP or a pipe for this long.  "
    "[default: until Ctrl-C, or until the file is saved]",
)
@click.option(
    "--save",
    type=options.FILE,
    help="Write the file or the stream that this user was sent. - is standard output.",
)
@options.overwrite_option
@click.option(
    "--log-lock",
    is_flag=True,
    help="Print where and why the lock is gained or lost, on standard error.",
)
@options.seed_option
@options.json_option
def rx(
    scenario: Scenario,
    user: int,
    path: Path | None,
    samp_rate: float | None,
    sample_format: SampleFormat | None,
    lists: tuple[list[Place], ...],
    combine: bool,
    device: str | None,
    frequency: float | None,
    gain: float | None,
    virtual: bool,
    virtual_args: str,
    symbols: int | None,
    save: Path | None,
    overwrite: bool,
    log_lock: bool,
    seed: int | None,
    as_json: bool,
) -> None:
    """Receive one user's stream from a recording, a pipe or a USRP."""
    from ..blocks.receiver import receiver
    from ..flowgraphs.receive import receive

    is_on_air = device is not None or virtual
    if (path is not None) == is_on_air:
        raise InputError("give either --input FILE or --device ARGS, or rehearse with --virtual")
    if combine and is_on_air:
        raise InputError(
            "--combine: it goes with --input, because --device opens only one channel. Record the "
            "antennas first"
        )
    if log_lock:
        click.get_current_context().with_resource(_printed_lock_log())
    recording = counts = combined = None
    if path is not None:
        radio_options.refuse_without("--device", frequency=frequency, gain=gain)
        radio_options.refuse_without("--virtual", virtual_args=virtual_args or None)
        recording = recording_options.open_input(path, samp_rate, sample_format, scenario)
    # A place that is given twice is two antennas with --combine, and one antenna without it.
    is_one_list = not combine and all(each == lists[0] for each in lists)
    places = [place for each in lists[: 1 if is_one_list else None] for place in each]
    if len(places) > 1 and not combine:
        raise InputError(
            f"--angle: give one place, not {len(places)}, or add --combine to receive with an "
            "antenna at each. `simulate` measures several places separately"
        )
    antennas = scenario.check_places("--angle", places) if places else ()
    is_piped = str(save) == "-"
    rate = recording.samp_rate if recording else None
    block = receiver(scenario, user, None if is_piped else save, overwrite, rate)
    if is_piped:
        _pipe_out(block, as_json)
    if is_on_air:
        radio_options.refuse_without("--input", samp_rate=samp_rate, format=sample_format)
        settings = options.overridden(scenario.radio.receiver, device=device, gain=gain)
        radio = options.overridden(scenario.radio, receiver=settings, frequency=frequency)
        scenario = replace(scenario, radio=radio)
        if virtual:
            place = antennas[0] if antennas else scenario.places_of(block.user)[0]
            scenario = radio_options.choose_receiver(
                scenario, True, virtual_args, seed, None, place
            )
        else:
            radio_options.refuse_without("--input or --virtual", angle=places or None)
            radio_options.refuse_without("--virtual", virtual_args=virtual_args or None)
            radio_options.refuse_seed(device or "", seed)
        counts = _from_air(scenario, block, symbols)
    elif recording is not None:
        is_live = recording.samples is None
        if not is_live:
            radio_options.refuse_without("--device, or a pipe", symbols=symbols)
        is_endless, until_saved = is_live and not symbols, is_live and save is not None
        combining = combining_block(scenario, recording, block, len(antennas)) if combine else None
        planned_db = planned_sinr_db(scenario, user) if combine else None
        with radio_options.until_interrupted(is_endless), running("Receiving") as progress:
            receive(
                scenario,
                recording,
                block,
                antennas,
                seed,
                progress,
                symbols,
                until_saved,
                combining,
            )
        if combining is not None:
            combined = conclude(combining, recording, user, planned_db)

    report, messages, cause = block.report(), block.message_counts(), block.no_lock_cause()
    if combined:
        report, cause = combined.corrected(report), cause and combined.no_lock_cause()
    if report.bad_samples:
        warn(f"{report.bad_samples:,} samples were NaN or infinite, and were taken as zero")
    if recording:
        judge_reception(recording, report)
    if as_json:
        statistics: dict[str, Any] = {
            f"messages_{key}": count for key, count in asdict(messages).items()
        }
        statistics |= asdict(counts) if counts else {}
        statistics["no_lock_cause"] = cause
        statistics |= combined.as_row() if combined else {}
        print_json(asdict(report) | statistics | (_as_read(recording) if recording else {}))
    else:
        summary = f"No lock: {cause}." if cause else _summary(user, report, messages)
        summary = "\n".join([summary, *(combined.lines() if combined else [])])
        summary += f"\n{_describe(recording, scenario)}" if recording else ""
        click.echo(summary + (f"\nFaults: {counts}." if counts else ""), err=is_piped)
    if shortfall := block.shortfall():
        raise RunError(shortfall)
    if save and not is_piped:
        click.echo(f"Saved {save.stat().st_size:,} bytes: {save}", err=as_json)


class _TerminalHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # A progress bar replaces sys.stderr while it runs, so a StreamHandler would write over it.
        print(record.getMessage(), file=sys.stderr, flush=True)


@contextmanager
def _printed_lock_log() -> Iterator[None]:
    from ..blocks.receiving_block import LOCK_LOG

    handler, level = _TerminalHandler(), LOCK_LOG.level
    LOCK_LOG.addHandler(handler)
    LOCK_LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOCK_LOG.setLevel(level)
        LOCK_LOG.removeHandler(handler)


def _pipe_out(block: "receiver", as_json: bool) -> None:
    """Give the receiver standard output as it is now, before a run diverts that."""
    from ..blocks.receiver import pipe_into

    if as_json:
        raise InputError("--json: with --save -, standard output is for the data")
    context = click.get_current_context()
    output = os.fdopen(os.dup(1), "wb")
    pipe_into(block, context.with_resource(closing(ReceivedPipe(output))))


def _from_air(scenario: Scenario, block: "receiver", symbols: int | None) -> StreamCounts:
    from ..blocks.radio_source import radio_tap
    from ..blocks.receiver import has_saved
    from ..flowgraphs.flowgraph import Flowgraph
    from ..usrp.receiver_radio import MeasurementRadio

    with diverted_output():
        radio = MeasurementRadio(scenario)
        source = radio_tap(radio, symbols and symbols * scenario.waveform.sps)
    flowgraph = Flowgraph("receive")
    flowgraph.connect(source, block)
    with (
        radio_options.until_interrupted(symbols is None),
        running("Receiving") as progress,
        as_its_arguments_say(scenario, radio.now),
    ):

        def watch() -> None:
            progress(source.progress())
            if has_saved(block):
                flowgraph.stop()

        flowgraph.run(while_running=watch)
    return source.counts()


def _as_read(recording: Recording) -> dict[str, Any]:
    """The rate and the centre frequency are None if they are unknown."""
    frequencies = recording.frequencies
    return {
        "input_format": recording.format.name,
        "input_samp_rate": recording.samp_rate,
        "input_frequency": min(frequencies) if len(frequencies) == 1 else None,
    }


def _describe(recording: Recording, scenario: Scenario) -> str:
    rate = recording.samp_rate or scenario.waveform.samp_rate
    centre = _as_read(recording)["input_frequency"]
    tuned = f", centred on {centre / 1e6:.10g} MHz" if centre else ""
    return f"Input: {recording.format.name} at {rate / 1e6:.10g} MS/s{tuned}"


def _summary(user: int, report: Report, messages: MessageCounts) -> str:
    missed = f"{report.frames_missed:,} missed"
    if report.first_frame:
        missed += f" ({report.first_frame:,} before joining)"
    if report.frames_repeated:
        missed += f"; {report.frames_repeated:,} repeated"
    lines = [
        f"User {user} locked: SINR {report.sinr_db:.1f} dB, EVM {report.evm_percent:.1f} %, "
        f"carrier at {report.cfo_hz:+.1f} Hz, clock {report.clock_ppm:+.1f} ppm",
        f"Frames: {report.frames:,} received, {report.frames_damaged:,} of them damaged; {missed}",
    ]
    if corrected := _corrections(report):
        lines.append(f"Corrected: {', '.join(corrected)}")
    if messages.delivered or messages.damaged:
        lines.append(f"Messages: {messages}")
    if report.ber is not None and report.ber_low is not None and report.ber_high is not None:
        lines.append(
            f"BER: {format_ber(report.ber)} ({report.errors:,} errors in {report.bits:,} bits; "
            f"95 % interval {format_ber(report.ber_low)} to {format_ber(report.ber_high)})"
        )
    return "\n".join(lines)


def _corrections(report: Report) -> list[str]:
    corrected = ["I and Q swapped"] if report.iq_swapped else []
    if report.dc_dbc is not None:
        corrected.append(f"a DC offset of {report.dc_dbc:+.0f} dBc")
    if report.tones_dbc is not None:
        tones = "a steady tone" if report.tones == 1 else f"{report.tones} steady tones"
        corrected.append(f"{tones} of {report.tones_dbc:+.0f} dBc")
    if report.linewidth_hz is not None:
        corrected.append(f"phase noise of {float(f'{report.linewidth_hz:.2g}'):g} Hz linewidth")
    if report.echo_db is not None:
        corrected.append(f"echoes of {report.echo_db:+.0f} dB")
    if report.gain_steps:
        corrected.append(f"{report.gain_steps} gain step{'s' * (report.gain_steps > 1)}")
    return corrected
