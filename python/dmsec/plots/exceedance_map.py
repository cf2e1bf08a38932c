# SPDX-License-Identifier: GPL-3.0-or-later
"""A room from above and from the front, with the positions that exceed a secret plan."""

from typing import Any

from ..analysis.exceedance import Exceedance
from ..labels import describe_exceeded
from ..scenario import Room, Scenario
from . import style
from .floor_plan import mark_people

_MARKERS = "o^sDv"


def draw_exceedance(figure: Any, scenario: Scenario, room: Room, exceeded: Exceedance) -> None:
    """Fill a figure with the two views. Each shows the positions of the room's whole volume."""
    grid = figure.add_gridspec(2, 2, height_ratios=[4.4, 0.8])
    views = [figure.add_subplot(grid[0, column]) for column in range(2)]
    for vertical, (axes, title) in enumerate(zip(views, ("above", "the front"), strict=True), 1):
        for user, points in enumerate(exceeded.points):
            x, y = points.reshape(-1, 3).T[[0, vertical]]
            look = {"color": style.colour(user), "marker": _MARKERS[user % len(_MARKERS)]}
            axes.scatter(x, y, 12, alpha=0.7, linewidths=0, label=f"exceeds stream {user}", **look)
        mark_people(axes, scenario, room, None, vertical)
        axes.set(xlim=(0, room.size[0]), ylim=(0, room.size[vertical]), aspect="equal")
        axes.set(xlabel="x (m)", ylabel=f"{'xyz'[vertical]} (m)")
        axes.set_title(f"Where the secret plan is exceeded, from {title}")
    each = ".\nEach of an eavesdropper's antennas has a mark" * (exceeded.antennas > 1)
    below = figure.add_subplot(grid[1, :])
    below.set_axis_off()
    below.legend(
        *axes.get_legend_handles_labels(),
        title=f"{describe_exceeded(exceeded.as_row())}{each}.",
        loc="center",
        ncol=6,
        fontsize="small",
        frameon=False,
    )
