# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that choose radios, and the checks that go with them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import click

from ..errors import InputError
from ..scenario import Place, Scenario
from ..storage import text
from ..usrp import rehearsal, virtual
from .options import Quantity
from .terminal import tell

device_option = click.option("--device", metavar="ARGS", help="UHD's arguments for the USRPs.")
no_calibration_option = click.option(
    "--no-calibration", is_flag=True, help="Don't calibrate. The beams will point anywhere."
)


def tuning_options(command: Callable[..., None]) -> Callable[..., None]:
    """--frequency and --gain."""
    frequency = click.option(
        "--frequency", type=Quantity(text.HERTZ), metavar="HZ", help="Use this, not the scenario's."
    )
    gain = click.option(
        "--gain", type=Quantity(text.DECIBELS), metavar="DB", help="Use this, not the scenario's."
    )
    return frequency(gain(command))


def virtual_options(command: Callable[..., None]) -> Callable[..., None]:
    """--virtual and --virtual-args."""
    flag = click.option("--virtual", is_flag=True, help="Rehearse on the virtual USRP.")
    arguments = click.option(
        "--virtual-args",
        default="",
        metavar="ARGS",
        help="More arguments for the virtual radios, such as dead=3 or ppm=30.",
    )
    return flag(arguments(command))


def choose_radios(
    scenario: Scenario, rehearse: bool, arguments: str, seed: int | None, detached: bool = False
) -> Scenario:
    """The scenario on its own radios, or on virtual ones. A `detached` receiver is not opened."""
    if rehearse:
        return rehearsal.rehearse(scenario, arguments, seed, detached, _tell_replaced)
    if arguments:
        raise InputError("--virtual-args: it goes with --virtual")
    if scenario.radio.device is None:
        raise InputError("radio.device: the scenario names no radios. Add them, or pass --virtual")
    refuse_seed(scenario.radio.device, seed)
    return scenario


def choose_receiver(
    scenario: Scenario,
    rehearse: bool,
    arguments: str,
    seed: int | None,
    samp_rate: float | None = None,
    place: Place | None = None,
) -> Scenario:
    """The scenario on its own receiver, or on a virtual one that hears another process's array."""
    if rehearse:
        return rehearsal.rehearse_receiver(
            scenario, arguments, seed, samp_rate, _tell_replaced, place
        )
    refuse_without("--virtual", virtual_args=arguments or None, seed=seed, angle=place)
    return scenario


def _tell_replaced(sentence: str) -> None:
    tell(f"Rehearsal: {sentence}")


def refuse_seed(device: str, seed: int | None) -> None:
    """Noise that can be repeated can be subtracted, so it never goes on the air."""
    if seed is not None and not virtual.is_virtual(device):
        raise InputError("--seed: seeded noise is not secret, so a real device refuses it")


def refuse_without(option: str, **given: object) -> None:
    """Refuse options that would do nothing, because `option` is absent."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise InputError(f"--{name.replace('_', '-')}: it goes with {option}")


@contextmanager
def until_interrupted(is_endless: bool) -> Iterator[None]:
    """For a run without an end of its own, Ctrl-C is the normal one."""
    if not is_endless:
        yield
        return
    tell("Running. Press Ctrl-C to end.")
    with suppress(KeyboardInterrupt):
        yield
