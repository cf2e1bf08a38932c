# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a device, as the probe found it, against a scenario."""

import ipaddress
import json
import math
import subprocess
import sys
from collections import Counter
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, RunError
from ..scenario import Scenario
from ..scenario.radio import (
    GAIN_TOLERANCE_DB,
    RATE_TOLERANCE,
    Radio,
    ReceiverRadio,
    device_arguments,
)
from ..usrp import models, sources, units
from .interpreters import own_environment

_BYTES_A_SAMPLE = 4
# What is left of a link after packet headers and the odd pause.
_USABLE_SHARE = 0.9
_PROBE_SECONDS = 180


class Check(NamedTuple):
    """One finding. `ok` is None where it couldn't be established."""

    name: str
    ok: bool | None
    detail: str


def check_radios(scenario: Scenario) -> Iterator[Check]:
    """Each end's device that the scenario names, and whether both can be open together."""
    radio, opened = scenario.radio, []
    for settings in (radio, radio.receiver):
        if settings.device and (found := (yield from check_device(scenario, settings))):
            opened.append(found)
    if len(opened) == 2:
        yield _check_sharing(radio, *opened)


def check_device(
    scenario: Scenario, settings: Radio | ReceiverRadio
) -> Generator[Check, None, dict[str, Any] | None]:
    """Channels, rate, gain, frequency, sensors and link of the array's or the receiver's device.

    Returns what the probe found, if the device opened.
    """
    if isinstance(settings, Radio):
        role, channels = "array", settings.channel_map(scenario.array)
    else:
        role, channels = "receiver", [settings.channel]
    found = _probe(scenario, settings, channels)
    if "error" in found:
        yield Check(f"{role} device", False, found["error"])
        return None
    streamed = channels
    if isinstance(settings, ReceiverRadio):
        model = models.find_model(found["model"])
        streamed = models.receive_channels(model, settings.channel, units.is_shared(scenario.radio))
    needed = max(channels) + 1
    findings = [
        ("device", True, f"{found['boards']} x {found['model']}"),
        ("channels", needed <= found["channels"], f"needs {needed}, has {found['channels']}"),
        *_check_tuning(scenario, settings, found),
        *_check_sensors(found),
        _check_link(scenario, settings, len(streamed), found),
    ]
    yield from (Check(f"{role} {name}", ok, detail) for name, ok, detail in findings)
    return found


def _check_sharing(radio: Radio, array: dict[str, Any], receiver: dict[str, Any]) -> Check:
    name = "receiver beside the array"
    has_array_serial = not set(array["serials"]).isdisjoint(receiver["serials"])
    try:
        units.check_receiver(radio, models.find_model(array["model"]), has_array_serial)
    except InputError as error:
        return Check(name, False, str(error))
    if units.is_shared(radio):
        return Check(name, None, units.CROSSTALK_ADVICE)
    return Check(name, True, "a separate radio")


def _probe(
    scenario: Scenario, settings: Radio | ReceiverRadio, channels: list[int]
) -> dict[str, Any]:
    request = {
        "channels": channels,
        "device": units.device_of(scenario.radio, settings),
        "frequency": scenario.radio.frequency,
        "direction": "tx" if isinstance(settings, Radio) else "rx",
        "samp_rate": scenario.waveform.samp_rate,
        "sources": sources.chosen(scenario.radio, settings),
        **{name: getattr(settings, name) for name in ("subdev", "lo_offset", "gain")},
    }
    try:
        done = subprocess.run(
            [sys.executable, "-m", "gnuradio.dmsec.usrp.probe"],
            env=own_environment(),
            input=json.dumps(request),
            stdout=subprocess.PIPE,
            text=True,
            timeout=_PROBE_SECONDS,
            check=True,
        )
    except subprocess.TimeoutExpired:
        return {"error": f"it didn't answer in {_PROBE_SECONDS} s"}
    except subprocess.CalledProcessError as error:
        return {"error": f"UHD ended with status {error.returncode}"}
    return json.loads(done.stdout.splitlines()[-1])


