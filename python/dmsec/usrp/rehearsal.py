# SPDX-License-Identifier: GPL-3.0-or-later
"""Replaces a scenario's radios with virtual ones of the same models.

Whatever a real device would refuse stays in the scenario, so that the rehearsal refuses it too.
Only what the scenario can't know is made up, and each such thing is told to the user.
"""

import math
import os
import uuid
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from ..channels import channel_of
from ..design import allocated, design_quietly
from ..errors import InputError
from ..phy.tx.modulator import backoff
from ..scenario import Place, Scenario
from ..scenario.link_budget import link_gains
from ..scenario.radio import Radio, ReceiverRadio, device_arguments
from . import models, units, virtual, virtual_moves

Tell = Callable[[str], None]
Arguments = dict[str, object]
End = TypeVar("End", Radio, ReceiverRadio)

_FAULT_SETTINGS = {"fault", "fault_after", "fault_every"}
_ARRAY_SETTINGS = {
    *("air", "model", "master_clock_rate", "boards", "serial", "gain_error", "skew", "log"),
    *("dead", "weak", "late", "late_by", "no_lo", "no_timed_lo", "no_ref", "no_pps"),
    *("noise", "drift", "drift_rate", "realtime", "fault_channel"),
    *("lo_leakage", "iq_gain", "iq_phase", "saturation", "crosstalk", "stale_lo"),
}
# A real device's arguments that change what it does, and not only which one it is.
_KEPT = {
    *("master_clock_rate", "dboard_clock_rate", "force_reinit"),
    *("clock_source", "time_source", "tx_lo_source"),
}

# The virtual model for UHD's `product`, and for its `type`, which names only a family.
_PRODUCTS = {
    **dict.fromkeys(("b200", "b200mini", "b205mini"), "b200"),
    **dict.fromkeys(("x300", "x310", "ni-2974"), "x310"),
    **dict.fromkeys(("n320", "n321"), "n320"),
    **{name: name for name in ("b210", "n310", "x410", "x440")},
}
_FAMILIES = {"b200": "b210", "x300": "x310", "n3xx": "n310", "x4xx": "x410"}
_GENERIC = "generic"
_GENERIC_GAIN_DB, _HIGHEST_GAIN_DB = 60, 93  # the second is that of any USRP, a TwinRX
_DEFAULT_FREQUENCY = 2.45e9
# The virtual receiver's amplitude factor at a gain of 0 dB.
_PATH_LOSS = 0.1
# In a room the users may be in a fade, and other places then get this much more amplitude.
_ROOM_HEADROOM = 4


def rehearse(
    scenario: Scenario,
    extra: str = "",
    seed: int | None = None,
    detached: bool = False,
    tell: Tell = lambda _: None,
) -> Scenario:
    """Return the scenario on virtual radios, in an air that gives the scenario's SNR.

    Args:
        scenario: If it names no array device, both ends are made up. If it names one but no
            receiver, the result has no receiver either.
        extra: More device arguments, as `--virtual-args` gives them.
        seed: Fixes the chains' phases and the thermal noise.
        detached: Whether the receiver is another process, so that none is needed here.
        tell: Gets a sentence for each thing that was replaced.
    """
    given = _parse(extra, _ARRAY_SETTINGS | virtual.RECEIVER_SETTINGS | _FAULT_SETTINGS)
    for_receiver = {key: given.pop(key) for key in virtual.RECEIVER_SETTINGS & set(given)}
    real = _with_frequency(scenario.radio, tell)
    air = _air(given.pop("air", None), seed)
    whole = replace(real, device=units.device_of(real, real) or None)
    radio, array = _stand_in(whole, "radio", given.pop("model", None), tell)
    radio, layout = _lay_out(replace(scenario, radio=radio), array | given, tell)
    level = _level(scenario)
    array |= air | layout
    array |= {
        "noise": level * math.sqrt(scenario.noise_power),
        "noise_rate": scenario.waveform.samp_rate,
        "tx_level": level / math.sqrt(scenario.array.elements * scenario.waveform.sps),
        "tx_loss": radio.gain or 0,
    } | given

    receiver = real.receiver
    if detached:
        array |= for_receiver
        receiver = ReceiverRadio()
    elif units.is_shared(real):
        tell("radio.receiver.device is the same virtual device.")
        receiver = _with_generic_limits(receiver) if array["model"] == _GENERIC else receiver
        array |= _reception(scenario, receiver) | for_receiver
        receiver = replace(receiver, device=_joined(array))
    elif receiver.device or not real.device:
        # The virtual radios have other names, so the real ones' are checked here.
        units.check_receiver(real, models.find_model(str(array["model"])))
        receiver, own = _stand_in(receiver, "radio.receiver", None, tell)
        own = {"ppm": _usual_ppm(scenario)} | own | air | {"serial": "listener"}
        own |= _reception(scenario, receiver) | for_receiver
        receiver = replace(receiver, device=_joined(own))
    snr_db = allocated(scenario).snr_db
    tell(f"The path loss is made up, so that the SNR is {snr_db:g} dB at any gain.")
    return replace(scenario, radio=replace(radio, device=_joined(array), receiver=receiver))


