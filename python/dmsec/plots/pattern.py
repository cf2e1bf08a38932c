# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a design's power goes: against angle, along cuts through points, or at named places."""

from itertools import islice
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..analysis.reception import Reception, decibels
from ..channels import channel_of
from ..channels.cuts import Cut
from ..precoding import Precoder
from ..scenario import Scenario
from ..scenario.link_budget import stream_snr_db
from . import style
from .band import draw_band

_MOST_CUTS = 4


def draw_pattern(
    scenario: Scenario,
    precoder: Precoder,
    title: str,
    canvas: style.Canvas = style.OFF_SCREEN,
    band: dict[str, Any] | None = None,
) -> Figure:
    """Draw each stream's and the AN's power beside the thermal noise, without any room.

    Points get a panel for each cut through the users. A caller's axes get the first of them. A
    report on a `band` gets the last panel.
    """
    cuts = list(islice(channel_of(scenario).believed.cuts(scenario.user_places), _MOST_CUTS))
    panels = [canvas.axes]
    if not canvas.axes:
        count = len(cuts) + bool(band)
        panels = canvas.new_figure(8, 2.2 + 2.2 * count).subplots(count, squeeze=False)[:, 0]
    for panel, cut in zip(panels, cuts, strict=False):
        _draw_powers(panel, scenario, precoder, cut)
        style.label_cut(panel, scenario, cut)
    if band:
        draw_band(panels[-1], band)
    axes: Any = panels[0]
    # The band's legend leaves the panels too narrow for a long title.
    (axes.figure.suptitle if band else axes.set_title)(title, fontsize="medium")
    # Beside a caller's axes there may be others.
    place = (
        {"loc": "lower left"} if canvas.axes else {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    )
    axes.legend(fontsize="small", **place)
    return axes.figure


def _draw_powers(axes: Any, scenario: Scenario, precoder: Precoder, cut: Cut) -> None:
    x, heard = cut.x, Reception.of(cut.responses, precoder.beams, precoder.noise, 0)
    powers = decibels(np.abs(heard.gains.T) ** 2 / scenario.stream_power)
    artificial = decibels(heard.noise / scenario.stream_power)
    snr_db = stream_snr_db(scenario)
    shade = {"color": "0.8", "label": "artificial noise", "zorder": 0}
    # Nothing lies between two named places, so no line joins them.
    is_discrete = bool(cut.names)
    for user, power in enumerate(powers):
        label = f"stream {user}" if user < 12 else "more, styled as those" * (user == 12) or None
        line = style.line(user, is_discrete) | ({"linestyle": ""} if is_discrete else {})
        axes.plot(x, power, label=label, **line)
    if is_discrete:
        axes.bar(x, artificial + 400, bottom=-400, **shade)
    else:
        axes.fill_between(x, -400, artificial, **shade)
    axes.axhline(-snr_db, color="black", linewidth=0.8, label="thermal noise")
    # A place in a table may be stronger than the users.
    top = 3 + max(0, -snr_db, powers.max() if is_discrete else 0)
    axes.set(ylabel="Power (dB from one matched beam)", ylim=(min(-50, -snr_db - 10), top))
