# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a device takes its reference clock, its PPS and its transmit LO from.

All three go into the device's arguments. If clock or PPS is set afterwards, an X440 refuses it, an
N3xx or X410 starts its converters again, and an X3x0 resets the DACs that UHD synchronised as it
opened them. If an N310's LO source is set afterwards, UHD stops tuning while the transceiver stays
on its own LO, so the array radiates on another frequency than UHD reports.
"""

from collections.abc import Iterable
from typing import Any

from ..errors import InputError, RunError
from ..scenario.radio import Radio, ReceiverRadio, device_arguments
from . import models, units

# "clock_source", "time_source" and "tx_lo_source", where one is chosen.
Sources = dict[str, str]

TIMING = ("clock_source", "time_source")
_LO = "tx_lo_source"
# The scenario's key for each argument.
_SETTINGS = {**{key: key for key in TIMING}, _LO: "lo_source"}


def chosen(radio: Radio, end: Radio | ReceiverRadio) -> Sources:
    """What the scenario asks of one end's device. Ends that share a device share its sources."""
    section = "radio" if isinstance(end, Radio) else "radio.receiver"
    ends = {section: end}
    if units.is_shared(radio):
        ends = {"radio": radio, "radio.receiver": radio.receiver}
    device = units.device_of(radio, end)
    arguments = device_arguments(device)
    sources = {key: arguments[key] for key in _SETTINGS if key in arguments}
    for name, settings in ends.items():
        for key, setting in _SETTINGS.items():
            value = getattr(settings, setting, None)
            if value and sources.setdefault(key, value) != value:
                other = (
                    f"{name}.device" if key in arguments else "the array, whose device it shares,"
                )
                raise InputError(
                    f"{name}.{setting}: it is {value}, but {other} has {sources[key]}. Remove one"
                )
    if sources.get(_LO, "internal") not in ("internal", "external"):
        raise InputError(f"radio.lo_source: give internal or external, not {sources[_LO]!r}")
    return for_boards(sources, units.boards_named(device))


def for_boards(sources: Sources, boards: int) -> Sources:
    """One board needs nothing from outside. Several need one reference and one PPS."""
    return (dict.fromkeys(TIMING, "external") if boards > 1 else {}) | sources


def opening_arguments(device: str, sources: Sources) -> str:
    """The device's arguments with the sources among them."""
    # The N3xx and X4xx open only on certain pairs. A GPS clock goes with its own PPS. Whether a
    # PPS from outside needs a clock from there too depends on the model, so `apply` sets that.
    if sources.get("clock_source") == "gpsdo":
        sources = {"time_source": "gpsdo"} | sources
    left_out = {*device_arguments(device), *(() if "clock_source" in sources else TIMING)}
    return device + "".join(f",{key}={sources[key]}" for key in sources if key not in left_out)


def apply(usrp: Any, sources: Sources) -> None:
    """Set the clock and PPS that the arguments didn't, as on a B210. For gr-uhd and pyuhd alike."""
    for key in filter(sources.__contains__, TIMING):
        for board in range(usrp.get_num_mboards()):
            if getattr(usrp, f"get_{key}")(board) != sources[key]:
                getattr(usrp, f"set_{key}")(sources[key], board)


def lo_source(radio: Radio, model: models.Model) -> str:
    """The LO that an array of this model is to run on: "internal" or "external"."""
    if (radio.lo_source or radio.lo_export) and not model.shared_lo:
        raise InputError("radio.lo_source, radio.lo_export: only an N310 or N32x takes them")
    if radio.lo_export and model is not models.N32X:
        raise InputError("radio.lo_export: only an N32x can export its LO")
    if model is not models.N310:
        return radio.lo_source or "internal"
    # Only an N310 reads the argument, which may also be given for each motherboard.
    of_first_board = device_arguments(units.device_of(radio, radio)).get(f"{_LO}0", "internal")
    return chosen(radio, radio).get(_LO, of_first_board)


def check_n310_lo(wanted: str, reported: Iterable[str]) -> None:
    """Refuse an N310 whose channels report another LO source than it was opened with."""
    if others := set(reported) - {wanted}:
        raise RunError(
            f"the N310 reports an {min(others)} LO where the scenario has an {wanted} one, so it "
            "could radiate on the wrong frequency. It keeps that setting from an earlier opening. "
            "Check radio.lo_source, or add force_reinit=1 to radio.device for one run"
        )
