# SPDX-License-Identifier: GPL-3.0-or-later
"""What differs between USRP models, from UHD's manual and source."""

import math
from dataclasses import dataclass

from ..scenario.radio import device_arguments


@dataclass(frozen=True)
class Model:
    """The traits of a family of USRPs.

    Attributes:
        names: Its motherboards' names, in lower case.
        subdev: Gives every channel of a board.
        timed_tuning: Whether its channels can be tuned under one command time.
        shared_lo: The LO that can come from outside, if any.
        is_claimed: Whether a unit tells UHD's search that it is open. UHD then takes several
            joined units for another device, and fails to claim them a second time.
    """

    names: tuple[str, ...]
    subdev: str | None
    timed_tuning: bool = False
    shared_lo: str | None = None
    is_claimed: bool = False


B210 = Model(("b210",), "A:A A:B")
X3X0 = Model(("x300", "x310", "ni-2974"), "A:0 B:0", timed_tuning=True)
N310 = Model(("n310",), "A:0 A:1 B:0 B:1", shared_lo="rfic", is_claimed=True)
N32X = Model(("n320", "n321"), "A:0 B:0", timed_tuning=True, shared_lo="lo1", is_claimed=True)
UNKNOWN = Model((), None)

_MODELS = (
    B210,
    X3X0,
    Model(("n300",), "A:0 A:1", is_claimed=True),
    N310,
    N32X,
    Model(("x410",), "A:0 A:1 B:0 B:1", is_claimed=True),
    Model(("x440",), "A:0 A:1 A:2 A:3 B:0 B:1 B:2 B:3", is_claimed=True),
    Model(("dmsec-virtual",), "A:0 B:0", timed_tuning=True),
)

# Below this an N310 mixes down from a fixed intermediate frequency. Both are in Hz.
_N310_LOW_BAND, _N310_IF = 300e6, 1.95e9


def find_model(board_name: str) -> Model:
    """The model with this motherboard name, or UNKNOWN."""
    return next((model for model in _MODELS if board_name.lower() in model.names), UNKNOWN)


def tuning_lead(channels: int) -> float:
    """Seconds in which every channel's timed tuning should have been queued."""
    return 0.1 + 0.025 * channels


def odd_ratio_advice(master_clock: float, samp_rate: float) -> str:
    """What to do about a sample rate at which the FPGA runs no half-band filter, or nothing.

    Both arguments are in Hz.
    """
    ratio = round(master_clock / samp_rate)
    if ratio == 1 or ratio % 2 == 0:
        return ""
    # The nearest even ratio is chosen among those that give a whole number of kHz, if any does.
    better = min(
        range(2, 2 * ratio, 2),
        key=lambda even: (round(master_clock) % (1000 * even) > 0, abs(math.log(even / ratio))),
    )
    return (
        f"the master clock of {master_clock / 1e6:g} MHz is {ratio} times the sample rate. At an "
        "odd ratio the USRP has no half-band filter, so the passband droops and the BER rises. "
        f"Use a sample rate such as {master_clock / better / 1e6:.10g} MHz"
    )


def receive_channels(model: Model, channel: int, is_shared: bool) -> list[int]:
    """The channels to open in order to receive on `channel`, which comes first."""
    # A B210 can't run three chains, so beside the array's two it has to receive on two.
    return [channel, 0 if channel else 1] if model is B210 and is_shared else [channel]


def receive_subdev(model: Model, given: str | None, channels: list[int]) -> str | None:
    """The subdev specification for these `receive_channels`. None keeps the device's default."""
    if len(channels) > 1:
        return " ".join(dict.fromkeys(f"{given or ''} {model.subdev}".split()))
    # On some models the default subdev specification has only one channel.
    return given or (model.subdev if channels[0] else None)


def lo_lock_advice(frontend: str) -> str:
    """A sentence to follow a failure to lock under timed tuning, if there is a known cause."""
    if not frontend.startswith("UBX"):
        return ""
    return (
        ". Under timed tuning a UBX takes its band from a VCO map, which may not fit this unit. "
        "Move the LO with radio.lo_offset, or try another frequency"
    )


def external_lo_advice(model: Model, lo_frequency: float) -> str:
    """What to feed a model whose external LO is not at `lo_frequency` Hz, or nothing."""
    if model is not N310:
        return ""
    low = lo_frequency < _N310_LOW_BAND
    return (
        f"the N310's external LO must be at {2e-6 * (_N310_IF if low else lo_frequency):.10g} MHz, "
        f"twice {'its intermediate frequency' if low else 'the carrier with its lo_offset'}. "
        "UHD can't check that, and any other LO radiates on the wrong frequency"
    )


def why_phase_changes(model: Model, frontends: list[str], frequency: float, device: str) -> str:
    """Why the chains' phases differ from one opening to the next, or nothing if they repeat."""
    if model is not X3X0 or not all(name.startswith(("UBX", "SBX")) for name in frontends):
        return "only an X3x0 with UBX or SBX daughterboards is known to repeat them"
    slow_clock = device_arguments(device).get("dboard_clock_rate", "0")
    has_ubx = any(name.startswith("UBX") for name in frontends)
    if has_ubx and frequency < 1e9 and float(slow_clock) != 20e6:
        return "below 1 GHz a UBX needs dboard_clock_rate=20e6 in radio.device to repeat them"
    return ""
