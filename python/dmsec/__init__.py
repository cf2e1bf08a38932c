# SPDX-License-Identifier: GPL-3.0-or-later
"""Secure transmission by directional modulation.

The names in __all__ and _ON_FIRST_USE are the public interface; submodules are not. The design
and its analysis need only NumPy and SciPy, so whatever needs more loads on first use.
"""

from importlib import import_module
from typing import Any

from .analysis import ber, responses, secrecy_rate, sinr
from .arrays import ChannelTable, LineArray, MeasuredArray, PlanarArray
from .design import design_precoder, secret_plan
from .errors import DesignWarning, EstimateWarning, InputError, InputWarning, RadioWarning, RunError
from .files.runs.weights_file import load_weights, save_weights
from .files.scenarios.scenario_file import load_scenario
from .phy.air.impairments import Impairments, Reflection
from .precoding import Precoder
from .scenario import Fading, Point, Room, Scenario, Secrecy, Waveform
from .scenario.radio import Radio, ReceiverRadio
from .tables.channel_file import load_channels
from .tables.response_file import load_response
from .version import __version__ as __version__

__all__ = [
    "ChannelTable",
    "DesignWarning",
    "EstimateWarning",
    "Fading",
    "Impairments",
    "InputError",
    "InputWarning",
    "LineArray",
    "MeasuredArray",
    "PlanarArray",
    "Point",
    "Precoder",
    "Radio",
    "RadioWarning",
    "ReceiverRadio",
    "Reflection",
    "Room",
    "RunError",
    "Scenario",
    "Secrecy",
    "Waveform",
    "ber",
    "design_precoder",
    "load_channels",
    "load_response",
    "load_scenario",
    "load_weights",
    "responses",
    "save_weights",
    "secrecy_rate",
    "secret_plan",
    "sinr",
]

_ON_FIRST_USE = {
    "Flowgraph": ".flowgraphs.flowgraph",
    "array_channel": ".blocks.array_channel",
    "array_sink": ".lab.array_sink",
    "array_uplink": ".blocks.array_uplink",
    "audit": ".studies.audit",
    "capon": ".studies.directions",
    "channel_tracker": ".blocks.channel_tracker",
    "direction_finder": ".blocks.direction_finder",
    "esprit": ".studies.directions",
    "floor_plan": ".blocks.floor_plan",
    "frame_source": ".blocks.frame_source",
    "link_monitor": ".blocks.link_monitor",
    "message_source": ".blocks.message_source",
    "music": ".studies.directions",
    "pattern_display": ".blocks.pattern_display",
    "plot_ber": ".plots.figures",
    "plot_pattern": ".plots.figures",
    "plot_secrecy": ".plots.figures",
    "radio_source": ".blocks.radio_source",
    "receiver": ".blocks.receiver",
    "reproduce": ".studies.reproduce",
    "simulate": ".flowgraphs.simulate",
    "stream_framer": ".blocks.stream_framer",
    "stream_receiver": ".blocks.stream_receiver",
    "sweep": ".studies.sweep",
    "symbol_precoder": ".blocks.symbol_precoder",
    "to_dataframe": ".studies.tables",
    "transmitter": ".blocks.transmitter",
    "updated_scenario": ".blocks.updates",
    "waveform_precoder": ".blocks.waveform_precoder",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_ON_FIRST_USE[name], __name__), name)


def __dir__() -> list[str]:
    return sorted([*__all__, *_ON_FIRST_USE])
