# SPDX-License-Identifier: GPL-3.0-or-later
"""The host's side of the virtual USRP: loading it, and changing its air during a run."""

import ctypes
import math
from contextlib import suppress
from functools import cache
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from ..channels import channel_of
from ..errors import InputError, RunError
from ..phy.air.multipath import TappedDelayLine
from ..scenario import Place, Scenario, place_text
from ..scenario.radio import COMBINER, device_arguments

TYPE = "dmsec_virtual"
LIBRARY = Path(__file__).parents[1] / "uhd_modules" / "libdmsec_virtual_usrp.so"
# The build writes this, and leaves it empty if it succeeds.
WHY_MISSING = Path(__file__).parents[1] / "virtual_usrp_missing.txt"

# Gives a `capture --virtual` the air and the RECEIVER_SETTINGS of the run that started it.
VARIABLE = "DMSEC_VIRTUAL_ARGS"
RECEIVER_SETTINGS = {"ppm", "linewidth", "dc_offset"}

# Wavelengths to the receiver: far enough for plane waves from the largest array.
_DISTANCE = 1e8


def is_virtual(device: str | None) -> bool:
    """Whether these UHD arguments name the virtual USRP."""
    return device_arguments(device or "").get("type") == TYPE


@cache
def load() -> ctypes.CDLL:
    """Load the module, which registers the device with this process's UHD."""
    if WHY_MISSING.is_file() and (reason := WHY_MISSING.read_text(errors="replace").strip()):
        raise RunError(f"gr-dmsec was built without the virtual USRP. {reason}")
    try:
        library = ctypes.CDLL(str(LIBRARY))
    except OSError as error:
        raise RunError(
            f"the virtual USRP doesn't load ({error}). It suits only the UHD that it was built "
            "for, so install gr-dmsec again (the launcher does that once you remove .venv)"
        ) from None
    library.dmsec_virtual_configure.restype = ctypes.c_char_p
    library.dmsec_virtual_own_air.restype = ctypes.c_char_p
    return library


def configure(device: str, settings: str) -> None:
    """Change the air that an open virtual `device` is in."""
    air = device_arguments(device).get("air")
    arguments = f"air={air},{settings}" if air else settings
    if error := load().dmsec_virtual_configure(arguments.encode()):
        raise InputError(error.decode())


def environment(scenario: Scenario) -> dict[str, str]:
    """The variables with which a child process hears the scenario's array, if that is virtual."""
    device = scenario.radio.device or ""
    if not is_virtual(device):
        return {}
    arguments = device_arguments(device)
    air = arguments.get("air") or load().dmsec_virtual_own_air().decode()
    settings = (f",{key}={value}" for key, value in arguments.items() if key in RECEIVER_SETTINGS)
    return {VARIABLE: f"air={air}{''.join(settings)}"}


def move_receiver(scenario: Scenario, place: Place) -> None:
    """Carry the receiver of an open virtual array, in whichever process it is, to this place.

    The scenario's room or channel table is the truth. `place` may also be COMBINER. With real
    radios, nothing happens.
    """
    if is_virtual(device := scenario.radio.device or ""):
        configure(device, _settings_at(scenario, place))


def settle_receiver(scenario: Scenario) -> None:
    """Give an open virtual receiver that has its own `place` or `angle` the true channel there."""
    if (place := own_place(scenario)) is not None:
        carry_receiver(scenario, place)


def own_place(scenario: Scenario) -> Place | None:
    """Return where the scenario's receiver starts, if it is virtual and has a place of its own."""
    device = scenario.radio.receiver.device or ""
    arguments = device_arguments(device) if is_virtual(device) else {}
    if not (text := unquote(arguments.get("place") or arguments.get("angle", ""))):
        return None
    with suppress(ValueError):
        return float(text) if text not in channel_of(scenario).names else text
    return scenario.check_places("place", [text])[0]


def carry_receiver(scenario: Scenario, place: Place) -> None:
    """Move an open virtual receiver that has its own place, with all others that share that."""
    device = scenario.radio.receiver.device or ""
    arguments = device_arguments(device)
    site = arguments.get("place") or arguments["angle"]
    configure(device, f"place={site},{_settings_at(scenario, place)}")


def place_argument(place: Place) -> str:
    """Return a place as the value of a device's `place` argument."""
    return quote(place if isinstance(place, str) else place_text(place), "/@")


def _settings_at(scenario: Scenario, place: Place) -> str:
    channel = channel_of(scenario)
    if channel.place_of_receiver(place) == COMBINER:
        return f"listener={COMBINER}"
    has_geometry = channel.is_line_of_sight and scenario.array.centred_positions is not None
    if has_geometry and not scenario.user_gain_db and isinstance(place, int | float):
        # The device then finds each phase from a distance, which checks our steering vectors.
        angle = math.radians(place)
        return f"listener={_DISTANCE * math.cos(angle)!r}:{_DISTANCE * math.sin(angle)!r}"
    line = TappedDelayLine(scenario)
    taps = line.taps(*scenario.check_places("the virtual receiver", [place]))
    seconds = line.delays / scenario.waveform.samp_rate
    return "paths=" + ";".join(
        f"{element}:{gain.real:.9g}:{gain.imag:.9g}:{seconds[tap]:.9g}"
        for (tap, element), gain in np.ndenumerate(taps)
    )