def rehearse_receiver(
    scenario: Scenario,
    extra: str = "",
    seed: int | None = None,
    samp_rate: float | None = None,
    tell: Tell = lambda _: None,
    place: Place | None = None,
) -> Scenario:
    """Return the scenario with a virtual receiver that hears another process's virtual array.

    The air is named by `air` in `extra`, or else by the environment. `samp_rate` is the rate in Hz
    at which the receiver will be opened, if that is not the waveform's. The level is set to fill
    an 8-bit converter. Without a `place`, the receiver is wherever the array's run puts it.
    """
    allowed = {
        "air",
        "model",
        "log",
        *virtual.RECEIVER_SETTINGS,
        *_FAULT_SETTINGS,
        *virtual_moves.SETTINGS,
    }
    given = _parse(os.environ.get(virtual.VARIABLE, ""), allowed) | _parse(extra, allowed)
    name = given.pop("air", None)
    if not name:
        tell(
            "No virtual array started this receiver, so it hears only thermal noise. To join one, "
            "give both commands --virtual-args air=NAME."
        )
    radio = _with_frequency(scenario.radio, tell)
    receiver, own = _stand_in(radio.receiver, "radio.receiver", given.pop("model", None), tell)
    own = {"ppm": _usual_ppm(scenario)} | own | _air(name, seed) | {"serial": "listener"}
    own |= _reception(scenario, receiver) | given
    if place is not None:
        own["place"] = virtual.place_argument(place)

    oversampling = samp_rate / scenario.waveform.samp_rate if samp_rate else 1
    # Four standard deviations of the strongest signal with its noise, and the DC offset.
    power = 1 / scenario.waveform.sps + scenario.noise_power * oversampling
    dc_offset = 10 ** (min(_number(own, "dc_offset", -math.inf), 100) / 20)
    channel = channel_of(scenario)
    headroom = math.sqrt(channel.level * max(1, *link_gains(scenario)))
    headroom *= 1 if channel.is_line_of_sight else _ROOM_HEADROOM
    peak = 4 * headroom * _level(scenario) * math.sqrt(power) + dc_offset * _number(
        own, "rx_level", 1
    )
    own["rx_loss"] = (receiver.gain or 0) + 20 * math.log10(peak * _PATH_LOSS)
    receiver = replace(receiver, device=_joined(own))
    rehearsed = replace(scenario, radio=replace(radio, receiver=receiver))
    virtual_moves.check_move(rehearsed)
    return rehearsed


def _parse(extra: str, allowed: set[str]) -> Arguments:
    given: Arguments = dict(device_arguments(extra)) if extra else {}
    if unknown := set(given) - allowed:
        raise InputError(
            f"--virtual-args: there is no {min(unknown)!r}. Use {', '.join(sorted(allowed))}"
        )
    if empty := [key for key, value in given.items() if not value]:
        raise InputError(f"--virtual-args: give {empty[0]} a value, as {empty[0]}=VALUE")
    return given


def _number(arguments: Arguments, key: str, default: float) -> float:
    try:
        return float(str(arguments.get(key, default)))
    except ValueError:
        raise InputError(f"--virtual-args: give {key} a number, not {arguments[key]!r}") from None


def _joined(arguments: Arguments) -> str:
    return ",".join(f"{key}={value}" for key, value in arguments.items())


def _air(name: object, seed: int | None) -> Arguments:
    seeded = {} if seed is None else {"seed": seed % 2**63}
    return {"air": name or uuid.uuid4().hex, **seeded}


