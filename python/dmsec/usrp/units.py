# SPDX-License-Identifier: GPL-3.0-or-later
"""Which USRPs the device arguments name, and whether the receiver can share the array's.

UHD hands out an open device again if its search finds the same address, whatever words led there.
The settings of the first opening then stay in force. Both ends of a shared device are therefore
opened with the same arguments, and it doesn't matter which end comes first.
"""

import re

from ..errors import InputError
from ..scenario.radio import Radio, ReceiverRadio, device_arguments
from . import models, virtual

CROSSTALK_ADVICE = (
    "the receiver is one of the array's USRPs, so it also hears the elements by crosstalk inside "
    "the unit. That biases the calibration, and the residual can't show it. To check, run `sound "
    "--no-calibration` with the antenna and with a load: each gain should fall by 40 dB or more"
)

_IDENTIFYING = ("serial", "addr", "mgmt_addr", "name", "resource")


def boards_named(device: str) -> int:
    """How many motherboards these arguments name, as in addr0=...,addr1=..."""
    arguments = device_arguments(device)
    if virtual.is_virtual(device) and arguments.get("boards", "").isdecimal():
        return int(arguments["boards"])
    return 1 + max(int(re.sub(r".*\D", "", f"_{key}") or 0) for key in arguments)


def is_shared(radio: Radio) -> bool:
    """Whether the receiver's arguments name exactly the array's USRPs, in the same order."""
    if not (radio.device and radio.receiver.device):
        return False
    if device_arguments(radio.device) == device_arguments(radio.receiver.device):
        return True
    array, receiver = _names(radio.device), _names(radio.receiver.device)
    return len(array) == len(receiver) and all(map(_is_one_unit, array, receiver))


def device_of(radio: Radio, end: Radio | ReceiverRadio) -> str:
    """One end's device arguments. A shared device gets those of both ends."""
    if not is_shared(radio):
        return end.device or ""
    device = radio.device or ""
    given = device_arguments(device)
    for key, value in device_arguments(radio.receiver.device or "").items():
        if key and key not in given:
            device += f",{key}={value}"
        elif key and given[key] != value:
            raise InputError(
                f"radio.receiver.device: it has {key}={value}, but radio.device names the same "
                f"USRP with {key}={given[key]}. Remove one"
            )
    return device


def check_receiver(radio: Radio, model: models.Model, has_array_serial: bool = False) -> None:
    """Refuse a receiver that can't be open together with the array.

    Args:
        radio: The settings of both ends.
        model: The array's model.
        has_array_serial: Whether the receiver has been found to be one of the array's USRPs.
    """
    array, receiver = _names(radio.device or ""), _names(radio.receiver.device or "")
    overlaps = has_array_serial or any(_is_one_unit(a, b) for a in array for b in receiver)
    if (overlaps or is_shared(radio)) and model.is_claimed and len(array) > 1:
        raise InputError(
            "radio.receiver.device: UHD can't open joined N3xx or X4xx units a second time, so "
            "none of their channels can be the receiver. Use a separate radio"
        )
    if overlaps and not is_shared(radio):
        raise InputError(
            "radio.receiver.device: it leads to one of the array's USRPs, but doesn't name the "
            "same units as radio.device does, so UHD may open that USRP anew and reset it. Repeat "
            "radio.device, and choose radio.receiver.channel"
        )


def _names(device: str) -> list[dict[str, str]]:
    """What identifies each motherboard. An argument without a number holds for all of them."""
    given = device_arguments(device)
    return [
        {key: name for key in _IDENTIFYING if (name := given.get(f"{key}{board}", given.get(key)))}
        for board in range(boards_named(device))
    ]


def _is_one_unit(first: dict[str, str], second: dict[str, str]) -> bool:
    # One agreement is not enough, because two units may have the same name.
    common = first.keys() & second.keys()
    return bool(common) and all(first[key] == second[key] for key in common)
