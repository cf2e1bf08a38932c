# SPDX-License-Identifier: GPL-3.0-or-later
"""The steps of setting up a gr-uhd block that transmitter and receiver share.

UHD coerces what it can't do and says little, so every setting is read back.
"""

import math
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gnuradio import uhd

from ..errors import InputError, RadioWarning, RunError
from ..scenario.radio import GAIN_TOLERANCE_DB, RATE_TOLERANCE
from . import models, sources, virtual

_LOCK_SECONDS = 3.0


@contextmanager
def doing(what: str) -> Iterator[None]:
    """Convert UHD's exceptions into an error that says which step failed."""
    try:
        yield
    except (InputError, RunError):
        raise
    except (RuntimeError, LookupError, ValueError) as error:
        raise RunError(f"{what} failed: {' '.join(str(error).split())}") from None


def required(name: str, value: Any, example: str) -> Any:
    """A setting that has no default, because a radio must never be guessed."""
    if value is None:
        raise InputError(f"{name}: it is required for a radio. Give one, such as {example}")
    return value


def open_block(
    block: Callable[..., Any], device: str, wanted: sources.Sources, channels: int
) -> Any:
    """A usrp_sink or usrp_source on the first `channels`, until `select_channels` chooses."""
    if virtual.is_virtual(device):
        virtual.load()
    with doing(f"opening {device}"):
        return block(sources.opening_arguments(device, wanted), _stream_arguments(range(channels)))


def select_channels(usrp: Any, subdev: str | None, channels: Sequence[int], section: str) -> None:
    """Apply the subdev specification to every board, and stream on these channels."""
    if subdev:
        with doing(f"setting {section}.subdev to {subdev!r}"):
            usrp.set_subdev_spec(subdev, uhd.ALL_MBOARDS)
    specs = [usrp.get_subdev_spec(board) for board in range(usrp.get_num_mboards())]
    count = sum(len(spec.split()) for spec in specs)
    if max(channels) >= count:
        raise RunError(
            f"too few channels: the scenario needs {max(channels) + 1}, and {section}.device has "
            f"{count} ({len(specs)} x {specs[0]!r}). Add a device, or check {section}.subdev"
        )
    usrp.set_stream_args(_stream_arguments(channels))


def set_rate(usrp: Any, rate: float) -> None:
    """Set the sample rate in Hz."""
    with doing("setting the sample rate"):
        usrp.set_samp_rate(rate)
    if not math.isclose(actual := usrp.get_samp_rate(), rate, rel_tol=RATE_TOLERANCE):
        raise RunError(
            f"the device changed the sample rate from {rate:.10g} to {actual:.10g} Hz. "
            "Set waveform.samp_rate to a rate that both radios can make, or give another "
            "master_clock_rate in the device's arguments"
        )
    if advice := models.odd_ratio_advice(usrp.get_clock_rate(0), rate):
        # The warning has one origin, so it is shown once for two ends on one device.
        warnings.warn(advice, RadioWarning, stacklevel=1)


def set_gain(usrp: Any, port: int, gain: float | None, section: str) -> float:
    """Set the gain in dB, or the lowest if none is given, and return it."""
    limits = usrp.get_gain_range(port)
    gain = limits.start() if gain is None else gain
    # A value out of range would be clipped to the highest gain.
    if limits.start() <= gain <= limits.stop():
        with doing("setting the gain"):
            usrp.set_gain(gain, port)
        actual = usrp.get_gain(port)
    else:
        actual = limits.clip(gain)
    if abs(actual - gain) > GAIN_TOLERANCE_DB:
        raise RunError(
            f"the device changes a gain of {gain:g} dB to {actual:g}. Set {section}.gain to a "
            f"value that it has, from {limits.start():g} to {limits.stop():g}"
        )
    return float(gain)


def set_antenna(usrp: Any, port: int, antenna: str | None, section: str) -> None:
    """Choose the connector, if one is given."""
    if antenna is None:
        return
    if antenna not in (antennas := usrp.get_antennas(port)):
        raise RunError(f"{section}.antenna: the device has {', '.join(antennas)}, not {antenna}")
    usrp.set_antenna(antenna, port)


def tune(usrp: Any, port: int, frequency: float, lo_offset: float) -> None:
    """Ask for a centre frequency in Hz."""
    request = uhd.tune_request(frequency, lo_offset) if lo_offset else uhd.tune_request(frequency)
    with doing("tuning"):
        usrp.set_center_freq(request, port)


def check_frequency(usrp: Any, port: int, frequency: float, symbol_rate: float) -> None:
    """Refuse a frequency so far off that it would use up the receiver's range."""
    if abs((actual := usrp.get_center_freq(port)) - frequency) > 0.005 * symbol_rate:
        limits = usrp.get_freq_range(port)
        raise RunError(
            f"the device changed the frequency from {frequency:.10g} to {actual:.10g} Hz. "
            f"Set radio.frequency from {limits.start():.4g} to {limits.stop():.4g}"
        )


def referenced_boards(usrp: Any) -> list[int]:
    """The boards that lock to a reference. A B210 reports no lock while on its own clock."""
    return [
        board
        for board in range(usrp.get_num_mboards())
        if usrp.get_clock_source(board) != "internal"
        and "ref_locked" in usrp.get_mboard_sensor_names(board)
    ]


def lacks_reference(usrp: Any, board: int) -> bool:
    """Whether one of the `referenced_boards` is not locked."""
    return not usrp.get_mboard_sensor("ref_locked", board).to_bool()


def lacks_lo_lock(usrp: Any, port: int) -> bool:
    """Whether a channel's synthesiser is not locked."""
    has_sensor = "lo_locked" in usrp.get_sensor_names(port)
    return has_sensor and not usrp.get_sensor("lo_locked", port).to_bool()


def still_unlocked(usrp: Any, lacks: Callable[[Any, int], bool], items: Sequence[int]) -> list[int]:
    """Those of the boards or ports that don't lock in time."""
    deadline = time.monotonic() + _LOCK_SECONDS
    while (
        unlocked := [item for item in items if lacks(usrp, item)]
    ) and time.monotonic() < deadline:
        time.sleep(0.05)
    return unlocked


def lock_to(usrp: Any, wanted: sources.Sources, section: str) -> None:
    """Have every board on these sources, and wait for lock. gr-uhd's own check only warns."""
    settings = " and ".join(f"{section}.{key}" for key in sources.TIMING if key in wanted)
    try:
        with doing(f"setting {settings}"):
            sources.apply(usrp, wanted)
    except RunError as error:
        if "clock_source" in wanted:
            raise
        raise RunError(f"{error}. Give {section}.clock_source too") from None
    if boards := still_unlocked(usrp, lacks_reference, referenced_boards(usrp)):
        raise RunError(
            f"no reference lock on motherboard {listed(boards)} of {section}.device. "
            "Check the 10 MHz cable and its level"
        )


def listed(numbers: Sequence[int]) -> str:
    """Numbers for a message."""
    return ", ".join(map(str, numbers))


def _stream_arguments(channels: Sequence[int]) -> Any:
    return uhd.stream_args(cpu_format="fc32", channels=list(channels))
