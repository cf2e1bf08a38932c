# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a legend where it covers no curve: in a free part of the axes, or else below the axes."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Bbox, offset_copy

# Lengths are in points, except where a name says otherwise.
_GAP = 4
_HANDLE_EMS = 3.4
_MOST_COLUMNS = 4
# A line breaks between phrases if it can, or else between words, or else between letters.
_BREAKS = (r"(?<=[,:] )|(?<= )(?=\()", r"(?<= )(?!%|dB|rms)", r"(?<=.)(?=.)")
# Each spot is a share of the free width and of the free height. The corners are tried first.
_SPOTS = ((1, 1), (0, 1), (1, 0), (0, 0), (1, 0.5), (0, 0.5), (0.5, 0), (0.5, 1))


def wrapped(text: str, width: float, font: FontProperties, renderer: Any, cut: bool = False) -> str:
    """Return the text in lines of at most `width` pixels. With `cut`, long words are split too."""

    def fits(line: str) -> bool:
        return _width(line.rstrip(), font, renderer) <= width

    def pieces(part: str, breaks: Sequence[str]) -> Iterator[str]:
        if not breaks or fits(part):
            yield part
            return
        for each in re.split(breaks[0], part):
            yield from pieces(each, breaks[1:])

    if text.count("$") > 1:
        return text  # A line break would spoil a formula.
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for piece in pieces(paragraph, _BREAKS if cut else _BREAKS[:-1]):
            if line.strip() and not fits(line + piece):
                lines.append(line.rstrip())
                line = ""
            line += piece
        lines.append(line)
    return "\n".join(lines)


def _width(text: str, font: FontProperties, renderer: Any) -> float:
    """Return the width of a text's widest line, in pixels."""
    sizes = (renderer.get_text_width_height_descent(each, font, False) for each in text.split("\n"))
    return float(max(width for width, _, _ in sizes))


class MovingLegend(Artist):  # type: ignore[misc, unused-ignore]
    """Builds and places the legend of one pair of axes, until the user replaces that legend.

    This artist draws nothing. A layout engine sees it in place of the legend, because the legend
    may still have the shape that suited the figure's previous size.
    """

    def __init__(self, axes: Any, handles: Sequence[Any]) -> None:
        super().__init__()
        self._handles = list(handles)
        self._labels = [handle.get_label() for handle in handles]
        self._below_at_size: tuple[float, ...] | None = None
        axes.add_artist(self)
        self.set_clip_on(False)
        self._host = axes
        self._build(self._labels, "small", 1)

    @property
    def is_active(self) -> bool:
        """Whether the axes still show this legend."""
        return self._host.get_legend() is self._legend and bool(self._legend.get_visible())

    def get_tightbbox(self, renderer: Any = None) -> Bbox | None:
        """Return the strip that the legend takes below the axes, if it is there."""
        if not self.is_active or self._below_at_size != self._figure_size():
            return None
        box = self._host.bbox
        return Bbox([[box.x0, self._legend.get_window_extent(renderer).y0], [box.x1, box.y0]])

    def reset(self) -> None:
        """Give up the room below the axes, and keep any entry that the user has reworded."""
        self._below_at_size = None
        for index, (entry, shown) in enumerate(zip(self._legend.texts, self._shown, strict=True)):
            if entry.get_text() != shown:
                self._labels[index] = entry.get_text()

    def put_inside(self, size: float, renderer: Any) -> bool:
        """Move the legend to a part of the axes that has no data, and return whether one exists."""
        frame = self._host.bbox.padded(-renderer.points_to_pixels(_GAP))
        for columns in (1, 2)[: len(self._labels)]:
            self._build(self._labels, size, columns)
            width, height = self._legend.get_window_extent(renderer).size
            if width > frame.width or height > frame.height:
                continue
            for across, up in _SPOTS:
                left = frame.x0 + across * (frame.width - width)
                bottom = frame.y0 + up * (frame.height - height)
                box = Bbox.from_bounds(left, bottom, width, height)
                if not _has_data(self._host, box.padded(renderer.points_to_pixels(_GAP + 1))):
                    self._legend.set_bbox_to_anchor(
                        self._host.transAxes.inverted().transform(box.p1)
                    )
                    return True
        return False

    def put_below(self, size: float, renderer: Any) -> None:
        """Move the legend under the horizontal axis, in as few rows as the width allows."""
        axes, point = self._host, renderer.points_to_pixels(1)
        left = Bbox.union([axes.bbox, axes.yaxis.get_tightbbox(renderer) or axes.bbox]).x0
        bottom = Bbox.union([axes.bbox, axes.xaxis.get_tightbbox(renderer) or axes.bbox]).y0
        room, font = axes.bbox.x1 - left, FontProperties(size=size)
        for_text = room - _HANDLE_EMS * size * point
        labels = [wrapped(label, for_text, font, renderer, cut=True) for label in self._labels]
        narrowest = min(_width(label, font, renderer) for label in self._labels)
        most = max(min(room // (narrowest + room - for_text), _MOST_COLUMNS), 1)
        counts = {math.ceil(len(labels) / rows) for rows in range(1, len(labels) + 1)}
        for columns in sorted((count for count in counts if count <= most), reverse=True):
            self._build(labels, size, columns)
            if (width := self._legend.get_window_extent(renderer).width) <= room:
                break
        self._legend.set_frame_on(False)
        right = min(1, 0.5 + width / axes.bbox.width / 2)
        drop = (bottom - axes.bbox.y0) / point - _GAP / 2
        shift = offset_copy(axes.transAxes, axes.figure.figure, y=drop, units="points")
        self._legend.set_bbox_to_anchor((right, 0), shift)
        self._below_at_size = self._figure_size()

    def _figure_size(self) -> tuple[float, ...]:
        return tuple(self._host.figure.figure.get_size_inches())

    def _build(self, labels: Sequence[str], size: float | str, columns: int) -> None:
        """Make a new legend, since Matplotlib can't change the columns of an existing one."""
        self._shown = list(labels)
        self._legend = self._host.legend(
            self._handles,
            labels,
            fontsize=size,
            ncol=columns,
            loc="upper right",
            borderaxespad=0,
            borderpad=0.3,
            labelspacing=0.3,
            handlelength=2.2,
            handletextpad=0.5,
            columnspacing=1.2,
        )
        self._legend.set_in_layout(False)


def _has_data(axes: Any, box: Bbox) -> bool:
    """Return whether a line, a marker or a shaded interval lies in a box of pixels."""
    for line in axes.get_lines():
        path = line.get_transform().transform_path(line.get_path())
        if box.count_contains(path.vertices):
            return True
        if line.get_linestyle() != "None" and path.intersects_bbox(box, filled=False):
            return True
    return any(
        each.get_transform().transform_path(path).intersects_bbox(box, filled=True)
        for each in axes.collections
        if isinstance(each, LineCollection | PolyCollection)
        for path in each.get_paths()
    )
