"""Sliders in the canvas's corner that step through the depths and times of loaded slices."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, Qt
from qgis.PyQt.QtWidgets import QFrame, QGridLayout, QLabel, QLayout, QSlider

from ..processing.layers.output.animation import band_periods
from ..processing.layers.output.bands import Bands, label_node, show_band, shown_band
from ..processing.parameters.definitions import tr


class LevelSlider(QFrame):
    """Sliders through the levels of the selected slices, or of the top visible ones; hidden without any."""

    def __init__(self, iface: Any) -> None:
        canvas = iface.mapCanvas()
        self._view = iface.layerTreeView()
        super().__init__(canvas)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setAutoFillBackground(True)
        self.setCursor(Qt.CursorShape.ArrowCursor)
        # Or the map tool would get the clicks.
        self.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        self.setToolTip(tr("Step through the slices. The arrow keys work too."))
        grid = QGridLayout(self)
        grid.setContentsMargins(8, 4, 8, 4)
        grid.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self.sliders = [QSlider(Qt.Orientation.Horizontal) for _ in range(2)]
        self.labels = [QLabel() for _ in self.sliders]
        for row, (slider, label) in enumerate(zip(self.sliders, self.labels)):
            slider.setFixedWidth(180)
            slider.setPageStep(1)
            slider.valueChanged.connect(self._step)
            label.setTextFormat(Qt.TextFormat.PlainText)
            grid.addWidget(slider, row, 0)
            grid.addWidget(label, row, 1)
        canvas.installEventFilter(self)
        self._signals = [
            canvas.mapCanvasRefreshed,
            canvas.layersChanged,
            self._view.currentLayerChanged,
        ]
        for signal in self._signals:
            signal.connect(self._follow)
        self._follow()

    def remove(self) -> None:
        """Take it off the canvas."""
        for signal in self._signals:
            signal.disconnect(self._follow)
        self.parentWidget().removeEventFilter(self)
        sip.delete(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._settle()
        return False

    def _settle(self) -> None:
        """Move to the bottom of the canvas, since QGIS's messages cover the top."""
        self.move(8, self.parentWidget().height() - self.sizeHint().height() - 8)

    def _slices(self) -> list[tuple[Any, Bands]]:
        """Return the nodes of the leading layer and of those with its levels, such as its error."""
        nodes = QgsProject.instance().layerTreeRoot().findLayers()
        found = [
            (node, bands)
            for node in nodes
            if (bands := Bands.of(node.layer())) and bands.axes and shown_band(node.layer())
        ]
        current = self._view.currentLayer()
        found.sort(key=lambda each: (not each[0].isVisible(), each[0].layer() is not current))
        if not found or not found[0][0].isVisible():
            return []
        return [each for each in found if each[1].axes == found[0][1].axes]

    def _follow(self, *_: Any) -> None:
        slices = self._slices()
        wanted = [False] * len(self.sliders)
        for node, bands in slices[:1]:
            position = bands.position(shown_band(node.layer()) or 1)
            is_played = bool(band_periods(node.layer()))
            for row, (axis, slider) in enumerate(zip(bands.axes, self.sliders)):
                wanted[row] = len(axis.labels) > 1 and not (axis.is_time and is_played)
                slider.blockSignals(True)
                slider.setRange(0, len(axis.labels) - 1)
                slider.setValue(position[row])
                slider.blockSignals(False)
                self.labels[row].setText(axis.labels[position[row]])
        for slider, label, is_wanted in zip(self.sliders, self.labels, wanted):
            slider.setVisible(is_wanted)
            label.setVisible(is_wanted)
        self.setVisible(any(wanted))
        self._settle()

    def _step(self) -> None:
        position = [each.value() for each in self.sliders]
        for node, bands in self._slices():
            layer = node.layer()
            show_band(layer, bands.band(position))
            if periods := band_periods(layer):
                # The temporal controller is to play this depth.
                layer.temporalProperties().setFixedRangePerBand(
                    {
                        bands.band([bands.position(band)[0], *position[1:]]): period
                        for band, period in periods.items()
                    }
                )
            label_node(node)
            layer.triggerRepaint()
        QgsProject.instance().setDirty(True)
        self._follow()
