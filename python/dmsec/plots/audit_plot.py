# SPDX-License-Identifier: GPL-3.0-or-later
"""An audit: where streams can be decoded above, and the stronger eavesdroppers below."""

import math
from dataclasses import replace
from itertools import islice, zip_longest
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..analysis.audit_summary import summarise
from ..analysis.eavesdroppers import Eavesdropper
from ..analysis.exceedance import Exceedance
from ..analysis.rates import half_rate_sinr_db
from ..analysis.reception import decibels
from ..channels import channel_of
from ..channels.cuts import Cut
from ..labels import describe_advantage, describe_eavesdropper, place_in_row
from ..scenario import Scenario
from . import style
from .band import draw_band
from .exceedance_map import draw_exceedance
from .floor_plan import add_floor_legend, draw_floor

Row = dict[str, Any]

_STRENGTHS_DB = (0, 20, None)
_MOST_FLOORS = 4
_LOWEST_DB = -40


def draw_audit(
    ordinary: Eavesdropper, result: dict[str, Any], title: str, exceeded: Exceedance | None = None
) -> Figure:
    """Draw an audit's `result`. `ordinary` is an eavesdropper with a user's receiver."""
    scenario, channel = ordinary.scenario, channel_of(ordinary.scenario)
    users = range(min(len(scenario.users), _MOST_FLOORS))
    floors = [floor for user in users if (floor := channel.floor(scenario.places_of(user)[0]))]
    rows = math.ceil(len(floors) / 2)
    heights = [4.4 * rows + 0.6 if floors else 4, 4]
    heights[:0] = [5.2] * bool(floors and exceeded)
    heights += [3.2] * ("band" in result)
    figure = style.new_figure(11.5, sum(heights))
    parts = list(figure.subfigures(len(heights), height_ratios=heights))
    if "band" in result:
        draw_band(parts.pop().subplots(), result["band"])
    *first, above, below = parts
    if first and exceeded:
        draw_exceedance(first[0], scenario, floors[0].room, exceeded)
    charts = []
    if floors:
        grid = above.add_gridspec(rows + 1, min(len(floors), 2), height_ratios=[4.4] * rows + [0.6])
        for user, floor in enumerate(floors):
            plan = above.add_subplot(grid[divmod(user, 2)])
            draw_floor(plan, ordinary, user, floor)
        add_floor_legend(above.add_subplot(grid[-1, :]), plan)
    else:
        # Named places lie on no curve, so the chart of places shows them instead.
        cuts = [c for c in islice(channel.believed.cuts(scenario.places_of(0)), 2) if not c.names]
        charts = list(above.subplots(1, 2 if cuts else 1, squeeze=False)[0])
        for axes, cut in zip_longest(charts, cuts):
            if cut:
                _draw_sinr(axes, ordinary, cut)
            elif result["sectors"]:
                _draw_sectors(axes, [row for row in result["sectors"] if row["user"] == 0])
            else:
                _draw_places(axes, result["places"], scenario)
    arrays, rates = below.subplots(1, 2)
    _draw_arrays(arrays, [row for row in result["listeners"] if row["user"] == 0])
    _draw_rates(
        rates, summarise(result["listeners"]), ordinary.scenario.waveform.constellation.label
    )
    for axes in (*charts, arrays, rates):
        axes.grid(alpha=0.25)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small")
    figure.suptitle(title)
    return figure


def _draw_sinr(axes: Any, ordinary: Eavesdropper, cut: Cut) -> None:
    for index, advantage_db in enumerate(_STRENGTHS_DB):
        strength = math.inf if advantage_db is None else advantage_db
        heard = replace(ordinary, advantage_db=strength).at(cut.responses, 0)
        label = describe_advantage(advantage_db)
        axes.plot(cut.x, decibels(heard.sinr()[:, 0]), label=label, **style.line(index))
    axes.set(title="Stream 0 at one antenna", ylabel="SINR (dB)", ylim=(-40, 50))
    style.label_cut(axes, ordinary.scenario, cut)


def _draw_places(axes: Any, rows: list[Row], scenario: Scenario) -> None:
    """A mark for each place itself, with a line up to the best of its rows."""
    for user in range(min(rows[-1]["user"] + 1, len(style.COLOURS))):
        own = [row for row in rows if row["user"] == user]
        x = np.arange(len(own)) + 0.1 * user
        first, best = (
            np.maximum([row[key] for row in own], _LOWEST_DB) for key in ("sinr_db", "best_sinr_db")
        )
        axes.plot(x, first, label=f"stream {user}", **style.line(user, True) | {"linestyle": ""})
        axes.vlines(x, first, best, color=style.colour(user))
    coded_db = half_rate_sinr_db(scenario.waveform.constellation)
    axes.axhline(coded_db, label="an ideal rate-1/2 code decodes above", **style.EAVESDROPPER_LINE)
    style.label_places(axes, list(map(place_in_row, own)))
    axes.set(title="Each place, with a line up to the best of its rows", ylabel="SINR (dB)")


def _draw_sectors(axes: Any, rows: list[Row]) -> None:
    for index, (decoding, label) in enumerate(
        {"uncoded": "BER 1e-3", "coded": "ideal rate-1/2 code"}.items()
    ):
        own = [row for row in rows if row["decoding"] == decoding]
        budgets = [describe_advantage(row["advantage_db"]) for row in own]
        widths = [row["width"] + row["elsewhere"] for row in own]
        axes.plot(budgets, widths, label=label, **style.line(index, marked=True))
    axes.set(
        title="Where stream 0 can be decoded", xlabel="Eavesdropper's link budget, beside a user's"
    )
    axes.set(ylabel="Total width (degrees)", ylim=(0, None))


def _draw_arrays(axes: Any, rows: list[Row]) -> None:
    rows = [row for row in rows if row["listener"] == "antenna array"]
    for index, advantage_db in enumerate(_STRENGTHS_DB):
        if own := [row for row in rows if row["advantage_db"] == advantage_db]:
            antennas, bers = [str(row["antennas"]) for row in own], [row["ber"] for row in own]
            axes.plot(
                antennas, bers, label=describe_advantage(advantage_db), **style.line(index, True)
            )
    axes.set(title="Stream 0 at antennas outside its lobe", xlabel="Antennas, combined optimally")
    axes.set(ylabel="BER at the median placement", ylim=(-0.01, 0.51))


def _draw_rates(axes: Any, rows: list[Row], modulation: str) -> None:
    def is_shown(row: Row) -> bool:
        if row["listener"] == "antenna array":
            return row["antennas"] in (4, 16) and row["advantage_db"] == 20
        return (row["advantage_db"], row["cancels"]) in ((0, False), (None, False), (None, True))

    rows = list(filter(is_shown, rows))
    places = np.arange(len(rows))
    for index, (key, label) in enumerate(
        (("secrecy", "Gaussian symbols"), ("secrecy_modulation", modulation))
    ):
        values = [row[key] for row in rows]
        axes.barh(places + 0.4 * index - 0.2, values, 0.4, color=style.colour(index), label=label)
    axes.set_yticks(places, [describe_eavesdropper(row) for row in rows], fontsize="small")
    axes.invert_yaxis()
    axes.set(title="What is left of secrecy", xlabel="Secrecy sum-rate (bit/s/Hz)")
