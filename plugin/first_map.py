"""The sample in the project, and the parameters that make a good map of it."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis import core
from qgis.PyQt.QtCore import QTimer

from ..processing.parameters.definitions import tr

FOLDER = Path(__file__).parent / "sample"
_ALBERS = "EPSG:5070"
_LINEAR = 3
_MARK = "optimal_interpolation/sample"


class Sample:
    def __init__(self, iface: Any) -> None:
        self._project = project = core.QgsProject.instance()
        was_empty = project.count() == 0
        self._settle_the_datum()
        uri = f"{(FOLDER / 'stations.csv').as_uri()}?xField=lon&yField=lat&crs=EPSG:4326"
        self.elevation = self._load(
            "elevation",
            lambda: core.QgsRasterLayer(str(FOLDER / "elevation.tif"), tr("elevation")),
            None,
        )
        self.stations = self._load(
            "stations",
            lambda: core.QgsVectorLayer(uri, tr("stations, 18 March 1995"), "delimitedtext"),
            {"color": "black", "size": "0.7", "outline_style": "no"},
        )
        # On top, since maps arrive just beneath the stations.
        self.outline = self._load(
            "outline",
            lambda: core.QgsVectorLayer(str(FOLDER / "outline.geojson"), tr("United States")),
            {"style": "no", "outline_color": "#333333", "outline_width": "0.2"},
        )
        canvas = iface.mapCanvas()

        def frame() -> None:
            if was_empty:
                project.setCrs(core.QgsCoordinateReferenceSystem(_ALBERS))
            extent = canvas.mapSettings().layerExtentToOutputExtent(
                self.outline, self.outline.extent()
            )
            canvas.setExtent(extent)
            canvas.refresh()

        # After QGIS has given the project the CRS of its first layer.
        QTimer.singleShot(100, frame)

    def _load(self, key: str, create: Callable[[], Any], symbol: dict[str, str] | None) -> Any:
        """Return a sample layer, adding it to the project if need be. Without a symbol it is hidden."""
        for layer in self._project.mapLayers().values():
            if layer.customProperty(_MARK) == key:
                return layer
        layer = create()
        layer.setCustomProperty(_MARK, key)
        if symbol is not None:
            layer.renderer().setSymbol(type(layer.renderer().symbol()).createSimple(symbol))
        node = self._project.layerTreeRoot().insertLayer(0, self._project.addMapLayer(layer, False))
        node.setItemVisibilityChecked(symbol is not None)
        node.setExpanded(False)
        return layer

    def _settle_the_datum(self) -> None:
        """Choose a datum shift, or QGIS would ask the newcomer to pick among dozens of a metre or two."""
        context = self._project.transformContext()
        pair = [core.QgsCoordinateReferenceSystem(each) for each in ("EPSG:4326", _ALBERS)]
        if not context.hasTransform(*pair):
            best = next(
                each for each in core.QgsDatumTransform.operations(*pair) if each.isAvailable
            )
            context.addCoordinateOperation(*pair, best.proj)
            self._project.setTransformContext(context)

    def parameters(self) -> dict[str, Any]:
        return {
            "INPUT": self.stations,
            "FIELD": "temp_c",
            "COVARIATES": [self.elevation.id()],
            "COVARIATE_FIELDS": ["elev_m"],
            "TREND": _LINEAR,
            "REJECT": 5,
            "MASK": self.outline,
            "TARGET_CRS": core.QgsCoordinateReferenceSystem(_ALBERS),
        }
