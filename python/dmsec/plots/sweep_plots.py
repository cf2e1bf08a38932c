# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of a sweep: a rate, the outage probability or the BER, against a setting."""

import math
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ..channels.cuts import azimuths_of_people
from ..errors import InputError, check_integer
from ..labels import describe_setting
from ..scenario import Point, Scenario, place_text
from ..scenario.power import is_auto
from . import style
from .sweep_curves import Columns, Row, draw_curves, label_setting, legend_handles, point_of

_MOST_PANELS = 4
_LOWEST_BER = 1e-12
# Outage probabilities that differ by more than this factor get a logarithmic axis.
_WIDEST_LINEAR = 30


class _Quantity(NamedTuple):
    columns: Columns
    label: str
    how_to_get: str = "Run the sweep again"


_WITH_FADING = "Give the scenario `fading`, or give the sweep k_factor or --k-factor"
_QUANTITIES = {
    "rate": _Quantity(Columns.of("rate"), "Secrecy sum-rate (bit/s/Hz)"),
    "outage_probability": _Quantity(
        Columns.of("outage_probability"),
        "Secrecy outage probability",
        "Give the sweep target_rate or --target-rate",
    ),
    "delivered_rate": _Quantity(
        Columns("delivered_rate", "delivered_low", "delivered_high"),
        "Delivered secret rate (bit/symbol)",
        "Give the scenario `secrecy`, and run the sweep again",
    ),
    "user_rate": _Quantity(
        Columns.of("user_rate"), "Users' ergodic sum-rate (bit/s/Hz)", _WITH_FADING
    ),
    "eavesdropper_rate": _Quantity(
        Columns.of("eavesdropper_rate"), "Eavesdroppers' ergodic sum-rate (bit/s/Hz)", _WITH_FADING
    ),
    # The 5 % outage rate has no interval.
    "outage": _Quantity(
        Columns("outage", "outage", "outage"), "5 % outage secrecy sum-rate (bit/s/Hz)"
    ),
}


def draw_secrecy(
    result: dict[str, Any],
    quantity: str = "rate",
    across: str | None = None,
    canvas: style.Canvas = style.OFF_SCREEN,
) -> Figure:
    """A column of the table `secrecy` against a setting, by default the one with most values."""
    if not isinstance(quantity, str) or quantity not in _QUANTITIES:
        raise InputError(f"quantity: give one of {', '.join(_QUANTITIES)}, not {quantity!r}")
    (columns, label, how_to_get), rows = _QUANTITIES[quantity], result["secrecy"]
    if columns.mean not in rows[0]:
        raise InputError(f"quantity: this study has no {quantity}. {how_to_get}")
    across = _checked(across or _most_varied(result), result)
    if quantity == "rate" and "k_factor" in result["axes"]:
        label = f"Ergodic s{label[1:]}"
    (axes,) = canvas.panels(6)
    is_probability = quantity == "outage_probability"
    if is_probability and not style.curves_on(axes) and _spans_decades(rows, columns):
        axes.set_yscale("log")
    is_log = axes.get_yscale() == "log"
    if is_probability and is_log:
        # No outage in the draws proves only that the probability is under the interval's end.
        rows = [row | {quantity: row[quantity] or math.nan} for row in rows]
    draw_curves(axes, result, rows, across, columns)
    label_setting(axes, result, across)
    axes.set_ylabel(label)
    axes.autoscale(axis="y")
    if is_log and is_probability:
        # The axis reaches a power of ten at each end, so that it has at least two labels.
        low, high = axes.get_ylim()
        axes.set_ylim(min(10 ** math.floor(math.log10(low)), 0.1), max(high, 1))
    elif not is_log:
        # The axis starts at 0, so its margin must come from the whole height.
        top = max(axes.get_ylim()[1], 1.05 * axes.dataLim.y1)
        axes.set_ylim(-0.03 * top if is_probability else 0, top)
    return canvas.finish([axes], legend_handles(axes), _title(result, across, quantity))


def _spans_decades(rows: list[Row], columns: Columns) -> bool:
    heights = [row[columns.mean] or row[columns.high] for row in rows]
    return bool(max(heights) > _WIDEST_LINEAR * min(heights))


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
    panels = canvas.panels(7, len(users))
    lowest = max(min(row["ber"] for rows in curves for row in rows), _LOWEST_BER)
    is_sparse = across != "angle" or len(result["angles"]) < 30
    # The BER between two people is nothing like a line from one to the other.
    joined = across != "angle" or not (names or _has_only_named_places(result))
    for each, axes, rows in zip(users, panels, curves, strict=True):
        rows = [_for_log_axis(row, lowest) for row in rows]
        draw_curves(axes, result, rows, across, Columns.of("ber"), is_sparse, joined)
        axes.set(yscale="log", ylim=(lowest / 3, 1), ylabel=f"BER of user {each}'s stream")
        if across != "angle":
            label_setting(axes, result, across)
        elif names:
            style.label_places(axes, names)
        else:
            _label_angles(axes, result, scenario)
        if len(panels) > 1:
            axes.label_outer()
    notes = [_title(result, across)]
    notes += [f"BERs under {_LOWEST_BER:g} are drawn at that value"] * (lowest == _LOWEST_BER)
    if any(row["ber"] > lowest and not row["ber_low"] for rows in curves for row in rows):
        notes.append("An interval that reaches 0 is shaded only above the mean")
    notes += [f"The first {len(users)} users; the CSV has all"] * (1 < len(users) < count)
    return canvas.finish(panels, legend_handles(panels[-1]), "\n".join(notes))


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
    """The setting with the most numbers. `auto` is no number, and only breaks a tie."""
    sizes = {
        name: (sum(not is_auto(value) for value in values), len(values))
        for name, values in result["axes"].items()
        if name != "method"
    }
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
            worst[point_of(row, result)] = row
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


def _title(result: dict[str, Any], across: str, quantity: str = "ber") -> str:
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
    draws = f"{result['draws']:,} draws"
    statistic = f"mean of {draws}, 95 % interval shaded"
    if quantity == "outage":
        statistic = f"5th percentile of {draws}"
    elif quantity == "outage_probability":
        statistic = (
            f"share of {draws} under {result['target_rate']:g} bit/s/Hz, 95 % interval shaded"
        )
    return f"Eavesdroppers {'known' if is_known else 'unknown'}: {statistic}\n{', '.join(fixed)}"
