# SPDX-License-Identifier: GPL-3.0-or-later
"""The Floor Plan block."""

import weakref
from collections.abc import Mapping

import pmt

from ..channels.waves import element_positions
from ..errors import InputError
from ..ndarrays import Real
from ..plots.live_floor import FloorWidget
from ..scenario import Place, Scenario, check_scenario, place_text
from ..scenario.places import point_at
from .base import AnchoredBlock
from .updates import UPDATE_PORT


class floor_plan(AnchoredBlock):
    """Draws the scenario's room in `widget`, with receivers that the mouse can move.

    After each move, the port ``update`` sends all the places to an :class:`array_channel`. A
    QApplication must exist.

    Args:
        scenario: It must have a `room`.
        receivers: A name and a place for each of the channel's outputs, in their order, as in
            ``{"user": 60, "eavesdropper": "110@2m"}``.
    """

    def __init__(self, scenario: Scenario, receivers: Mapping[str, Place]) -> None:
        check_scenario(scenario)
        if not (room := scenario.room):
            raise InputError("scenario: a floor plan needs a scenario with a `room`")
        if not isinstance(receivers, Mapping) or not receivers:
            raise InputError(
                f"receivers: give names and places, as in {{'user': 60}}, not {receivers!r:.60}"
            )
        places = scenario.check_places("receivers", list(receivers.values()))
        super().__init__("dmsec_floor_plan", None, None)
        self._scenario, self._origin = scenario, room.array_at
        self._places = dict(zip(map(str, receivers), places, strict=True))
        markers = {
            name: room.offset_of(place) + room.array_at for name, place in self._places.items()
        }
        elements, weak = (
            element_positions(scenario.array) * scenario.wavelength + room.array_at,
            weakref.proxy(self),
        )
        self.widget = FloorWidget(room, elements, markers, lambda *moved: weak._move(*moved))
        self.message_port_register_out(UPDATE_PORT)

    def _move(self, name: str, position: Real) -> bool:
        try:
            (self._places[name],) = self._scenario.check_places(
                name, [str(point_at(position - self._origin))]
            )
        except InputError:
            return False  # The mouse is in a wall or on the array.
        angles = [
            each if isinstance(each, float) else place_text(each) for each in self._places.values()
        ]
        self.message_port_pub(UPDATE_PORT, pmt.to_pmt({"angles": angles}))
        return True
