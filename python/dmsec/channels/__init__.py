# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel between the array and its receivers. `channel.Channel` is the interface.

`channel_of` is the only function that chooses among the kinds of channel.
"""

from ..scenario import Scenario
from .channel import Channel
from .csi import Csi
from .estimated import EstimatedChannel
from .fading import FadingChannel
from .far_field import free_space_of
from .room import RoomChannel
from .sites import Sites
from .swept_table import SweptTableChannel
from .table import TableChannel

__all__ = ["Channel", "Csi", "Sites", "channel_of"]


def channel_of(scenario: Scenario) -> Channel:
    """Return the scenario's true channel."""
    if scenario.channels:
        kind = SweptTableChannel if scenario.channels.sweeps else TableChannel
        return kind(scenario, scenario.channels)
    if scenario.estimate:
        return EstimatedChannel(scenario, scenario.estimate)
    if scenario.fading:
        return FadingChannel(scenario, scenario.fading)
    return RoomChannel(scenario, scenario.room) if scenario.room else free_space_of(scenario)
