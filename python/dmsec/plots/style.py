# SPDX-License-Identifier: GPL-3.0-or-later
"""What the figures share."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from ..arrays import LineArray, PlanarArray
from ..channels.cuts import Axis, Cut
from ..errors import InputError, check_number
from ..labels import place_in_row
from ..printable import printable
from ..scenario import Scenario
from ..storage.staged import StagedFile
from .layout import keep_readable
from .lettering import literal

GREY = "0.35"
# Okabe and Ito's colours, which stay apart for the colour-blind.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
EAVESDROPPER_LINE: dict[str, Any] = {"color": GREY, "linewidth": 0.9, "linestyle": ":"}

_MOST_PLACE_LABELS = 30
# A PNG file of a narrow figure gets a finer resolution, so that it has this many pixels across.
_LEAST_PIXELS = 900
_FORMATS = (".png", ".pdf", ".svg")
# Dashes and markers keep curves apart in black and white too.
_DASHES = ("-", "--", "-.", (0, (1, 1)))
_MARKERS = "os^Dv"


class PlotFile:
    """A plot's file, checked before the run so that a bad name doesn't waste it."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() not in _FORMATS:
            raise InputError(f"{path}: a plot's name must end in one of {', '.join(_FORMATS)}")
        self._file = StagedFile(path, overwrite=True)

    def save(self, figure: Figure) -> None:
        """Write or replace the file."""
        self._file.write(figure_as_bytes(figure, self._file.path.suffix))


def figure_as_bytes(figure: Figure, suffix: str) -> bytes:
    """A plot's file, in the format that its name's suffix stands for."""
    image = io.BytesIO()
    dpi = max(150, round(_LEAST_PIXELS / figure.get_figwidth()))
    # Publishers refuse the default Type 3 fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(image, format=suffix[1:].lower(), dpi=dpi)
    return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """A figure, in inches, that needs no screen."""
    return Figure(figsize=(width, height), constrained_layout=True)


def check_width(name: str, width: object) -> float | None:
    """A figure's width in inches, or None for the usual width."""
    return None if width is None else check_number(name, width, 2, 40, "inches")


@dataclass(frozen=True)
class Canvas:
    """Where to draw: on a caller's `axes`, or else in a new figure, which pyplot may show.

    `width` is a new figure's, in inches. With None, each kind of plot has its usual width.
    """

    axes: Any = None
    on_screen: bool = False
    width: float | None = None
    has_title: bool = True

    def new_figure(self, width: float, height: float) -> Figure:
        """A figure of this size in inches."""
        if not self.on_screen:
            return new_figure(width, height)
        from matplotlib import pyplot

        return pyplot.figure(figsize=(width, height), constrained_layout=True)

    def panels(self, usual_width: float, count: int = 1) -> list[Any]:
        """The caller's axes, or those of a new figure, one above the other."""
        if self.axes:
            return [self.axes]
        width = self.width or usual_width
        figure = self.new_figure(width, count * _panel_height(width, count) + 1)
        return list(figure.subplots(count, squeeze=False)[:, 0])

    def finish(self, panels: Sequence[Any], handles: Sequence[Any], title: str = "") -> Figure:
        """Add the legend and the title to what `panels` returned, and return the figure."""
        figure: Figure = panels[0].figure
        height = None if self.axes else _panel_height(figure.get_figwidth(), len(panels))
        keep_readable(panels, handles, title if self.has_title else "", height)
        return figure


def _panel_height(width: float, count: int) -> float:
    """The height of each of a figure's axes, in inches."""
    return max(0.52 * width if count == 1 else 0.35 * width, 1.2)


OFF_SCREEN = Canvas()


def colour(index: int) -> str:
    """The colour of a figure's curve with this number."""
    return COLOURS[index % len(COLOURS)]


def line(index: int, marked: bool = False) -> dict[str, Any]:
    """The colour, dashes and optional marker of the curve with this number."""
    style = {"color": colour(index), "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.4}
    return style | (
        {"marker": _MARKERS[index % len(_MARKERS)], "markersize": 4.5} if marked else {}
    )


def label_angles(axes: Any, scenario: Scenario) -> None:
    """Make the horizontal axis the directions that the array covers."""
    array, coverage = scenario.array, scenario.array.coverage
    origin = {LineArray: " from the array axis", PlanarArray: " from +x"}.get(type(array), "")
    margin = coverage.span / 90
    axes.set(
        xlabel=f"Angle{origin} (degrees)", xlim=(coverage.low - margin, coverage.high + margin)
    )
    if coverage.span >= 120:
        axes.xaxis.set_major_locator(MultipleLocator(30 if coverage.span < 270 else 45))


def label_places(axes: Any, names: Sequence[str]) -> None:
    """Make the horizontal axis a row of places, at 0, 1, 2 and so on."""
    step = 1 + len(names) // _MOST_PLACE_LABELS
    labels, properties = literal(list(map(printable, names[::step])))
    axes.set_xticks(range(0, len(names), step), labels, rotation=45, ha="right", **properties)
    axes.set(xlabel="Place", xlim=(-0.5, len(names) - 0.5))


def label_cut(axes: Any, scenario: Scenario, cut: Cut) -> None:
    """Make the horizontal axis that of a cut, and mark who is on the cut."""
    if cut.axis == Axis.AZIMUTH:
        label_angles(axes, scenario)
    elif cut.axis == Axis.ELEVATION:
        axes.set(xlabel="Elevation (degrees)", xlim=(-92, 92), xticks=range(-90, 91, 30))
    elif cut.axis == Axis.DISTANCE:
        axes.set(xlabel="Distance (m)", xscale="log")
    else:
        label_places(axes, cut.names)
    if cut.caption:
        axes.set_xlabel(f"{axes.get_xlabel()}, at {cut.caption}")
    mark_positions(axes, cut.users, cut.eavesdroppers)


def mark_positions(axes: Any, users: Iterable[float], eavesdroppers: Iterable[float]) -> None:
    """Mark the users and the eavesdroppers with vertical lines, and name each kind once."""
    named = axes.get_legend_handles_labels()[1]
    user_line = {"color": GREY, "linewidth": 0.8, "linestyle": "--"}
    for label, angles, style in (
        ("user", users, user_line),
        ("eavesdropper", eavesdroppers, EAVESDROPPER_LINE),
    ):
        for index, angle in enumerate(angles):
            axes.axvline(angle, label=None if index or label in named else label, zorder=1, **style)


def curves_on(axes: Any) -> int:
    """How many named curves the axes have already, so that the next gets another colour."""
    labels = (str(line.get_label()) for line in axes.get_lines())
    return sum(label[:1] != "_" and label not in ("user", "eavesdropper") for label in labels)


def horizontal_positions(rows: Sequence[dict[str, Any]]) -> tuple[list[float], list[str]]:
    """Each row's angle. If some places are no plain angles, its column, and their names."""
    if not any(row.get("place") for row in rows):
        return [row["angle"] for row in rows], []
    labels = list(map(place_in_row, rows))
    columns = {label: float(column) for column, label in enumerate(dict.fromkeys(labels))}
    return [columns[label] for label in labels], list(columns)
