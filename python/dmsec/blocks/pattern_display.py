# SPDX-License-Identifier: GPL-3.0-or-later
"""The Pattern Display block."""

from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..phy.tx.redesign import Design
from ..plots.live_pattern import PatternWidget
from ..precoding import Precoder
from ..scenario import Scenario, check_scenario
from ..scenario.live import changed
from .base import AnchoredBlock
from .updates import DESIGN_PORT, attempt, read_update

# The matrices show the method and the users' powers. These keys give the labels and thermal noise.
_DRAWN_KEYS = ("users", "eavesdroppers", "snr_db", "total_snr_db", "an_fraction")


class pattern_display(AnchoredBlock):
    """Draws in `widget` each design that a transmitter's `design` port announces.

    `marks` names directions to point out, as in {"listener": 75}. A QApplication must exist.
    """

    def __init__(self, scenario: Scenario, marks: Mapping[str, float] | None = None) -> None:
        check_scenario(scenario)
        scenario.angles_for("the pattern display", any_broadcast=True)
        super().__init__("dmsec_pattern_display", None, None)
        self._scenario = scenario
        self.widget = PatternWidget(scenario.array.field)
        self._mark({} if marks is None else marks)
        self.message_port_register_in(DESIGN_PORT)
        self.set_msg_handler(DESIGN_PORT, self._on_design)

    def set_marks(self, marks: Mapping[str, float]) -> bool:
        """Replace the marks, from any thread. Bad ones are logged and give False."""
        return attempt(self.name(), lambda: self._mark(marks))

    def _mark(self, marks: Mapping[str, float]) -> None:
        if not isinstance(marks, Mapping):
            raise InputError(f"marks: give names and degrees, as in {{'tree': 75}}, not {marks!r}")
        angles = self._scenario.array.check_angles("marks", list(marks.values()))
        self.widget.show_marks(dict(zip(map(str, marks), angles, strict=True)))

    def _on_design(self, message: Any) -> None:
        attempt(self.name(), lambda: self._show(read_update(message)))

    def _show(self, announced: dict[str, Any]) -> None:
        elements = self._scenario.array.elements
        try:
            settings = {key: announced[key] for key in _DRAWN_KEYS if key in announced}
            beams = announced["beams"].reshape(elements, len(settings["users"]))
            noise = announced["noise"].reshape(elements, -1)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(
                f"design: connect the design port of a transmitter with {elements} elements"
            ) from None
        scenario = changed(self._scenario.without_room(), settings)
        scenario.angles_for("the pattern display", any_broadcast=True)
        self.widget.show_design(Design(scenario, Precoder(beams, noise)))
