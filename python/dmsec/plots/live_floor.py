# SPDX-License-Identifier: GPL-3.0-or-later
"""A room seen from above, in which receivers can be dragged. It is painted with Qt itself."""

from collections.abc import Callable, Mapping

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PyQt5.QtWidgets import QSizePolicy, QWidget

from ..ndarrays import Real
from ..scenario import Room
from .style import colour

# In pixels.
_FONT_SIZE, _MARGIN, _RADIUS, _REACH = 13, 26, 8, 24
_INK, _GRID = "#333333", "#e4e4e4"


class FloorWidget(QWidget):
    """Positions are [x, y, z] in metres from the room's corner. Dragging keeps a marker's height.

    Args:
        room: Gives the walls.
        elements: The array's positions, shape (N, 3).
        markers: Each receiver's name and position.
        move: Is given a name and a new position, and returns whether the receiver can go there.
    """

    def __init__(
        self,
        room: Room,
        elements: Real,
        markers: Mapping[str, Real],
        move: Callable[[str, Real], bool],
    ) -> None:
        super().__init__()
        self._size, self._elements, self._move = np.array(room.size[:2]), elements, move
        self._markers = dict(markers)
        self._dragged: str | None = None
        font = self.font()
        font.setPixelSize(_FONT_SIZE)
        self.setFont(font)
        self.setMinimumSize(400, 300)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)

    def point_of(self, position: Real) -> QPointF:
        """Return the pixel at which a position is drawn."""
        x, y = (position[:2] - self._size / 2) * self._scale()
        return QPointF(self.width() / 2 + x, self.height() / 2 - y)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        def distance(name: str) -> float:
            return (self.point_of(self._markers[name]) - event.localPos()).manhattanLength()

        nearest = min(self._markers, key=distance)
        self._dragged = nearest if distance(nearest) < _REACH else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if name := self._dragged:
            pixels = np.array([event.x() - self.width() / 2, self.height() / 2 - event.y()])
            position = np.append(self._size / 2 + pixels / self._scale(), self._markers[name][2])
            if self._move(name, position):
                self._markers[name] = position
                self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)
        self._dragged = None

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.Antialiasing)
            painter.fillRect(self.rect(), QColor("white"))
            self._draw_room(painter)
            for index, (name, position) in enumerate(self._markers.items()):
                painter.setBrush(QColor(colour(index)))
                painter.drawEllipse(self.point_of(position), _RADIUS, _RADIUS)
                self._write(painter, self.point_of(position), name)

    def _scale(self) -> float:
        """Pixels a metre."""
        return float(min((np.array([self.width(), self.height()]) - 2 * _MARGIN) / self._size))

    def _draw_room(self, painter: QPainter) -> None:
        walls = QRectF(self.point_of(np.zeros(2)), self.point_of(self._size)).normalized()
        step = 10 ** np.floor(np.log10(self._size.max() / 2))
        painter.setPen(QColor(_GRID))
        for axis in np.eye(2):
            for offset in np.outer(np.arange(step, self._size @ axis, step), axis):
                painter.drawLine(
                    self.point_of(offset), self.point_of(offset + self._size * (1 - axis))
                )
        painter.setPen(QPen(QColor(_INK), 2))
        painter.drawRect(walls)
        for element in self._elements:
            painter.drawPoint(self.point_of(element))
        painter.setPen(QColor(_INK))
        self._write(painter, self.point_of(self._elements.mean(axis=0)), "array")
        hint = f"Drag a receiver to move it. The grid is {step:g} m."
        painter.drawText(
            QRectF(0, walls.bottom(), self.width(), _MARGIN), Qt.AlignmentFlag.AlignCenter, hint
        )

    @staticmethod
    def _write(painter: QPainter, above: QPointF, text: str) -> None:
        box = QRectF(above.x() - 100, above.y() + _RADIUS, 200, 2 * _FONT_SIZE)
        painter.drawText(box, Qt.AlignmentFlag.AlignHCenter, text)
