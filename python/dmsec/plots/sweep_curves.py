# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's curves, one for each combination of the settings that are not on the axis."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from ..labels import describe_setting, setting_heading
from ..scenario.power import is_auto
from . import style

Row = dict[str, Any]

_MOST_IN_LEGEND = 12
_MOST_K_STEPS = 9
_AUTO: dict[str, Any] = {"marker": "*", "markersize": 10, "markeredgecolor": "black"}
_AUTO |= {"markeredgewidth": 0.5, "linestyle": "none", "zorder": 3, "gid": "auto"}
_LIMIT: dict[str, Any] = {"marker": "v", "markerfacecolor": "none"}
_LIMIT |= {"linestyle": "none", "gid": "limit"}


class Columns(NamedTuple):
    """The keys of a quantity's value and of its interval's ends in a row."""

    mean: str
    low: str
    high: str

    @classmethod
    def of(cls, name: str) -> "Columns":
        """Return the keys of a quantity whose interval is named in the usual way."""
        return cls(name, f"{name}_low", f"{name}_high")


def draw_curves(
    axes: Any,
    result: dict[str, Any],
    rows: list[Row],
    across: str,
    columns: Columns,
    marked: bool = True,
    joined: bool = True,
) -> None:
    """Draw the rows with their intervals. A mean of NaN is drawn as its interval's upper limit."""
    curves, first = _curves(result, rows, across), style.curves_on(axes)
    used = {point_of(row, result): row.get("an_fraction_used") for row in result["secrecy"]}
    for index, (label, curve) in enumerate(curves.items()):
        fixed = sorted((r for r in curve if not is_auto(r[across])), key=lambda row: row[across])
        x, mean, low, high = (np.array([row[k] for row in fixed]) for k in (across, *columns))
        if index >= _MOST_IN_LEGEND:
            others = (
                f"{len(curves) - index} more; see the CSV" if index == _MOST_IN_LEGEND else None
            )
            axes.plot(x, mean, label=others, color="0.7", linewidth=0.7, zorder=1)
            continue
        look = style.line(first + index, marked or not joined)
        colour = look["color"]
        shade = {"color": colour, "alpha": 0.2}
        if not joined or len(x) == 1:
            look["linestyle"] = "none"
        # A point without a neighbour has no band, so its interval is a bar.
        shown = np.pad(np.isfinite(mean), 1)
        alone = shown[1:-1] & ~(joined & (shown[:-2] | shown[2:]))
        if joined and len(x) > 1:
            axes.fill_between(x, low, high, where=shown[1:-1], linewidth=0, **shade)
        if alone.any():
            axes.vlines(x[alone], low[alone], high[alone], linewidth=8, **shade)
        # A legend would leave out a design function whose name begins with an underscore.
        axes.plot(x, mean, label=f" {label}" if label.startswith("_") else label, **look)
        for row in curve:
            is_chosen = is_auto(row[across])
            at = used[point_of(row, result)] if is_chosen else row[across]
            value, lowest, highest = (row[key] for key in columns)
            if math.isnan(value):
                # All curves have the same limit, so their markers differ in size.
                size = (13 if is_chosen else 5) + 2 * ((first + index) % 4)
                axes.plot(at, highest, color=colour, markersize=size, **_LIMIT)
            elif is_chosen:
                axes.vlines(at, lowest, highest, linewidth=4, **shade)
            if is_chosen:
                axes.plot(at, highest if math.isnan(value) else value, color=colour, **_AUTO)
    axes.grid(alpha=0.25)


def legend_handles(axes: Any) -> list[Any]:
    """Return the labelled curves, and a key for each special marker that the axes have."""
    kinds = {line.get_gid() for line in axes.get_lines()}
    keys = {"auto AN fraction": _AUTO, "no outage: upper limit": _LIMIT}
    return list(axes.get_legend_handles_labels()[0]) + [
        Line2D([], [], color=style.GREY, label=label, **look)
        for label, look in keys.items()
        if look["gid"] in kinds
    ]


def point_of(row: Row, result: dict[str, Any]) -> tuple[Any, ...]:
    """Return a row's settings."""
    return tuple(row[name] for name in result["axes"])


def label_setting(axes: Any, result: dict[str, Any], across: str) -> None:
    """Make the horizontal axis that of a setting."""
    axes.set_xlabel(setting_heading(across, result))
    if across == "elements":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    elif across == "k_factor":
        # The axes may hold the curves of an earlier study too.
        curves = (line for line in axes.get_lines() if line.get_transform() == axes.transData)
        _scale_k_factors(axes, sorted({float(x) for line in curves for x in line.get_xdata()}))


def _scale_k_factors(axes: Any, factors: Sequence[float]) -> None:
    """Use a logarithmic axis, with a place for 0, unless the K-factors are evenly spaced."""
    positive, steps = np.array([k for k in factors if k > 0]), np.diff(factors)
    if len(factors) < 3 or np.allclose(steps, steps[0]):
        return
    decades = np.log10(positive)
    places = list(decades)
    if factors[0] == 0:
        gap = max(np.ptp(decades) / 5, 0.3)
        axes.set_xscale("symlog", linthresh=positive[0], linscale=0.9 * gap)
        places.insert(0, decades[0] - gap)
    else:
        axes.set_xscale("log")
    ticks, last = [], -math.inf
    for factor, place in zip(factors, places, strict=True):
        if place - last >= (places[-1] - places[0]) / _MOST_K_STEPS:
            ticks.append(factor)
            last = place
    labels = [f"{float(f'{k:.3g}'):g}" for k in ticks]
    # A sweep stores ratios. Ratios that are round only in decibels were given in decibels.
    is_round = all(math.isclose(k, float(f"{k:.3g}")) for k in positive)
    if not is_round and np.allclose(100 * decades, np.round(100 * decades), rtol=0, atol=1e-6):
        labels = [f"{round(10 * math.log10(k), 1) + 0:g}" if k else "-∞" for k in ticks]
        axes.set_xlabel(f"{axes.get_xlabel()} (dB)")
    axes.set_xticks(ticks, [label.replace("-", "\N{MINUS SIGN}") for label in labels])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.autoscale(axis="x")


def _curves(result: dict[str, Any], rows: list[Row], across: str) -> dict[str, list[Row]]:
    varied = {
        name: values
        for name, values in result["axes"].items()
        if name != across and (len(values) > 1 or name == "method")
    }
    curves = defaultdict(list)
    # In this order, each method keeps its colour from one figure to the next.
    for row in sorted(rows, key=lambda row: [varied[name].index(row[name]) for name in varied]):
        curves[", ".join(describe_setting(name, row[name], result) for name in varied)].append(row)
    return curves
