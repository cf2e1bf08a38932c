# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that an experiment fits on the disk, before any lab time is spent."""

import shutil
import tempfile
from pathlib import Path

from rich.filesize import decimal

from ..errors import InputError
from ..files.recordings.sample_format import COMPLEX64
from ..phy.tx.framer import Framer
from ..scenario import Scenario
from .measurement_receiver import CLOCK_TOLERANCE, MARGIN_SECONDS
from .receiver_command import ReceiverCommand

# The journal, the tables and the plot.
_RESULTS_BYTES = 1_000_000
# A receiver command's capture starts before the burst is scheduled, and its samples come late.
_COMMAND_MARGIN_SECONDS = 1.0


def check_disk_space(
    folder: Path, scenario: Scenario, symbols: int, captures: int, command: ReceiverCommand | None
) -> None:
    """Refuse a run unless `folder` can hold this many captures of `symbols` at the same time."""
    waveform = scenario.waveform
    seconds = (Framer(scenario, symbols).symbols or 0) / waveform.symbol_rate
    seconds *= 1 + CLOCK_TOLERANCE
    seconds += _COMMAND_MARGIN_SECONDS if command else 4 * MARGIN_SECONDS
    samples = round(seconds * (command or waveform).samp_rate)
    needed = captures * samples * COMPLEX64.sample_bytes + _RESULTS_BYTES
    if command:
        # The command's output waits in a temporary file until it is copied into the capture.
        spool, spooled = Path(tempfile.gettempdir()), samples * command.format.sample_bytes
        if spool.stat().st_dev == folder.stat().st_dev:
            needed += spooled
        else:
            _check(spool, spooled, "set TMPDIR to a folder on another disk")
    fix = "leave out --keep-captures" if captures > 1 else "use a folder on another disk"
    _check(folder, needed, fix)


def _check(folder: Path, needed: int, fix: str) -> None:
    usage = shutil.disk_usage(folder)
    # Some network file systems state no size at all.
    if usage.total and usage.free < needed:
        raise InputError(
            f"{folder}: the experiment needs {decimal(needed)} of disk space there, and "
            f"the disk has {decimal(usage.free)} free. Make room, ask for fewer --symbols, or {fix}"
        )
