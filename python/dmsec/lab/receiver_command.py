# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of a receiver that is another program. They never come from a file."""

import shlex
from dataclasses import dataclass

from ..errors import InputError
from ..files.recordings.sample_format import SampleFormat, likelier_format, sample_format
from ..phy.resampler import check_rate
from ..scenario import Waveform
from .child_process import split_command

CHECKED_BYTES = 1 << 16


@dataclass(frozen=True)
class ReceiverCommand:
    """A program's words, and the type and the rate in Hz of the samples that it writes."""

    words: tuple[str, ...]
    format: SampleFormat
    samp_rate: float

    def format_fault(self, start: bytes) -> str:
        """Return why the first CHECKED_BYTES of the output are of another type, or nothing."""
        if not (likelier := likelier_format(start, self.format)):
            return ""
        overload = ", or lower its gain if it is overloaded" * (self.format.kind != "f")
        return (
            f"is read as {self.format.name}, but seems to write {likelier.name}. Give that as the "
            f"receiver's format{overload}"
        )

    def settings(self) -> tuple[str, str, float]:
        """The command, the format and the rate, as `check_receiver_command` takes them."""
        return shlex.join(self.words), self.format.name, self.samp_rate


def check_receiver_command(
    waveform: Waveform,
    command: str | None,
    format_name: str | None,
    samp_rate: float | None,
    prefix: str = "receiver_",
) -> ReceiverCommand | None:
    """Return the checked command, if one is given. `prefix` begins each setting's name."""
    if command is None:
        for name, value in (("format", format_name), ("rate", samp_rate)):
            if value is not None:
                raise InputError(f"{prefix}{name}: it goes with {prefix}command")
        return None
    return ReceiverCommand(
        tuple(split_command(f"{prefix}command", command)),
        sample_format(str(format_name or "cf32"), f"{prefix}format"),
        waveform.samp_rate
        if samp_rate is None
        else check_rate(f"{prefix}rate", samp_rate, waveform),
    )
