# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenario's `radio` section."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..arrays import Array, ChannelTable
from ..errors import InputError, as_tuple, check_integer, check_number

COMBINER = "combiner"
SPEED_OF_LIGHT = 299_792_458.0
# How far a device may move a setting: the rate by this share, and the gain by this many dB.
RATE_TOLERANCE = 1e-6
GAIN_TOLERANCE_DB = 0.01


@dataclass(frozen=True, kw_only=True)
class _Port:
    """What both ends have. Frequencies are in Hz and gain in dB; None takes the default."""

    device: str | None = None
    gain: float | None = None
    subdev: str | None = None
    antenna: str | None = None
    clock_source: str | None = None
    lo_offset: float = 0.0

    def _check(self, section: str) -> None:
        for name in ("device", "subdev", "antenna", "clock_source"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, str) and value.strip()):
                raise InputError(f"{section}.{name}: give some text, not {value!r}")
        if self.device and "=" not in self.device:
            raise InputError(
                f"{section}.device: give UHD's arguments, such as serial=30AD2C5 or "
                f"addr=192.168.10.2, not {self.device!r}"
            )
        if self.gain is not None:
            check_number(f"{section}.gain", self.gain, -100, 200, "dB")
        check_number(f"{section}.lo_offset", self.lo_offset, -1e9, 1e9, "Hz")


@dataclass(frozen=True, kw_only=True)
class ReceiverRadio(_Port):
    """The measurement receiver: the USRP that calibrates the array, sounds and measures BER.

    Args:
        device: UHD's arguments, such as ``serial=30AD2C5``.
        gain: dB. None takes the lowest.
        subdev: The subdev specification. None takes the model's.
        antenna: The connector. None takes the device's default.
        clock_source: The 10 MHz reference. None takes the device's default.
        lo_offset: Hz between the LO and the signal.
        channel: The UHD channel that receives.
    """

    channel: int = 0

    def __post_init__(self) -> None:
        self._check("radio.receiver")
        channel = check_integer("radio.receiver.channel", self.channel, 0, 1023)
        object.__setattr__(self, "channel", channel)


@dataclass(frozen=True, kw_only=True)
class Radio(_Port):
    """The USRPs that feed the array. None takes the device's or the model's default.

    Args:
        device: UHD's arguments for all of them, such as ``addr0=…,addr1=…``.
        frequency: The carrier in Hz, for both ends.
        gain: dB. None takes the lowest.
        amplitude: A factor on the samples, up to 1.
        channels: The UHD channel of each element. The default is 0, 1, and so on.
        subdev: The subdev specification of every motherboard.
        antenna: The connector.
        clock_source: The 10 MHz reference.
        time_source: The PPS source.
        lo_offset: Hz between the LO and the signal.
        lo_source: Such as "external", to share an LO.
        lo_export: The channels that export their LO.
        reference: The measurement receiver's angle during calibration in degrees, or "combiner".
        receiver: The measurement receiver.
    """

    frequency: float | None = None
    time_source: str | None = None
    channels: Sequence[int] = ()
    amplitude: float = 0.7
    lo_source: str | None = None
    lo_export: Sequence[int] = ()
    reference: float | str = 90.0
    receiver: ReceiverRadio = ReceiverRadio()

    def __post_init__(self) -> None:
        self._check("radio")
        if self.frequency is not None:
            check_number("radio.frequency", self.frequency, 1e5, 1e11, "Hz, such as 2.45 GHz")
        check_number("radio.amplitude", self.amplitude, 0.001, 1)
        if not isinstance(self.receiver, ReceiverRadio):
            raise InputError(f"radio.receiver: give a ReceiverRadio, not {self.receiver!r}")
        for name in ("channels", "lo_export"):
            values = as_tuple(getattr(self, name))
            channels = tuple(check_integer(f"radio.{name}", value, 0, 1023) for value in values)
            if len(set(channels)) < len(channels):
                raise InputError(f"radio.{name}: a channel stands twice in {list(channels)}")
            object.__setattr__(self, name, channels)

    def check_fits(self, array: Array) -> None:
        """Refuse settings that don't go with this array."""
        if len(self.channels) not in (0, array.elements):
            raise InputError(
                f"radio.channels: give one for each of the {array.elements} elements, "
                f"not {len(self.channels)}"
            )
        # A response table need not cover the default, so long as no radio will use it.
        is_used = self.device or self.reference != Radio.reference
        # A channel table includes the chains' errors, and needs no reference.
        if self.reference != COMBINER and is_used and not isinstance(array, ChannelTable):
            array.check_angles("radio.reference", [self.reference])
        if unused := set(self.lo_export) - set(self.channel_map(array)):
            raise InputError(f"radio.lo_export: channel {min(unused)} feeds no element")

    def channel_map(self, array: Array) -> list[int]:
        """The UHD channel of each element."""
        return list(self.channels or range(array.elements))


def wavelength_of(radio: Radio) -> float:
    """Return the carrier's wavelength in metres."""
    if radio.frequency is None:
        raise InputError(
            "radio.frequency: it is required with a room or a distance, to relate metres to "
            "wavelengths. Add it, as in `radio: {frequency: 2.45 GHz}`"
        )
    return SPEED_OF_LIGHT / radio.frequency


def device_arguments(device: str) -> dict[str, str]:
    """UHD's `key=value,key=value` as a dict."""
    pairs = (item.partition("=") for item in device.split(","))
    return {key.strip(): value.strip() for key, _, value in pairs}
