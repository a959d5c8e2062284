"""The parts of a raster between breaks, as polygons with smooth and shared edges."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsFeature, QgsGeometry, QgsWkbTypes

from ...engine.support import Array, Monitor
from ..gdal_failures import failures_raised
from ..output.rows import NewRows
from .contour_lines import memory_layer, write_in_steps
from .raster_input import RasterInput


def class_polygons(
    raster: RasterInput, edges: Sequence[float], monitor: Monitor
) -> list[QgsGeometry]:
    """Return a multipolygon for each class. The first and last `edges` hold all the values."""
    width = edges[-1] - edges[0] or 1.0
    levels = np.array([-1, *((each - edges[0]) / width for each in edges[1:-1]), 2])
    store, layer = memory_layer(ogr.wkbMultiPolygon, "low", "high")
    options = ["POLYGONIZE=YES", "NODATA=nan", "ELEV_FIELD_MIN=0", "ELEV_FIELD_MAX=1"]
    options.append("FIXED_LEVELS=" + ",".join(map(repr, levels.tolist())))
    with TemporaryDirectory() as folder:
        write_in_steps(path := Path(folder) / "steps.tif", raster, 1, edges[0], width, monitor)
        try:
            with failures_raised():
                steps = gdal.Open(str(path))
                gdal.ContourGenerateEx(
                    steps.GetRasterBand(1), layer, options, lambda *_: not monitor.is_cancelled()
                )
        except RuntimeError as error:
            raise OSError(str(error)) from error
        finally:
            steps = None  # Windows cannot delete an open file
            monitor.check()
    found = [QgsGeometry() for _ in edges[1:]]
    for feature in layer:
        # Versions of GDAL differ in the lower level that they give the first class.
        index = np.clip(np.searchsorted(levels, feature["high"] - 1e-12) - 1, 0, len(found) - 1)
        if not feature.GetGeometryRef().IsEmpty():
            found[index] = _valid(feature.GetGeometryRef())
    del layer, store
    return found


def _valid(shape: Any) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(bytes(shape.ExportToWkb()))
    geometry = geometry.makeValid()
    geometry.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
    geometry.convertToMultiType()
    return geometry if geometry.area() > 0 else QgsGeometry()


class PolygonRows(NewRows):
    needs_positions = False

    def __init__(
        self, columns: Mapping[str, Array], polygons: Sequence[QgsGeometry], crs: Any
    ) -> None:
        super().__init__(columns)
        self._polygons = polygons
        self.crs = crs
        self.wkb_type = QgsWkbTypes.Type.MultiPolygon

    def features(self, monitor: Monitor) -> Iterator[QgsFeature]:
        for feature, polygon in zip(super().features(monitor), self._polygons):
            feature.setGeometry(polygon)
            yield feature
