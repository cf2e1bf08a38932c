# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits a plot's title, labels and legend to the space that the plot has when it is drawn.

The fitting waits for the drawing, because a user may resize the figure or add curves until then.
"""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.transforms import Bbox

from ..errors import InputWarning
from .legends import MovingLegend, wrapped

# Font sizes and the margin are in points.
_COLUMN_FONT = 8
_SMALLER_FONTS = (7, 6, 5)
_MARGIN = 3
_NARROW_INCHES = 5
# The title and the legend shrink until the axes have this share of the plot's height.
_WANTED_SHARE = 1 / 3
_LEAST_SHARE = 0.1
_MOST_PASSES = 5


def keep_readable(
    panels: Sequence[Any], handles: Sequence[Any], title: str, panel_height: float | None
) -> None:
    """Give panels that stand one above the other a title and a legend which always fit.

    Args:
        panels: The axes. The first gets the title, and the last gets the legend.
        handles: The legend's labelled artists.
        title: An empty title leaves the axes' own title in place.
        panel_height: In inches, if the figure was made for this plot. The figure then gets the
            height that such panels need. None stands for a caller's axes.
    """
    figure = panels[0].figure.figure
    fitter = next((each for each in figure.artists if isinstance(each, _Fitter)), None)
    fitter = fitter or figure.add_artist(_Fitter())
    if title:
        panels[0].set_title(title, fontsize="small")
    # A plot that is drawn over an earlier one takes over the earlier one's panels.
    known = {panel.axes: panel for panel in fitter.panels}
    for axes in panels:
        if axes not in known or not known[axes].is_shown:
            known[axes] = _Panel(axes, is_ours=panel_height is not None)
        known[axes].title = title or known[axes].title
    known[panels[-1]].legend = MovingLegend(panels[-1], handles)
    fitter.panels, fitter.fitted = list(known.values()), None
    if panel_height is not None:
        fitter.set_height(panel_height)


class _Panel:
    """One pair of axes, with its texts as they were before wrapping."""

    def __init__(self, axes: Any, is_ours: bool) -> None:
        self.axes, self.title = axes, ""
        self.legend: MovingLegend | None = None
        self.home = self._placed = axes.get_position(original=True).frozen()
        self._is_ours, self._is_narrow = is_ours, False
        self._title_text = axes.title
        self._unwrapped: dict[str, str] = {}

    @property
    def is_shown(self) -> bool:
        """Whether the axes are still in the figure. Clearing the axes replaces their title."""
        figure = self.axes.figure
        return (
            figure is not None and self.axes.title is self._title_text and self.axes.get_visible()
        )

    @property
    def texts(self) -> list[Any]:
        return [self.axes.title, self.axes.xaxis.label, self.axes.yaxis.label]

    def reset(self, size: float) -> None:
        """Undo the last fitting, and give the title this font size."""
        axes = self.axes
        if self.legend and self.legend.is_active:
            self.legend.reset()
        if np.allclose(axes.get_position(original=True), self._placed):
            self._move(self.home)
        self.home = self._placed = axes.get_position(original=True).frozen()
        for text in self.texts:
            text.set_text(self._unwrapped.get(text.get_text(), text.get_text()))
        if axes.get_title() == self.title:
            axes.title.set_fontsize(size)
        if self._is_ours and self._is_narrow != (axes.figure.get_figwidth() < _NARROW_INCHES):
            self._is_narrow = not self._is_narrow
            usual = FontProperties().get_size_in_points()
            labels = min(usual, _COLUMN_FONT) if self._is_narrow else usual
            axes.tick_params(which="both", labelsize=labels)
            for label in self.texts[1:]:
                label.set_fontsize(labels)

    def wrap(self, renderer: Any) -> None:
        """Break the title and the labels into lines that are no longer than the axes."""
        width, height = self.axes.bbox.size
        for text, length in zip(self.texts, (width, width, height), strict=True):
            whole = self._unwrapped.get(text.get_text(), text.get_text())
            text.set_text(wrapped(whole, length, text.get_fontproperties(), renderer))
            self._unwrapped[text.get_text()] = whole

    def shrink_into(self, room: Bbox, renderer: Any) -> None:
        """Shrink the axes from their home until all their texts lie in `room`, in pixels."""
        box, outer = self.axes.bbox, self.axes.get_tightbbox(renderer)
        to_pixels = self.axes.figure.transSubfigure
        home = self.home.transformed(to_pixels)
        low = np.maximum(home.p0, room.p0 + box.p0 - outer.p0)
        high = np.maximum(np.minimum(home.p1, room.p1 + box.p1 - outer.p1), low + home.size / 20)
        self._move(Bbox([low, high]).transformed(to_pixels.inverted()))

    def _move(self, position: Bbox) -> None:
        in_layout = self.axes.get_in_layout()
        self.axes.set_position(position)
        self.axes.set_in_layout(in_layout)
        self._placed = position.frozen()


class _Fitter(Artist):  # type: ignore[misc, unused-ignore]
    """An artist that is drawn before all others in its figure, and fits the panels then."""

    zorder = -math.inf

    def __init__(self) -> None:
        super().__init__()
        self.panels: list[_Panel] = []
        self.fitted: list[Any] | None = None
        self._panel_height: float | None = None
        self.set_in_layout(False)

    @property
    def _root(self) -> Any:
        return self.figure

    def set_height(self, panel_height: float) -> None:
        """Give the figure the height at which each panel's axes are this many inches high."""
        self._panel_height = panel_height
        self._root.draw_without_rendering()
        self._panel_height = None

    def draw(self, renderer: Any) -> None:
        """Fit the panels, unless nothing has changed since the last time."""
        figure = self._root
        self.panels = [panel for panel in self.panels if panel.is_shown]
        # `bbox_inches="tight"` draws again into a cropped figure, which is laid out already.
        is_cropped = not np.allclose(figure.transFigure.transform([(0, 0), (1, 1)]), figure.bbox)
        if is_cropped or not self.panels or self._state() == self.fitted:
            return
        usual = FontProperties(size="small").get_size_in_points()
        if figure.get_figwidth() < _NARROW_INCHES:
            usual = min(usual, _COLUMN_FONT)
        if self._panel_height:
            self._grow(self._panel_height, usual, renderer)
            return
        below: list[MovingLegend] = []
        for size in (usual, *(each for each in _SMALLER_FONTS if each < usual)):
            below = self._fit(size, renderer, below)
            if (share := self._share_of_axes(renderer)) >= _WANTED_SHARE:
                break
        self.fitted = self._state()
        if share < _LEAST_SHARE:
            message = "the plot is too small for its texts. Enlarge it, or give title=False"
            warnings.warn(message, InputWarning, stacklevel=1)

    def _state(self) -> list[Any]:
        """Return all that the fitting depends on."""
        state: list[Any] = [self._root.bbox.bounds, self._root.dpi]
        for panel in self.panels:
            axes = panel.axes
            state += [axes.bbox.bounds, axes.viewLim.bounds, axes.get_xscale(), axes.get_yscale()]
            state += [len(axes.get_children()), *(text.get_text() for text in panel.texts)]
        return state

    def _grow(self, panel_height: float, size: float, renderer: Any) -> None:
        figure = self._root
        for _ in range(_MOST_PASSES):
            self._fit(size, renderer, [])
            boxes = [(p.axes.get_tightbbox(renderer), p.axes.bbox) for p in self.panels]
            texts = sum(outer.height - box.height for outer, box in boxes) / figure.dpi
            height = texts + len(boxes) * (panel_height + 2 * _MARGIN / 72)
            if abs(height - figure.get_figheight()) < 0.15 * panel_height:
                return
            figure.set_figheight(round(height, 2))

    def _fit(self, size: float, renderer: Any, below: list[MovingLegend]) -> list[MovingLegend]:
        """Fit at one font size, and return `below` with the legends that must join it."""
        for panel in self.panels:
            panel.reset(size)
        legends = (panel.legend for panel in self.panels if panel.legend)
        inside = [each for each in legends if each.is_active and each not in below]
        self._settle(below, size, renderer)
        # A legend that moves below its axes may shrink other axes, whose legends must move in turn.
        while moved := [each for each in inside if not each.put_inside(size, renderer)]:
            inside, below = [each for each in inside if each not in moved], below + moved
            self._settle(below, size, renderer)
        return below

    def _settle(self, below: Sequence[MovingLegend], size: float, renderer: Any) -> None:
        """Wrap the texts and place the axes in turn, since each step changes the other's room."""
        engine = self._root.get_layout_engine()
        has_engine = isinstance(engine, ConstrainedLayoutEngine | TightLayoutEngine)
        for _ in range(_MOST_PASSES):
            before = [panel.axes.bbox.extents for panel in self.panels]
            for panel in self.panels:
                panel.wrap(renderer)
            for legend in below:
                legend.put_below(size, renderer)
            if has_engine:
                with warnings.catch_warnings():
                    # The engine warns if the texts leave no room, and then smaller ones are tried.
                    warnings.simplefilter("ignore", UserWarning)
                    engine.execute(self._root)
            for panel in self.panels:
                axes = panel.axes
                is_placed = has_engine and axes.get_subplotspec() and axes.get_in_layout()
                if not is_placed and not axes.get_axes_locator():
                    panel.shrink_into(self._room(panel, renderer), renderer)
            if np.allclose(before, [panel.axes.bbox.extents for panel in self.panels], atol=1):
                return

    def _room(self, panel: _Panel, renderer: Any) -> Bbox:
        """Return the pixels that a panel may fill without reaching its neighbours."""
        figure = panel.axes.figure
        homes = {p.axes: p.home.transformed(p.axes.figure.transSubfigure) for p in self.panels}
        home, room = homes[panel.axes], figure.bbox.get_points().copy()
        for other in (*figure.axes, *figure.texts):
            if other is panel.axes or not other.get_visible():
                continue
            box = homes.get(other) or other.get_window_extent(renderer)
            outer = other.get_tightbbox(renderer) or box
            for axis in (0, 1):
                # Two fitted panels share the gap between them equally.
                if box.p1[axis] <= home.p0[axis] + 1:
                    edge = (box.p1 + home.p0) / 2 if other in homes else outer.p1
                    room[0, axis] = max(room[0, axis], min(edge[axis], home.p0[axis]))
                elif box.p0[axis] >= home.p1[axis] - 1:
                    edge = (box.p0 + home.p1) / 2 if other in homes else outer.p0
                    room[1, axis] = min(room[1, axis], max(edge[axis], home.p1[axis]))
        return Bbox(room).padded(-renderer.points_to_pixels(_MARGIN))

    def _share_of_axes(self, renderer: Any) -> float:
        """Return the share of the panels' height that their axes have, or 0 if a text is cut."""
        outers = [panel.axes.get_tightbbox(renderer) for panel in self.panels]
        page = self._root.bbox.padded(1)
        if not all(page.contains(*box.p0) and page.contains(*box.p1) for box in outers):
            return 0
        heights = sum(panel.axes.bbox.height for panel in self.panels)
        return float(heights / sum(box.height for box in outers))
