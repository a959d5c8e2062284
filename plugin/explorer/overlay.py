"""The preview, painted over the canvas. It is no layer, so the project never holds it."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.gui import QgsMapCanvasItem
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QImage, QLinearGradient, QPainter, QPen, QTransform

from ...processing.layers.output import styles
from ...processing.running.exploring import Preview
from .plot import polygon

_OPACITY = 0.88


class Overlay(QgsMapCanvasItem):
    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self.preview: Preview | None = None

    def present(self, preview: Preview | None, shows_error: bool = False) -> None:
        self.preview = preview
        if preview is not None:
            values, self._ramp = (
                (preview.error, styles.ERROR) if shows_error else (preview.value, styles.VALUE)
            )
            known = values[np.isfinite(values)]
            least, most = (known.min(), known.max()) if len(known) else (0, 0)
            low, *_, high = self._ramp.breaks(least, most, 16)
            ramp = styles.colour_ramp(self._ramp)
            self._ends = (low, high)
            colours = np.array(
                [*(ramp.color(each / 255).rgba() for each in range(256)), 0], np.uint32
            )
            pixels = colours[
                np.nan_to_num(255 * (values - low) / (high - low), nan=256).astype(int)
            ]
            self._image = QImage(
                pixels.tobytes(), *pixels.shape[::-1], QImage.Format.Format_ARGB32
            ).copy()
        self.updatePosition()

    def updatePosition(self) -> None:
        self.prepareGeometryChange()
        self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self._canvas.width(), self._canvas.height())

    def paint(self, painter: QPainter, option: Any = None, widget: Any = None) -> None:
        if self.preview is None:
            return
        west, width, _, north, _, height = self.preview.grid.transform
        cells = ((0, 0), (1, 0), (0, 1))
        origin, across, down = (self._pixel(west + a * width, north + b * height) for a, b in cells)
        across, down = across - origin, down - origin
        to_screen = QTransform(across.x(), across.y(), down.x(), down.y(), origin.x(), origin.y())
        painter.save()
        painter.setRenderHints(
            QPainter.RenderHint.SmoothPixmapTransform | QPainter.RenderHint.Antialiasing
        )
        painter.setOpacity(_OPACITY)
        painter.setTransform(to_screen, True)
        painter.drawImage(QPointF(0, 0), self._image)
        painter.restore()
        x, y = self.preview.sites.T
        dots = to_screen.map(polygon((x - west) / width, (y - north) / height))
        for colour, size in (("white", 4), ("black", 2)):
            painter.setPen(
                QPen(QColor(colour), size, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap)
            )
            painter.drawPoints(dots)
        self._paint_key(painter)

    def _pixel(self, x: float, y: float) -> QPointF:
        return self._canvas.getCoordinateTransform().transform(x, y).toQPointF()

    def _paint_key(self, painter: QPainter) -> None:
        box = QRectF(10, self._canvas.height() - 52, 190, 40)
        bar = QRectF(box.left() + 6, box.top() + 6, box.width() - 12, 11)
        gradient = QLinearGradient(bar.topLeft(), bar.topRight())
        colours = self._ramp.colours.split()
        for index, colour in enumerate(colours):
            gradient.setColorAt(index / (len(colours) - 1), QColor(f"#{colour}"))
        painter.fillRect(box, self._canvas.palette().window())
        painter.fillRect(bar, gradient)
        painter.setPen(self._canvas.palette().windowText().color())
        for end, side in zip(self._ends, (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight)):
            painter.drawText(bar.adjusted(0, 13, 0, 22), side, f"{end:g}")
