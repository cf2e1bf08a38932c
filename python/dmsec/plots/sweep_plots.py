# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results, with a curve for each combination of the settings not on an axis."""

import math
from collections import defaultdict
from typing import Any

from matplotlib.figure import Figure

from ..channels.cuts import azimuths_of_people
from ..errors import InputError, check_integer
from ..labels import describe_setting, setting_heading
from ..scenario import Point, Scenario, place_text
from . import style

Row = dict[str, Any]

_MOST_IN_LEGEND = 12
_MOST_INSIDE = 4
_KEY_WIDTH = 3
_MOST_PANELS = 4
_LOWEST_BER = 1e-12


def draw_secrecy(
    result: dict[str, Any], across: str | None = None, canvas: style.Canvas = style.OFF_SCREEN
) -> Figure:
    """Mean secrecy sum-rate against a setting, by default the one that has the most values."""
    across = _checked(across or _most_varied(result), result)
    figure, (axes,), key = _layout(result, across, 6, 4.2, 1, canvas)
    _draw_curves(axes, result, result["secrecy"], across, "rate", marked=True)
    axes.set(xlabel=setting_heading(across, result), ylabel="Secrecy sum-rate (bit/s/Hz)")
    axes.autoscale(axis="y")
    axes.set_ylim(0, None)
    axes.set_title(_title(result, across), fontsize="small")
    _add_legend(axes, key, "best")
    return figure


def draw_ber(
    result: dict[str, Any],
    scenario: Scenario | None = None,
    across: str | None = "angle",
    user: int | None = None,
    canvas: style.Canvas = style.OFF_SCREEN,
) -> Figure:
    """Mean BER against angle or a setting, with a panel for `user` or each of the first users.

    Against a setting, it is the BER at the user's own place. With `across` None, that is drawn
    if a setting varies and the sweep has no angles but the users' and the eavesdroppers'.
    """
    if not result["ber"]:
        raise InputError("angles: the sweep was given none, so it has no BERs to draw")
    across = _checked(across or _default_for_ber(result), result, "angle")
    count = len(result["scenario"]["users"])
    users = list(range(min(count, 1 if canvas.axes else _MOST_PANELS)))
    if user is not None:
        users = [check_integer("user", user, 0, count - 1)]
    positions, names = style.horizontal_positions(result["ber"] if across == "angle" else [])
    if across == "angle":
        if scenario and not names:
            positions = scenario.array.coverage.wrap(positions).tolist()
        placed = [row | {"angle": x} for row, x in zip(result["ber"], positions, strict=True)]
        curves = [[row for row in placed if row["user"] == each] for each in users]
    else:
        curves = [_at_user(result, each) for each in users]
    height = max(0.8 + 2.6 * len(users), 4.2)
    figure, panels, key = _layout(result, across, 7, height, len(users), canvas)
    lowest = max(min(row["ber"] for rows in curves for row in rows), _LOWEST_BER)
    is_sparse = across != "angle" or len(result["angles"]) < 30
    # The BER between two people is nothing like a line from one to the other.
    joined = across != "angle" or not (names or _has_only_named_places(result))
    for each, axes, rows in zip(users, panels, curves, strict=True):
        rows = [_for_log_axis(row, lowest) for row in rows]
        _draw_curves(axes, result, rows, across, "ber", is_sparse, joined)
        axes.set(yscale="log", ylim=(lowest / 3, 1), ylabel=f"BER of user {each}'s stream")
        if across != "angle":
            axes.set_xlabel(setting_heading(across, result))
        elif names:
            style.label_places(axes, names)
        else:
            _label_angles(axes, result, scenario)
        _add_legend(axes, key, "best")
        if len(panels) > 1:
            axes.label_outer()
    notes = [_title(result, across)]
    notes += [f"BERs under {_LOWEST_BER:g} are drawn at that value"] * (lowest == _LOWEST_BER)
    if any(row["ber"] > lowest and not row["ber_low"] for rows in curves for row in rows):
        notes.append("An interval that reaches 0 is shaded only above the mean")
    notes += [f"The first {len(users)} users; the CSV has all"] * (1 < len(users) < count)
    panels[0].set_title("\n".join(notes), fontsize="small")
    return figure


def _for_log_axis(row: Row, lowest: float) -> Row:
    """An interval that reaches 0 starts at the mean, or its shade would fill the panel."""
    ends = {"ber": row["ber"], "ber_low": row["ber_low"] or row["ber"], "ber_high": row["ber_high"]}
    return row | {key: max(value, lowest) for key, value in ends.items()}


def _checked(across: str, result: dict[str, Any], *others: str) -> str:
    choices = [*others, *(name for name in result["axes"] if name != "method")]
    if across not in choices:
        raise InputError(f"across: give one of {', '.join(choices)}, not {across!r}")
    return across


def _most_varied(result: dict[str, Any]) -> str:
    sizes = {name: len(values) for name, values in result["axes"].items() if name != "method"}
    return max(sizes, key=lambda name: sizes[name])


def _default_for_ber(result: dict[str, Any]) -> str:
    setting = _most_varied(result)
    has_users = all(place in result["angles"] for place in _flat(result["scenario"]["users"]))
    is_varied = len(result["axes"][setting]) > 1
    return setting if _has_only_named_places(result) and has_users and is_varied else "angle"


