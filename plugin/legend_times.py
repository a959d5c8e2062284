"""The time in the legend of an animated raster. By itself, QGIS goes on naming the first band."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsDateTimeRange, QgsLayerTreeModel, QgsSimpleLegendNode

from ..processing.layers.output.animation import band_periods
from ..processing.layers.tables.times import time_text
from ..processing.parameters.definitions import tr

_MILLISECONDS_PER_HOUR = 3.6e6


def show_times(model: QgsLayerTreeModel, frame: QgsDateTimeRange | None) -> None:
    """Label each animated raster with the band that it shows in the frame, and that band's time."""
    for node in model.rootGroup().findLayers():
        layer, periods = node.layer(), band_periods(node.layer())
        if not periods or layer.renderer() is None:
            continue
        bands, labels = layer.renderer().usesBands(), model.layerLegendNodes(node)
        if len(bands) != 1 or not labels or not isinstance(labels[0], QgsSimpleLegendNode):
            continue
        times = layer.temporalProperties()
        band = bands[0] if frame is None else times.bandForTemporalRange(layer, frame)
        labels[0].setUserLabel(_label(layer, band, periods))
        labels[0].dataChanged.emit()


def _label(layer: Any, band: int, periods: dict[int, QgsDateTimeRange]) -> str:
    if band < 1:
        return tr("No map at this time")
    name = str(layer.dataProvider().displayBandName(band))
    if band not in periods:
        return name
    time = time_text(periods[band].begin().toMSecsSinceEpoch() / _MILLISECONDS_PER_HOUR)
    # A NetCDF band's own name counts the hours since 1970.
    return name if time in name else f"{name.partition(':')[0]}: {time}"


class LegendTimes:
    """Keeps the legend in step with the canvas, until it is removed."""

    def __init__(self, iface: Any) -> None:
        self._canvas, self._view = iface.mapCanvas(), iface.layerTreeView()
        self._canvas.mapCanvasRefreshed.connect(self._update)

    def remove(self) -> None:
        """Stop following the canvas."""
        self._canvas.mapCanvasRefreshed.disconnect(self._update)

    def _update(self) -> None:
        settings = self._canvas.mapSettings()
        frame = settings.temporalRange() if settings.isTemporal() else None
        show_times(self._view.layerTreeModel(), frame)