def _check_tuning(
    scenario: Scenario, settings: Radio | ReceiverRadio, found: dict[str, Any]
) -> Iterator[Check]:
    wanted, actual = scenario.waveform.samp_rate, found["samp_rate"]
    is_exact = math.isclose(wanted, actual, rel_tol=RATE_TOLERANCE)
    yield Check("sample rate", is_exact, f"asked for {wanted:.10g} Hz, gets {actual:.10g}")
    if is_exact and (advice := models.odd_ratio_advice(found["master_clock"], actual)):
        yield Check("passband", None, advice)

    low, high = found["gains"]
    if settings.gain is None:
        yield Check("gain", True, f"not set, so the lowest of {low:g} to {high:g} dB")
    else:
        nearest = found["nearest_gain"]
        detail = f"asked for {settings.gain:g} dB, gets {nearest:g}, of {low:g} to {high:g}"
        yield Check("gain", abs(nearest - settings.gain) < GAIN_TOLERANCE_DB, detail)

    if settings.antenna:
        detail = f"asked for {settings.antenna}, has {', '.join(found['antennas'])}"
        yield Check("antenna", settings.antenna in found["antennas"], detail)

    low, high = found["frequencies"]
    if (frequency := scenario.radio.frequency) is None:
        yield Check("frequency", False, "radio.frequency is not set")
    else:
        detail = f"{frequency:.10g} Hz, of {low:.4g} to {high:.4g}"
        yield Check("frequency", low <= frequency <= high, detail)
        yield _check_lo(settings, frequency + settings.lo_offset, found)


def _check_lo(settings: Radio | ReceiverRadio, lo_frequency: float, found: dict[str, Any]) -> Check:
    model = models.find_model(found["model"])
    try:
        source = sources.lo_source(settings, model) if isinstance(settings, Radio) else "internal"
        sources.check_n310_lo(source, found["n310_lo"])
    except (InputError, RunError) as error:
        return Check("LO", False, str(error))
    if source == "external":
        advice = models.external_lo_advice(model, lo_frequency)
        return Check("LO", None, advice or "it is external, so it can't be checked")
    if unlocked := ", ".join(map(str, found["without_lo"])):
        return Check("LO", False, f"no lock on channel {unlocked}{found['lo_lock_advice']}")
    return Check("LO", True, "locked")


def _check_sensors(found: dict[str, Any]) -> Iterator[Check]:
    for name, source, boards in (
        ("reference", found["clock_source"], found["unlocked"]),
        ("PPS", found["time_source"], found["without_pps"]),
    ):
        if boards:
            yield Check(name, False, f"none on motherboard {', '.join(map(str, boards))}")
        elif found["boards"] > 1 and source != "external":
            yield Check(name, False, f"several motherboards need an external one, not {source}")
        else:
            yield Check(name, True, source or "none needed from outside")


def _check_link(
    scenario: Scenario, settings: Radio | ReceiverRadio, channels: int, found: dict[str, Any]
) -> Check:
    a_channel = _BYTES_A_SAMPLE * scenario.waveform.samp_rate
    a_board = a_channel * min(channels, found["channels"] / found["boards"])
    name, load, capacity = "a board's link", a_board, found["link_bytes"]
    if capacity is None and (boards := _boards_on_each_link(settings.device or "")):
        # Report the busiest link. Boards behind one network interface share its capacity.
        name, capacity = max(boards, key=lambda link: boards[link] / link[1])
        load *= boards[name, capacity]
    needs = f"{name} has to carry {load * 8e-6:.0f} Mbit/s"
    if capacity is None:
        return Check("link", None, f"{needs}; its speed is unknown")
    return Check("link", load <= _USABLE_SHARE * capacity, f"{needs}, of {capacity * 8e-6:.0f}")


def _boards_on_each_link(device: str) -> Counter[tuple[str, float]]:
    arguments = device_arguments(device)
    addresses = [arguments[key] for key in arguments if key.rstrip("0123456789") == "addr"]
    return Counter(filter(None, map(network_link, addresses)))


def network_link(address: str, root: Path = Path("/")) -> tuple[str, float] | None:
    """The interface that leads to an IPv4 address and its bytes a second, from Linux's tables."""
    try:
        target = int.from_bytes(ipaddress.IPv4Address(address).packed, sys.byteorder)
        rows = [line.split() for line in (root / "proc/net/route").read_text().splitlines()[1:]]
        routes = [row for row in rows if target & int(row[7], 16) == int(row[1], 16)]
        name = max(routes, key=lambda row: int(row[7], 16).bit_count())[0]
        megabits = int((root / "sys/class/net" / name / "speed").read_text())
    except (OSError, ValueError):
        return None
    return (name, megabits * 1e6 / 8) if megabits > 0 else None
