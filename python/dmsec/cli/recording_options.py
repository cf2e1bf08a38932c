# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that describe a recording, and opening one with a word on what was assumed."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from ..files.recordings.recording import Recording, open_recording
from ..files.recordings.sample_format import FORMAT_NAMES, SampleFormat, sample_format
from ..phy.resampler import check_rate
from ..scenario import Scenario
from ..storage import text
from .options import Quantity
from .recording_doubts import watched
from .terminal import tell, warn


class Format(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """The name of a sample type."""

    name = "name"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return sample_format(str(value), param.opts[0] if param else self.name)


format_option = click.option(
    "--format",
    "sample_format",
    type=Format(),
    help=f"The samples' type: {', '.join(FORMAT_NAMES)}, or UHD's fc32, sc16 or sc8.  "
    "[default: by the file's header or name, or else a guess]",
)


def options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives the command `samp_rate` and `sample_format`."""
    rate_option = click.option(
        "--samp-rate",
        type=Quantity(text.HERTZ),
        metavar="HZ",
        help="The recording's sample rate.  [default: by its header or name, or the scenario's]",
    )
    return rate_option(format_option(command))


def open_input(
    path: Path, samp_rate: float | None, sample_format: SampleFormat | None, scenario: Scenario
) -> Recording:
    """Open a recording of the scenario's signal, and tell the user what had to be assumed."""
    recording = watched(open_recording(path, samp_rate=samp_rate, sample_format=sample_format))
    if recording.samp_rate is None:
        tell(
            f"{recording.data} states no sample rate, and is read at the scenario's "
            f"{scenario.waveform.samp_rate:.10g} Hz. If that is wrong, give --samp-rate."
        )
        recording = recording.with_assumption(
            f"the rate, {scenario.waveform.samp_rate:.10g} Hz, is the scenario's (see --samp-rate)"
        )
    else:
        name = str(recording.data) if samp_rate is None else "--samp-rate"
        check_rate(name, recording.samp_rate, scenario.waveform)
    _check_tuning(recording, scenario)
    return recording


def open_one_channel(
    path: Path, samp_rate: float | None, sample_format: SampleFormat | None, scenario: Scenario
) -> Recording:
    """As `open_input`, for a command that takes only what one receiver recorded."""
    recording = open_input(path, samp_rate, sample_format, scenario)
    if recording.channels > 1:
        raise InputError(
            f"{recording.data}: it has {recording.channels} channels. Give what one receiver "
            "recorded, and not the array's own samples"
        )
    return recording


def _check_tuning(recording: Recording, scenario: Scenario) -> None:
    carrier = scenario.radio.frequency
    half_band = (recording.samp_rate or scenario.waveform.samp_rate) / 2
    if carrier and recording.frequencies:
        centre = min(recording.frequencies, key=lambda hz: abs(hz - carrier))
        if abs(centre - carrier) > half_band:
            warn(
                f"{recording.data} covers {(centre - half_band) / 1e6:.10g} to "
                f"{(centre + half_band) / 1e6:.10g} MHz, and radio.frequency is "
                f"{carrier / 1e6:.10g} MHz. It may not hold the signal"
            )
