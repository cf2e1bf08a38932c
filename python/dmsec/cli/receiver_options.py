# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that make another program the measurement receiver."""

import functools
from collections.abc import Callable
from typing import Any

import click

from ..lab.receiver_command import check_receiver_command
from ..scenario import Scenario
from ..storage import text
from .options import Quantity


def receiver_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives the command a checked `receiver_command`, or None. It goes below the scenario."""

    @click.option(
        "--receiver-command",
        metavar="COMMAND",
        help="Receive with this program, which writes samples to standard output.",
    )
    @click.option(
        "--receiver-format",
        metavar="NAME",
        help="The type of its samples, such as cu8, cs8 or cs16.  [default: cf32]",
    )
    @click.option(
        "--receiver-rate",
        type=Quantity(text.HERTZ),
        metavar="HZ",
        help="Its sample rate.  [default: the scenario's]",
    )
    @functools.wraps(command)
    def with_receiver(
        scenario: Scenario,
        receiver_command: str | None,
        receiver_format: str | None,
        receiver_rate: float | None,
        **rest: Any,
    ) -> None:
        checked = check_receiver_command(
            scenario.waveform, receiver_command, receiver_format, receiver_rate, "--receiver-"
        )
        command(scenario, receiver_command=checked, **rest)

    return with_receiver
