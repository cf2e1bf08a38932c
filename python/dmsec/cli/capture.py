# SPDX-License-Identifier: GPL-3.0-or-later
"""The capture command."""

import os
import sys
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path

import click

from ..errors import InputError, check_number
from ..files.recordings.sample_format import COMPLEX64, FORMAT_NAMES, SampleFormat
from ..phy.resampler import check_rate
from ..scenario import Place, Scenario
from ..storage import text
from ..usrp.virtual_moves import as_its_arguments_say
from . import options, radio_options, recording_options
from .terminal import diverted_output, tell, warn


@click.command()
@options.receivers_scenario_argument
@click.option(
    "--format",
    "sample_format",
    type=recording_options.Format(),
    help=f"The type of the samples: {', '.join(FORMAT_NAMES)}.  [default: cf32]",
)
@click.option(
    "--samp-rate",
    type=options.Quantity(text.HERTZ),
    metavar="HZ",
    help="Sample at this rate, not the scenario's.",
)
@click.option(
    "--seconds", type=options.Quantity({"s": 1}), help="Stop after this long.  [default: never]"
)
@click.option(
    "--output", type=options.FILE, metavar="X.sigmf-meta", help="Record as SigMF instead."
)
@radio_options.device_option
@radio_options.tuning_options
@radio_options.virtual_options
@click.option(
    "--angle",
    "places",
    type=options.Places(),
    metavar="PLACE",
    help="With --virtual, stand here: an angle, a point such as 120/10@3m, or a name in the table.",
)
@options.overwrite_option
@options.seed_option
def capture(
    scenario: Scenario,
    sample_format: SampleFormat | None,
    samp_rate: float | None,
    seconds: float | None,
    output: Path | None,
    device: str | None,
    frequency: float | None,
    gain: float | None,
    virtual: bool,
    virtual_args: str,
    places: list[Place] | None,
    overwrite: bool,
    seed: int | None,
) -> None:
    """Write the samples of the scenario's receiver USRP to standard output, until stopped.

    It serves as the --receiver-command of a run on another computer. With --virtual, it hears the
    virtual array of the run that started it.
    """
    from ..blocks.pipe_sink import pipe_sink
    from ..blocks.radio_source import radio_tap
    from ..blocks.recording import recording_sink
    from ..files.recordings.recording_writer import Origin, RecordingWriter
    from ..flowgraphs.flowgraph import Flowgraph
    from ..usrp.receiver_radio import MeasurementRadio

    if output and sample_format:
        raise InputError("--format: it is for standard output, and --output always writes cf32")
    if not output and sys.stdout.isatty():
        raise InputError("samples are not for a terminal. Pipe them on, or give --output")
    waveform = scenario.waveform
    rate = check_rate(
        "--samp-rate", waveform.samp_rate if samp_rate is None else samp_rate, waveform
    )
    samples = None
    if seconds is not None:
        samples = round(rate * check_number("--seconds", seconds, 1e-3, 1e9, "seconds"))
    if len(places or ()) > 1:
        raise InputError("--angle: give one place")
    place = scenario.check_places("--angle", places)[0] if places else None
    settings = options.overridden(scenario.radio.receiver, device=device, gain=gain)
    radio = options.overridden(scenario.radio, receiver=settings, frequency=frequency)
    scenario = radio_options.choose_receiver(
        replace(scenario, radio=radio), virtual, virtual_args, seed, rate, place
    )
    writer = RecordingWriter(output, 1, overwrite) if output else None

    with os.fdopen(os.dup(1), "wb", buffering=0) as pipe, diverted_output():
        receiver = MeasurementRadio(replace(scenario, waveform=replace(waveform, samp_rate=rate)))
        source, flowgraph = radio_tap(receiver, samples), Flowgraph("capture")
        sink = recording_sink(writer, 1) if writer else pipe_sink(pipe, sample_format or COMPLEX64)
        flowgraph.connect(source, sink)
        origin = Origin(
            rate, scenario.radio.frequency, datetime.now(timezone.utc), receiver.hardware
        )
        try:
            with (
                radio_options.until_interrupted(samples is None),
                as_its_arguments_say(scenario, receiver.now),
            ):
                flowgraph.run()
            if writer:
                writer.commit(waveform, "capture", origin=origin)
                tell(f"Recording: {output}")
        finally:
            if writer:
                writer.discard()
    if source.counts().overflows or source.counts().receiver_clipped:
        warn(f"faults: {source.counts()}")