def _with_frequency(radio: Radio, tell: Tell) -> Radio:
    """A scenario that is ready for real radios has to name its frequency, as it must for them."""
    if radio.frequency or radio.device:
        return radio
    tell(f"radio.frequency is not set, so it is {_DEFAULT_FREQUENCY / 1e9:g} GHz.")
    return replace(radio, frequency=_DEFAULT_FREQUENCY)


def _stand_in(end: End, section: str, model: object, tell: Tell) -> tuple[End, Arguments]:
    """One end's settings as its virtual device can check them, and that device's arguments."""
    real = device_arguments(end.device or "")
    kept = {key: real[key] for key in real if key in _KEPT or virtual.is_virtual(end.device)}
    model = model or _model_of(real, end.subdev)
    stand_in = "a generic virtual USRP" if model == _GENERIC else f"a virtual {model}"
    tell(f"{section}.device ({end.device or 'not set'}) is replaced by {stand_in}.")
    if model == _GENERIC:
        if end.device:
            tell(
                "To have a real model's limits checked, add UHD's type to that device's "
                "arguments, such as type=b200 for a B210."
            )
        if end != (limited := _with_generic_limits(end)):
            changed = [name for name, value in vars(end).items() if value != vars(limited)[name]]
            tell(f"Without a model, these are not used as given: {section}.{', '.join(changed)}.")
            end = limited
    return end, {**kept, "type": virtual.TYPE, "model": model}


def _model_of(arguments: dict[str, str], subdev: str | None) -> str:
    if arguments.get("type") == virtual.TYPE:
        return arguments.get("model", _GENERIC)
    if "product" in arguments:
        return _PRODUCTS.get(arguments["product"].lower(), _GENERIC)
    # Only the B2x0 names its front ends with letters.
    by_subdev = "b210" if set((subdev or "").split()) & {"A:A", "A:B"} else _GENERIC
    return _FAMILIES.get(arguments.get("type", ""), by_subdev)


def _with_generic_limits(end: End) -> End:
    """Leave out what some real model takes, but the generic device would refuse."""
    if end.gain is not None and 0 <= end.gain <= _HIGHEST_GAIN_DB:
        end = replace(end, gain=min(round(2 * end.gain) / 2, _GENERIC_GAIN_DB))
    by_model = {"subdev", "antenna", "lo_source", "lo_export", "channel"}
    defaults = vars(type(end)())
    return replace(end, **{name: defaults[name] for name in by_model & set(defaults)})


def _lay_out(scenario: Scenario, arguments: Arguments, tell: Tell) -> tuple[Radio, Arguments]:
    """How many boards the virtual array has, and where the antenna on each of its ports is."""
    radio, model = scenario.radio, str(arguments["model"])
    ports = (models.find_model(model.removesuffix("_cbx")).subdev or "A:0 B:0").split()
    used = [ports.index(name) for name in (radio.subdev or "").split() if name in ports]
    used = used or list(range(len(ports)))
    channels = radio.channel_map(scenario.array)
    boards = units.boards_named(radio.device or "")
    needed = math.ceil((max(channels) + 1) / len(used))
    if needed > boards and (model == _GENERIC or not radio.device):
        tell(f"The array has {needed} motherboards, on a shared reference and PPS.")
        boards, radio = needed, replace(radio, clock_source=None, time_source=None)

    layout: Arguments = {"boards": boards}
    if (positions := scenario.array.centred_positions) is not None:
        places = {
            channel // len(used) * len(ports) + used[channel % len(used)]: f"{x!r}:{y!r}"
            for channel, (x, y) in zip(channels, positions.tolist(), strict=True)
        }
        layout["antennas"] = ";".join(places.get(port, "0:0") for port in range(max(places) + 1))
    return radio, layout


def _level(scenario: Scenario) -> float:
    """The amplitude factor from the precoder's output to the antennas."""
    return scenario.radio.amplitude * backoff(design_quietly(scenario), scenario)


def _reception(scenario: Scenario, receiver: ReceiverRadio) -> Arguments:
    stream = _level(scenario) * math.sqrt(allocated(scenario).stream_power / scenario.waveform.sps)
    return {"rx_loss": receiver.gain or 0, "rx_level": stream}


def _usual_ppm(scenario: Scenario) -> float:
    """An ordinary oscillator's error, unless the symbol rate is too low for that."""
    frequency = scenario.radio.frequency or _DEFAULT_FREQUENCY
    return min(2, 0.02 * scenario.waveform.symbol_rate / frequency * 1e6)