def _has_only_named_places(result: dict[str, Any]) -> bool:
    named = [*_flat(result["scenario"]["users"]), *result["scenario"]["eavesdroppers"]]
    return all(place in named for place in result["angles"])


def _flat(places: list[Any]) -> list[Any]:
    """A scenario's places as JSON has them, with each broadcast stream's among the others."""
    return [each for place in places for each in (place if isinstance(place, list) else [place])]


def _at_user(result: dict[str, Any], user: int) -> list[Row]:
    """For each point, the row of a stream at its own place, or at the worst of its places."""
    own = _flat([result["scenario"]["users"][user]])
    if any(place not in result["angles"] for place in own):
        raise InputError(f"angles: they left out user {user}, so the sweep has no BER there")
    texts = {place_text(Point(**each) if isinstance(each, dict) else each) for each in own}
    worst: dict[tuple[Any, ...], Row] = {}
    for row in sorted(result["ber"], key=lambda row: row["ber"]):
        if row["user"] == user and place_text(row.get("place") or row["angle"]) in texts:
            worst[tuple(row[name] for name in result["axes"])] = row
    return list(worst.values())


def _label_angles(axes: Any, result: dict[str, Any], scenario: Scenario | None) -> None:
    if scenario:
        style.mark_positions(axes, *azimuths_of_people(scenario))
        style.label_angles(axes, scenario)
        return
    people = (_flat(result["scenario"][name]) for name in ("users", "eavesdroppers"))
    style.mark_positions(
        axes, *([p["angle"] if isinstance(p, dict) else p for p in g] for g in people)
    )
    axes.set_xlabel("Angle (degrees)")


def _layout(
    result: dict[str, Any],
    across: str,
    width: float,
    height: float,
    panels: int,
    canvas: style.Canvas,
) -> tuple[Figure, list[Any], Any]:
    """Panels one above the other and, if the legend is too long for them, a place beside them."""
    if canvas.axes:
        return canvas.axes.figure, [canvas.axes], None
    curves = math.prod(len(values) for name, values in result["axes"].items() if name != across)
    is_long = curves > _MOST_INSIDE
    figure = canvas.new_figure(width + _KEY_WIDTH * is_long, height)
    grid = figure.add_gridspec(panels, 1 + is_long, width_ratios=[width, _KEY_WIDTH][: 1 + is_long])
    key = figure.add_subplot(grid[:, 1], frame_on=False, xticks=[], yticks=[]) if is_long else None
    return figure, [figure.add_subplot(grid[row, 0]) for row in range(panels)], key


def _add_legend(axes: Any, key: Any, place: str) -> None:
    entries = axes.get_legend_handles_labels()
    (key or axes).legend(*entries, fontsize="small", loc="upper left" if key else place)


def _draw_curves(
    axes: Any,
    result: dict[str, Any],
    rows: list[Row],
    across: str,
    key: str,
    marked: bool,
    joined: bool = True,
) -> None:
    varied = {
        name: values
        for name, values in result["axes"].items()
        if name != across and (len(values) > 1 or name == "method")
    }

    def order(row: Row) -> list[float]:
        """Each method keeps its colour from one figure to the next."""
        return [*(varied[n].index(row[n]) for n in varied), row[across]]

    curves = defaultdict(list)
    for row in sorted(rows, key=order):
        curves[", ".join(describe_setting(name, row[name], result) for name in varied)].append(row)
    first = style.curves_on(axes)
    for index, (label, curve) in enumerate(curves.items()):
        x, mean, low, high = (
            [row[k] for row in curve] for k in (across, key, f"{key}_low", f"{key}_high")
        )
        if index >= _MOST_IN_LEGEND:
            others = (
                f"{len(curves) - index} more; see the CSV" if index == _MOST_IN_LEGEND else None
            )
            axes.plot(x, mean, label=others, color="0.7", linewidth=0.7, zorder=1)
            continue
        look = style.line(first + index, marked or not joined)
        if not joined or len(x) == 1:
            look["linestyle"] = "none"
            axes.vlines(x, low, high, color=look["color"], alpha=0.2, linewidth=8)
        else:
            axes.fill_between(x, low, high, color=look["color"], alpha=0.2, linewidth=0)
        # A legend would leave out a design function whose name begins with an underscore.
        axes.plot(x, mean, label=f" {label}" if label.startswith("_") else label, **look)
    axes.grid(alpha=0.25)


def _title(result: dict[str, Any], across: str) -> str:
    fixed = [
        describe_setting(name, values[0], result)
        for name, values in result["axes"].items()
        if len(values) == 1
        and name not in (across, "method")
        and (values[0] or name != "phase_error")
    ]
    if gain_error_db := result["scenario"].get("gain_error_db"):
        fixed.append(describe_setting("gain_error_db", gain_error_db, result))
    is_known = result["scenario"]["eavesdroppers"] and not result["unknown_eavesdroppers"]
    return (
        f"Eavesdroppers {'known' if is_known else 'unknown'}: mean of {result['draws']:,} draws, "
        f"95 % interval shaded\n{', '.join(fixed)}"
    )
