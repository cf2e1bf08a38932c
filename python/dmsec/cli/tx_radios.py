# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of the tx command that opens the radios, and sends on them."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from ..analysis.unknown_chains import check_trackable
from ..analysis.worst_case import secrecy_of
from ..errors import InputError
from ..lab.receiver_command import ReceiverCommand
from ..labels import describe_place
from ..scenario import Scenario
from ..stream_counts import StreamCounts
from ..usrp import virtual
from . import radio_options
from .terminal import diverted_output, running, tell, warn

if TYPE_CHECKING:
    from ..flowgraphs.transmit import SoundingTransmission, Transmission
    from ..lab.array_sink import array_sink


def check_tracking(scenario: Scenario, commands: Sequence[ReceiverCommand], secret: bool) -> None:
    """Refuse a `--track` that could not work, before any radio is opened."""
    if len(commands) != len(scenario.users):
        raise InputError(
            f"--track: give --receiver-command once for each of the {len(scenario.users)} users, "
            f"not {len(commands)}. Each must write the samples that its user hears"
        )
    if secret:
        check_trackable(secrecy_of(scenario))


def choose_calibration(
    scenario: Scenario, saved: Path | None, none: bool, command: ReceiverCommand | None
) -> Path | str | None:
    """Return the `calibration` of the array's sink, for a run without a tracker."""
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


def open_radios(
    scenario: Scenario,
    calibration: Path | str | None,
    command: ReceiverCommand | None,
    on_fault: str,
) -> "array_sink":
    """Open the array, and calibrate it if `calibration` says so."""
    from ..lab.array_sink import array_sink

    with diverted_output():
        sink = array_sink(scenario, calibration, on_fault, *(command.settings() if command else ()))
    if sink.residual:
        tell(f"Calibrated. What is left: {sink.residual}.")
    return sink


def on_air(
    transmission: "Transmission | SoundingTransmission",
    sink: "array_sink",
    is_endless: bool,
    scenario: Scenario,
    users: Sequence[ReceiverCommand],
) -> StreamCounts:
    """Send everything. If there are commands for the `users`, their samples go to the tracker."""
    from ..lab.user_receivers import UserReceivers

    with ExitStack() as stack:
        receivers = None
        if tracker := getattr(transmission, "tracker", None):
            if virtual.is_virtual(device := scenario.radio.device):
                # Nobody listens where a measurement receiver would stand, which saves time.
                virtual.configure(device or "", "listener=none")
            tell("Starting the users' receivers.")
            receivers = stack.enter_context(closing(UserReceivers(users, tracker, scenario)))
        stack.enter_context(radio_options.until_interrupted(is_endless))
        progress = stack.enter_context(running("Transmitting"))

        def watch(share: float) -> None:
            progress(share)
            if receivers:
                receivers.check()

        transmission.run(sink, watch)
    if sink.counts().faults:
        warn("samples were lost on the way to the radios, and with them some frames")
    return sink.counts()
