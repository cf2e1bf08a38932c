# SPDX-License-Identifier: GPL-3.0-or-later
"""A room seen from above, coloured by who could decode a stream at each point."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ..analysis.coverage import decodable
from ..analysis.eavesdroppers import Eavesdropper
from ..channels.sites import Floor
from ..channels.waves import element_positions
from ..scenario import Room, Scenario

# From safe to exposed. The colours get darker, so the order survives in black and white.
_LEVELS = {
    "no single antenna": "#FFFFFF",
    "coded, with no thermal noise": "#FDE3B0",
    "coded, with a user's receiver": "#F08A3C",
    "uncoded, with a user's receiver": "#8C1D18",
}
_MARK = {"linestyle": "", "markeredgecolor": "black", "markersize": 8}


def draw_floor(axes: Any, ordinary: Eavesdropper, user: int, floor: Floor) -> None:
    """Draw where one stream can be decoded, with the array and everyone's place."""
    scenario, room, responses = ordinary.scenario, floor.room, floor.sites.responses
    by_ordinary = decodable(ordinary, responses, user)
    by_noise_free = decodable(replace(ordinary, advantage_db=math.inf), responses, user)
    levels = np.full(floor.is_clear.shape, np.nan)
    masks = [by_ordinary["uncoded"], by_ordinary["coded"], by_noise_free["coded"]]
    levels[floor.is_clear] = np.select(masks, [3, 2, 1])
    axes.set_facecolor("0.8")
    axes.imshow(
        levels,
        cmap=ListedColormap(list(_LEVELS.values())),
        vmin=-0.5,
        vmax=len(_LEVELS) - 0.5,
        origin="lower",
        extent=(0, room.size[0], 0, room.size[1]),
        interpolation="nearest",
    )
    mark_people(axes, scenario, room, user)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_title(f"Who can decode stream {user}, at a height of {floor.height:.3g} m")


def mark_people(
    axes: Any, scenario: Scenario, room: Room, user: int | None, vertical: int = 1
) -> None:
    """Mark the array and everyone's place, with x across and the axis `vertical` (1 or 2) upward.

    If `user` is given, that user's mark stands out.
    """
    elements = element_positions(scenario.array) * scenario.wavelength + room.array_at
    axes.plot(*elements.T[[0, vertical]], "k.", markersize=3, label="array")
    own = () if user is None else scenario.places_of(user)
    others = [place for place in scenario.user_places if place not in own]
    for label, places, marker, fill in (
        ("this stream's user", own, "o", "#56B4E9"),
        ("other user" if own else "user", others, "o", "white"),
        ("eavesdropper", scenario.eavesdropper_places, "X", "white"),
    ):
        if places:
            points = np.transpose([room.offset_of(place) + room.array_at for place in places])
            shown = points[[0, vertical]]
            axes.plot(*shown, marker=marker, markerfacecolor=fill, label=label, **_MARK)


def add_floor_legend(figure_axes: Any, floor_axes: Any) -> None:
    """Explain the colours and marks of `floor_axes` in the empty `figure_axes`."""
    patches = [Patch(facecolor=ink, edgecolor="0.5", label=text) for text, ink in _LEVELS.items()]
    handles = [*patches[::-1], *floor_axes.get_legend_handles_labels()[0]]
    figure_axes.legend(handles=handles, loc="center", ncol=4, fontsize="small", frameon=False)
    figure_axes.set_axis_off()
