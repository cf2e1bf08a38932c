# SPDX-License-Identifier: GPL-3.0-or-later
"""The plot of BER against angle."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..analysis import ber
from ..channels.cuts import azimuths
from ..errors import InputError
from ..labels import describe, describe_place, place_heading
from ..ndarrays import Real
from ..phy.rx.measurement import Measurement
from ..precoding import Precoder
from ..scenario import Scenario, place_text
from ..scenario.places import as_point
from . import style
from .lettering import make_literal

_MEASURED = {"marker": "o", "markersize": 4.5, "linestyle": "none"}
_NO_ERRORS = {"marker": "v", "markersize": 6, "linestyle": "none", "markerfacecolor": "white"}
_THEORY = {"marker": "_", "markersize": 14, "linestyle": "none"}
_PREDICTED = {"marker": "s", "markersize": 8.5, "linestyle": "none", "markerfacecolor": "none"}
_NO_LOCK = {"marker": "x", "markersize": 4.5, "linestyle": "none"}


def draw_measured_ber(
    scenario: Scenario,
    precoder: Precoder,
    results: Sequence[Measurement],
    is_from_channels: bool = False,
) -> Figure:
    """Theory as lines, and the measurements and what soundings predict as points.

    `is_from_channels` says that a design from sounded channels was sent, and not `precoder`.
    """
    is_sounded = any(result.ber_predicted is not None for result in results)
    label = "theory" + " in free space" * is_sounded + ", design from angles" * is_from_channels
    floor, title = _floor(results), describe(scenario, is_from_channels)
    if place_heading([*scenario.named_places, *(result.angle for result in results)]) != "Angle":
        return _draw_by_place(scenario, results, floor, title, _key({label: _THEORY}, is_sounded))
    figure = style.new_figure(9, 5)
    # The linear panel shows the eavesdroppers' range, which a logarithmic one squeezes flat.
    unlocked, linear, log = figure.subplots(
        3, sharex=True, gridspec_kw={"height_ratios": [0.55, 2.4, 4]}
    )
    grid, wrap = azimuths(scenario)[::2], scenario.array.coverage.wrap
    results = [replace(each, angle=float(wrap(as_point(each.angle).angle))) for each in results]
    theory = np.maximum(_theory(scenario, precoder, grid), 1e-300)
    legend = []
    users, eavesdroppers = scenario.angles_for("the plot of BER against angle", any_broadcast=True)
    for user, angle in zip(scenario.streams, users, strict=True):
        colour = style.colour(user)
        own = [result for result in results if result.user == user]
        for axes in (linear, log):
            axes.plot(grid, theory[:, user], color=colour, linewidth=1.1)
            axes.axvline(wrap(angle), color=colour, linewidth=0.8, linestyle="--")
            _draw_points(axes, own, colour, floor)
        lost = [result.angle for result in own if not result.report.locked]
        unlocked.plot(lost, [user] * len(lost), color=colour, **_NO_LOCK)
        legend.append(Line2D([], [], color=colour, label=f"user {user}, at {angle:g}°"))
    for angle in wrap(eavesdroppers):
        for axes in (linear, log):
            axes.axvline(angle, **style.EAVESDROPPER_LINE)

    unlocked.set(yticks=[], ylim=(len(scenario.users) - 0.2, -0.8), title=title)
    if all(result.report.locked for result in results):
        note = {"ha": "center", "va": "center", "color": style.GREY, "fontsize": "small"}
        unlocked.text(0.5, 0.5, "every receiver locked", transform=unlocked.transAxes, **note)
    unlocked.set_ylabel("No lock", rotation=0, ha="right", va="center")
    linear.set(ylabel="BER", ylim=(-0.02, 0.53))
    log.set(yscale="log", ylabel="BER", ylim=(floor, 1))
    style.label_angles(log, scenario)
    for axes in (linear, log):
        axes.grid(axis="y", alpha=0.25)
    log.legend(
        handles=legend[: len(style.COLOURS)], loc="lower left", fontsize="small", title="Stream"
    )
    log.add_artist(log.get_legend())
    key = _key({label: {"linewidth": 1.1}}, is_sounded)
    if eavesdroppers:
        key.append(Line2D([], [], label="eavesdropper", **style.EAVESDROPPER_LINE))
    log.legend(handles=key, loc="lower right", fontsize="small")
    return figure


def draw_measurements(
    results: Sequence[Measurement], user: int | None, canvas: style.Canvas
) -> Figure:
    """One user's stream or every user's on one pair of axes, with theory at the measured places."""
    results = [result for result in results if user in (None, result.user)]
    if not results:
        raise InputError(f"user: there is no measurement of user {user!r}")
    positions, names = style.horizontal_positions([result.as_row() for result in results])
    placed = sorted(zip(positions, results, strict=True), key=lambda pair: pair[0])
    axes, floor = canvas.panels(7)[0], _floor(results)
    for index, stream in enumerate(sorted({each.user for each in results}), style.curves_on(axes)):
        own = [replace(result, angle=x) for x, result in placed if result.user == stream]
        look = style.line(index) | (_THEORY if names or len(own) == 1 else {})
        theory = [max(result.ber_theory, 1e-300) for result in own]
        axes.plot([each.angle for each in own], theory, label=f"stream {stream}, theory", **look)
        _draw_points(axes, own, style.colour(index), floor)
        lost = [result.angle for result in own if not result.report.locked]
        axes.plot(lost, [0.8] * len(lost), color=look["color"], **_NO_LOCK)
    key = [*axes.get_legend_handles_labels()[0], *_key({"no lock": _NO_LOCK}, is_sounded=False)]
    axes.set(yscale="log", ylim=(floor, 1), ylabel="BER", xlabel="Angle (degrees)")
    if names:
        style.label_places(axes, names)
    axes.grid(alpha=0.25)
    return canvas.finish([axes], key)


def _floor(results: Sequence[Measurement]) -> float:
    """The lowest BER to show."""
    return min(0.2 / max(1, *(result.report.bits for result in results)), 1e-4)


def _theory(scenario: Scenario, precoder: Precoder, grid: Real) -> Real:
    """Each stream's BER at these angles, shape (A, K), with NaN where that is outside the room."""
    inside = np.zeros(len(grid), bool)
    for index, angle in enumerate(grid):
        with suppress(InputError):
            inside[index] = bool(scenario.check_places("angle", angle))
    theory = np.full((len(grid), len(scenario.users)), np.nan)
    theory[inside] = ber(scenario, precoder, grid[inside].tolist())
    return theory


