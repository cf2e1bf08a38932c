# SPDX-License-Identifier: GPL-3.0-or-later
"""The plot of BER against angle."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..analysis import ber
from ..analysis.measurement import Measurement
from ..design import Precoder
from ..errors import InputError
from ..files.staged import StagedFile
from ..scenario import Scenario
from .labels import describe

_FORMATS = (".png", ".pdf", ".svg")
# Okabe and Ito's colours, which stay apart for the colour-blind.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_GREY = "0.35"
_MEASURED = {"marker": "o", "markersize": 4.5, "linestyle": "none"}
_NO_ERRORS = {"marker": "v", "markersize": 6, "linestyle": "none", "markerfacecolor": "white"}
_NO_LOCK = {"marker": "x", "markersize": 4.5, "linestyle": "none"}


class BerPlot:
    """A plot file, checked before the run so that a bad name doesn't waste it."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() not in _FORMATS:
            raise InputError(f"{path}: a plot's name must end in one of {', '.join(_FORMATS)}")
        self._file = StagedFile(path, overwrite=True)

    def save(self, scenario: Scenario, precoder: Precoder, results: Sequence[Measurement]) -> None:
        """Draw theory as lines and the measurements as points."""
        image = io.BytesIO()
        figure = _draw(scenario, precoder, results)
        figure.savefig(image, format=self._file.path.suffix[1:].lower(), dpi=130)
        self._file.write(image.getvalue())


def _draw(scenario: Scenario, precoder: Precoder, results: Sequence[Measurement]) -> Figure:
    figure = Figure(figsize=(9, 5), constrained_layout=True)
    # The linear panel shows the eavesdroppers' range, which a logarithmic one squeezes flat.
    unlocked, linear, log = figure.subplots(
        3, sharex=True, gridspec_kw={"height_ratios": [0.55, 2.4, 4]}
    )
    grid = np.linspace(0, 180, 1441)
    theory = np.maximum(ber(scenario, precoder, grid.tolist()), 1e-300)
    legend = []
    for user, angle in enumerate(scenario.users):
        colour = _COLOURS[user % len(_COLOURS)]
        own = [result for result in results if result.user == user]
        for axes in (linear, log):
            axes.plot(grid, theory[:, user], color=colour, linewidth=1.1)
            axes.axvline(angle, color=colour, linewidth=0.8, linestyle="--")
            _draw_points(axes, own, colour)
        lost = [result.angle for result in own if not result.report.locked]
        unlocked.plot(lost, [user] * len(lost), color=colour, **_NO_LOCK)
        legend.append(Line2D([], [], color=colour, label=f"user {user}, at {angle:g}°"))
    for angle in scenario.eavesdroppers:
        for axes in (linear, log):
            axes.axvline(angle, color=_GREY, linewidth=0.9, linestyle=":")

    most_bits = max(result.report.bits for result in results)
    unlocked.set(yticks=[], ylim=(len(scenario.users) - 0.2, -0.8), title=describe(scenario))
    unlocked.set_ylabel("No lock", rotation=0, ha="right", va="center")
    linear.set(ylabel="BER", ylim=(-0.02, 0.53))
    log.set(yscale="log", ylabel="BER", ylim=(min(0.2 / max(most_bits, 1), 1e-4), 1))
    log.set(xlabel="Angle from the array axis (degrees)", xlim=(-2, 182), xticks=range(0, 181, 15))
    for axes in (linear, log):
        axes.grid(axis="y", alpha=0.25)
    log.legend(handles=legend[: len(_COLOURS)], loc="lower left", fontsize="small", title="Stream")
    log.add_artist(log.get_legend())
    log.legend(handles=_key(scenario), loc="lower right", fontsize="small")
    return figure


def _draw_points(axes: Any, results: Sequence[Measurement], colour: str) -> None:
    for result in results:
        report = result.report
        if report.errors:
            axes.plot(result.angle, report.ber, color=colour, **_MEASURED)
            axes.vlines(result.angle, report.ber_low, report.ber_high, color=colour, linewidth=1.2)
        elif report.bits:
            axes.plot(result.angle, report.ber_high, color=colour, **_NO_ERRORS)


def _key(scenario: Scenario) -> list[Line2D]:
    styles: dict[str, dict[str, Any]] = {
        "theory": {"linewidth": 1.1},
        "measured, 95 % interval": _MEASURED,
        "no errors: upper limit": _NO_ERRORS,
    }
    if scenario.eavesdroppers:
        styles["eavesdropper"] = {"linewidth": 0.9, "linestyle": ":"}
    return [Line2D([], [], color=_GREY, label=label, **style) for label, style in styles.items()]
