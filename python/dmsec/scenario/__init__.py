# SPDX-License-Identifier: GPL-3.0-or-later
"""Frozen values that describe an experiment: the scenario, its places, waveform and radios."""

from .fading import Fading
from .methods import METHODS, DesignFunction, Method
from .places import Person, Place, Point, angle_of, place_fields, place_text
from .room import Room
from .scenario import PAPER, Scenario, check_scenario
from .secrecy import Secrecy
from .waveform import Waveform

__all__ = [
    "METHODS",
    "PAPER",
    "DesignFunction",
    "Fading",
    "Method",
    "Person",
    "Place",
    "Point",
    "Room",
    "Scenario",
    "Secrecy",
    "Waveform",
    "angle_of",
    "check_scenario",
    "place_fields",
    "place_text",
]