def _draw_by_place(
    scenario: Scenario,
    results: Sequence[Measurement],
    floor: float,
    title: str,
    legend: list[Line2D],
) -> Figure:
    """The same for places that are not all plain angles, which stand side by side."""
    figure = style.new_figure(9, 5)
    axes = figure.subplots()
    columns = list(dict.fromkeys(result.angle for result in results))
    for user, place in enumerate(scenario.users):
        colour, shift = style.colour(user), 0.5 * ((user + 0.5) / len(scenario.users) - 0.5)
        own = [replace(r, angle=columns.index(r.angle) + shift) for r in results if r.user == user]
        theory = [max(result.ber_theory, floor) for result in own]
        axes.plot([result.angle for result in own], theory, color=colour, clip_on=False, **_THEORY)
        _draw_points(axes, own, colour, floor)
        lost = [result.angle for result in own if not result.report.locked]
        axes.plot(lost, [0.8] * len(lost), color=colour, **_NO_LOCK)
        legend.append(Line2D([], [], color=colour, label=f"user {user}, {describe_place(place)}"))
    legend.append(Line2D([], [], color=style.GREY, label="no lock", **_NO_LOCK))
    axes.set(yscale="log", ylabel="BER", ylim=(floor, 1))
    # Over the legend too, which may leave the axes narrower than the title.
    figure.suptitle(title)
    style.label_places(axes, [place_text(place) for place in columns])
    axes.grid(axis="y", alpha=0.25)
    key = axes.legend(handles=legend, loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    make_literal(key)
    return figure


def _draw_points(axes: Any, results: Sequence[Measurement], colour: str, floor: float) -> None:
    for result in results:
        report = result.report
        if result.ber_predicted is not None:
            # One that is below the plot stays in sight, at its lower edge.
            height = max(result.ber_predicted, floor)
            axes.plot(result.angle, height, color=colour, clip_on=False, **_PREDICTED)
        if report.errors:
            axes.plot(result.angle, report.ber, color=colour, **_MEASURED)
            axes.vlines(result.angle, report.ber_low, report.ber_high, color=colour, linewidth=1.2)
        elif report.bits:
            axes.plot(result.angle, report.ber_high, color=colour, **_NO_ERRORS)


def _key(theory: dict[str, dict[str, Any]], is_sounded: bool) -> list[Line2D]:
    styles: dict[str, dict[str, Any]] = {
        **theory,
        **({"predicted from sounding": _PREDICTED} if is_sounded else {}),
        "measured, 95 % interval": _MEASURED,
        "no errors: upper limit": _NO_ERRORS,
    }
    return [Line2D([], [], color=style.GREY, label=label, **look) for label, look in styles.items()]
