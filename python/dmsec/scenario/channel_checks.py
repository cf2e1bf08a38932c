# SPDX-License-Identifier: GPL-3.0-or-later
"""The checks that a Scenario makes of the keys that choose its channel."""

import os
from collections.abc import Mapping
from typing import Any

from ..arrays import Array, ChannelTable
from ..errors import InputError, check_integer, check_number
from ..tables.channel_file import load_channels
from .fading import Fading
from .sections import read_section


def array_or_table(array: object, channels: object) -> Array:
    """Return whichever of the two is given. A table takes the place of an earlier table."""
    if channels is None:
        if not isinstance(array, Array):
            raise InputError(
                f"array: give a LineArray, a PlanarArray or a MeasuredArray, not {array!r}. Or "
                "give a channel table as `channels`"
            )
        return array
    if array is not None and not isinstance(array, ChannelTable):
        raise InputError("channels: a channel table stands in place of `array`. Give one of them")
    if isinstance(channels, str | os.PathLike):
        return load_channels(channels)
    if not isinstance(channels, ChannelTable):
        raise InputError(f"channels: give a ChannelTable or its file, not {channels!r:.60}")
    return channels


def checked_channel(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the checked values of a Scenario's fields on fading and on what a design knows."""
    checked: dict[str, Any] = {}
    if given["fading"] is not None:
        checked["fading"] = read_section("fading", Fading, given["fading"])
        if given["room"]:
            raise InputError("fading: a room has reflections of its own. Give room or fading")
    if given["csi_error_db"] is not None:
        checked["csi_error_db"] = check_number(
            "csi_error_db", given["csi_error_db"], -300, 30, "dB"
        )
    if given["channels"] and checked:
        raise InputError(
            f"{next(iter(checked))}: a channel table is both the truth and what the design "
            "knows. Describe the array with `array`, or leave this out"
        )
    if given["absolute_levels"] not in (False, bool(given["channels"])):
        raise InputError("absolute_levels: give true or false. It needs a table in `channels`")
    if given["channel_seed"] is not None:
        checked["channel_seed"] = check_integer("channel_seed", given["channel_seed"], 0, 2**63)
    return checked
