# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that make another program the measurement receiver."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import click

from ..errors import InputError
from ..lab.receiver_command import ReceiverCommand, check_receiver_command
from ..scenario import Scenario
from ..storage import text
from .options import Quantity


def receiver_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives the command a checked `receiver_command`, or None. It goes below the scenario."""

    @functools.wraps(command)
    def with_last(
        scenario: Scenario, receiver_commands: list[ReceiverCommand], **rest: Any
    ) -> None:
        command(scenario, receiver_command=next(reversed(receiver_commands), None), **rest)

    return receivers_options(with_last)


def receivers_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives the command `receiver_commands`. A format or a rate is for all, or for each."""

    @click.option(
        "--receiver-command",
        metavar="COMMAND",
        multiple=True,
        help="Receive with this program, which writes samples to standard output.",
    )
    @click.option(
        "--receiver-format",
        metavar="NAME",
        multiple=True,
        help="The receiver command's sample type, such as cu8, cs8 or cs16.  [default: cf32]",
    )
    @click.option(
        "--receiver-rate",
        type=Quantity(text.HERTZ),
        metavar="HZ",
        multiple=True,
        help="The receiver command's sample rate.  [default: the scenario's]",
    )
    @functools.wraps(command)
    def with_receivers(
        scenario: Scenario,
        receiver_command: tuple[str, ...],
        receiver_format: tuple[str, ...],
        receiver_rate: tuple[float, ...],
        **rest: Any,
    ) -> None:
        commands = receiver_command or [None]
        formats = _for_each("format", receiver_format, len(commands))
        settings = zip(
            commands, formats, _for_each("rate", receiver_rate, len(commands)), strict=True
        )
        checked = [
            check_receiver_command(scenario.waveform, *each, "--receiver-") for each in settings
        ]
        command(scenario, receiver_commands=list(filter(None, checked)), **rest)

    return with_receivers


def _for_each(name: str, values: Sequence[Any], count: int) -> Sequence[Any]:
    if count == 1 or len(values) <= 1:
        return [values[-1] if values else None] * count
    if len(values) != count:
        raise InputError(f"--receiver-{name}: give it once, or once for each --receiver-command")
    return values
