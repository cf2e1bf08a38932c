# SPDX-License-Identifier: GPL-3.0-or-later
"""The polar pattern of a running transmitter.

It is painted with Qt itself: Matplotlib would hold the interpreter, which the blocks share, for
most of the time that a slider is being dragged.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from PyQt5.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt5.QtWidgets import QSizePolicy, QWidget

from ..analysis.reception import Reception, decibels
from ..arrays.field_of_view import FieldOfView
from ..ndarrays import Real
from ..phy.tx.redesign import Design
from .style import colour

_DEPTH_DB = 40
_STEP = 0.25
# In pixels. The margin around the rim holds three lines: angles, users and marks.
_FONT_SIZE, _MARGIN = 13, 60
_INK, _GRID, _AN = "#333333", "#dddddd", "#8c8c8c"
_LEGEND = [("■ artificial noise", _AN), ("┈ thermal noise", _INK), ("10 dB a ring", _INK)]


class PatternWidget(QWidget):
    """Each stream's and the AN's power against angle. Any thread may call the `show_` methods."""

    _changed = pyqtSignal()

    def __init__(self, field: FieldOfView) -> None:
        super().__init__()
        self._field = field
        self._angles = np.linspace(field.low, field.high, math.ceil(field.span / _STEP) + 1)
        self._design: Design | None = None
        self._marks: dict[str, float] = {}
        self._centre, self._radius = 0j, 1.0
        self._changed.connect(self.update)
        font = self.font()
        font.setPixelSize(_FONT_SIZE)
        self.setFont(font)
        self.setMinimumSize(480, 260)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)

    def show_design(self, design: Design) -> None:
        """Draw this design from now on."""
        self._design = design
        self._changed.emit()

    def show_marks(self, marks: dict[str, float]) -> None:
        """Point out these directions, in degrees, by name."""
        self._marks = marks
        self._changed.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        self._fit()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.Antialiasing)
            painter.fillRect(self.rect(), QColor("white"))
            self._draw_grid(painter)
            if design := self._design:
                self._draw_design(painter, design)
            for name, angle in self._marks.items():
                self._draw_mark(painter, angle, name)

    def _fit(self) -> None:
        """Make the field of view as large as the widget allows."""
        outline = np.append(np.exp(-1j * np.radians(self._angles)), 0)
        low = complex(outline.real.min(), outline.imag.min())
        size = complex(outline.real.max(), outline.imag.max()) - low
        # A half circle's flat side has no names along it.
        below = _MARGIN if outline.imag.max() > 0.01 else _MARGIN // 3
        width, height = self.width() - 3.4 * _MARGIN, self.height() - _MARGIN - below
        self._radius = min(width / size.real, height / size.imag)
        middle = complex(self.width() / 2, _MARGIN + height / 2)
        self._centre = middle - (low + size / 2) * self._radius

    def _points(self, angles: ArrayLike, radii: ArrayLike) -> QPolygonF:
        """Convert angles in degrees, and radii that are 1 at the rim, to pixels."""
        phasors = np.exp(-1j * np.radians(angles))
        points = np.atleast_1d(self._centre + self._radius * np.multiply(radii, phasors))
        return QPolygonF([QPointF(point.real, point.imag) for point in points.tolist()])

    def _draw_grid(self, painter: QPainter) -> None:
        field = self._field
        for depth in range(0, _DEPTH_DB, 10):
            painter.setPen(_pen(_GRID))
            painter.drawPolyline(self._points(self._angles[::4], 1 - depth / _DEPTH_DB))
        step = 30 if field.span > 90 else 10
        spokes = range(math.ceil(field.low / step) * step, math.floor(field.high) + 1, step)
        for angle in spokes[: 360 // step]:
            painter.setPen(_pen(_GRID))
            painter.drawPolyline(self._points(angle, [0, 1]))
            self._write(painter, angle, 8, f"{angle}°", _AN)

    def _draw_design(self, painter: QPainter, design: Design) -> None:
        scenario, precoder = design.scenario, design.precoder
        responses = scenario.array.responses(self._angles)
        heard = Reception.of(responses, precoder.beams, precoder.noise, 0)
        self._draw_lobes(painter, heard.noise, _AN, 90)
        for user, gains in enumerate(heard.gains.T):
            self._draw_lobes(painter, np.abs(gains) ** 2, colour(user), 60)
        painter.setPen(_pen(_INK, 1, Qt.PenStyle.DotLine))
        painter.drawPolyline(self._points(self._angles[::4], _radii(scenario.noise_power)))
        angles = scenario.angles_for("the pattern display", any_broadcast=True)[0]
        for user, angle in zip(scenario.streams, angles, strict=True):
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colour(user)))
            painter.drawEllipse(self._points(angle, 1)[0], 5, 5)
            self._write(painter, angle, _name_gap(angle), f"user {user}", colour(user))

        is_partial = scenario.fading is not None or scenario.csi_error_db is not None
        legend = [*_LEGEND, ("direct path only", _INK)] if is_partial else _LEGEND
        for row, (text, ink) in enumerate(legend, start=1):
            painter.setPen(_pen(ink))
            painter.drawText(10, 4 + row * painter.fontMetrics().height(), text)

    def _draw_lobes(self, painter: QPainter, power: Real, ink: str, opacity: int) -> None:
        fill = QColor(ink)
        fill.setAlpha(opacity)
        outline = self._points(self._angles, _radii(power))
        # Qt strokes a long line many times faster when it is one pixel wide.
        painter.setPen(_pen(ink))
        painter.drawPolyline(outline)
        outline.append(self._points(0, 0)[0])
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(fill)
        painter.drawPolygon(outline)

    def _draw_mark(self, painter: QPainter, angle: float, name: str) -> None:
        """A ring, and a name one line further out, so that a user there still shows."""
        painter.setPen(_pen(_INK, 1.5, Qt.PenStyle.DashLine))
        painter.drawPolyline(self._points(angle, [0, 1 - 7 / self._radius]))
        painter.setPen(_pen(_INK, 1.5))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(self._points(angle, 1)[0], 7, 7)
        self._write(painter, angle, _name_gap(angle), name, _INK, lines=1)

    def _write(
        self, painter: QPainter, angle: float, gap: float, text: str, ink: str, lines: int = 0
    ) -> None:
        """Put text `gap` pixels outside the rim, and then `lines` away from the horizontal."""
        box = QRectF(painter.fontMetrics().boundingRect(text))
        across, up = math.cos(math.radians(angle)), math.sin(math.radians(angle))
        rise = box.height() * (up / 2 + (lines if up > -0.01 else -lines))
        anchor = self._points(angle, 1 + gap / self._radius)[0]
        box.moveCenter(anchor + QPointF(across * box.width() / 2, -rise))
        painter.setPen(_pen(ink))
        painter.drawText(box.adjusted(-9, -9, 9, 9), Qt.AlignmentFlag.AlignCenter, text)


def _name_gap(angle: float) -> float:
    """Pixels from the rim that clear the angles' labels, which are wider than they are high."""
    return 24 + 20 * math.cos(math.radians(angle)) ** 2


def _radii(power: Real | float) -> Real:
    """Convert power to radius. The rim is all of the array's power in one matched beam."""
    return np.clip(1 + decibels(np.asarray(power)) / _DEPTH_DB, 0, 1)


def _pen(ink: str, width: float = 1, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
    return QPen(QColor(ink), width, style)
