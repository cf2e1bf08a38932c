# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results, with a curve for each combination of the settings not on an axis."""

from collections import defaultdict
from typing import Any

from matplotlib.figure import Figure

from ..labels import SETTINGS, describe_setting
from . import style

Row = dict[str, Any]

_MOST_IN_LEGEND = 12
_MOST_PANELS = 4


def draw_secrecy(result: dict[str, Any]) -> Figure:
    """Mean secrecy sum-rate against the setting that has the most values."""
    sizes = {name: len(values) for name, values in result["axes"].items() if name != "method"}
    across = max(sizes, key=lambda name: sizes[name])
    figure = style.new_figure(6, 4.2)
    axes = figure.subplots()
    _draw_curves(axes, result, result["secrecy"], across, "rate", marked=True)
    axes.set(xlabel=SETTINGS[across], ylabel="Secrecy sum-rate (bit/s/Hz)", ylim=(0, None))
    axes.set_title(_title(result, across), fontsize="small")
    axes.legend(fontsize="small")
    return figure


def draw_ber(result: dict[str, Any]) -> Figure:
    """Mean BER against angle, with a panel for each of the first users."""
    scenario = result["scenario"]
    users = scenario["users"][:_MOST_PANELS]
    figure = style.new_figure(7, 0.8 + 2.6 * len(users))
    panels = figure.subplots(len(users), sharex=True, sharey=True, squeeze=False)[:, 0]
    lowest = max(min(row["ber"] for row in result["ber"]), 1e-9)
    for user, axes in enumerate(panels):
        rows = [row for row in result["ber"] if row["user"] == user]
        _draw_curves(axes, result, rows, "angle", "ber", marked=len(result["angles"]) < 30)
        style.mark_people(axes, scenario["users"], scenario["eavesdroppers"])
        axes.set(yscale="log", ylim=(lowest / 3, 1), ylabel=f"BER of user {user}'s stream")
        axes.legend(fontsize="small", loc="lower right" if users[user] < 90 else "lower left")
    style.label_angles(panels[-1])
    panels[0].set_title(_title(result, "angle"), fontsize="small")
    return figure


def _draw_curves(
    axes: Any, result: dict[str, Any], rows: list[Row], across: str, key: str, marked: bool
) -> None:
    varied = [
        n
        for n, values in result["axes"].items()
        if n != across and (len(values) > 1 or n == "method")
    ]
    curves = defaultdict(list)
    for row in sorted(rows, key=lambda row: row[across]):
        curves[", ".join(describe_setting(name, row[name]) for name in varied)].append(row)
    for index, (label, curve) in enumerate(curves.items()):
        x, mean, low, high = (
            [row[k] for row in curve] for k in (across, key, f"{key}_low", f"{key}_high")
        )
        axes.plot(
            x, mean, label=label if index < _MOST_IN_LEGEND else None, **style.line(index, marked)
        )
        axes.fill_between(x, low, high, color=style.colour(index), alpha=0.2, linewidth=0)
    axes.grid(alpha=0.25)


def _title(result: dict[str, Any], across: str) -> str:
    fixed = [
        describe_setting(name, values[0])
        for name, values in result["axes"].items()
        if len(values) == 1
        and name not in (across, "method")
        and (values[0] or name != "phase_error")
    ]
    is_known = result["scenario"]["eavesdroppers"] and not result["unknown_eavesdroppers"]
    return (
        f"Eavesdroppers {'known' if is_known else 'unknown'}: mean of {result['draws']:,} draws, "
        f"95 % interval shaded\n{', '.join(fixed)}"
    )
