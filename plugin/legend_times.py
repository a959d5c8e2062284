"""What a raster's legend calls its band. By itself, QGIS names the first, even as time is played."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsDateTimeRange, QgsLayerTreeModel

from ..processing.layers.output.animation import band_periods
from ..processing.layers.output.bands import Bands, label_node, shown_band
from ..processing.parameters.definitions import tr


def show_times(model: QgsLayerTreeModel, frame: QgsDateTimeRange | None) -> None:
    """Label each of our rasters with what it shows, in the frame if it is animated."""
    for node in model.rootGroup().findLayers():
        layer = node.layer()
        label = None
        if frame is not None and band_periods(layer) and shown_band(layer):
            band = layer.temporalProperties().bandForTemporalRange(layer, frame)
            bands = Bands.of(layer)
            if band < 1:
                label = tr("No map at this time")
            else:
                label = bands.labels[band - 1] if bands else layer.bandName(band)
        label_node(node, label)


class LegendTimes:
    """Keeps the legend in step with the canvas, until it is removed."""

    def __init__(self, iface: Any) -> None:
        self._canvas = iface.mapCanvas()
        self._view = iface.layerTreeView()
        self._canvas.mapCanvasRefreshed.connect(self._update)

    def remove(self) -> None:
        """Stop following the canvas."""
        self._canvas.mapCanvasRefreshed.disconnect(self._update)

    def _update(self) -> None:
        settings = self._canvas.mapSettings()
        frame = settings.temporalRange() if settings.isTemporal() else None
        show_times(self._view.layerTreeModel(), frame)
