"""A raster's contours, as rows of lines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from osgeo import gdal, ogr
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsWkbTypes

from ..engine.monitor import Monitor
from .gdal_failures import failures_raised
from .reprojection import Crs
from .vector_output import new_field


class ContourRows:
    def __init__(self, band: Any, levels: Sequence[float], crs: Crs, monitor: Monitor) -> None:
        self.crs, self.wkb_type, self.fields = crs, QgsWkbTypes.Type.LineString, QgsFields()
        self.fields.append(new_field("oi_value", "Double"))
        scale, offset = band.GetScale() or 1.0, band.GetOffset() or 0.0
        self._levels = {(level - offset) / scale: level for level in levels}
        self._store = (
            ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")
        ).CreateDataSource("")
        self._lines = self._store.CreateLayer("contours", geom_type=ogr.wkbLineString)
        self._lines.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
        nodata = band.GetNoDataValue()

        def report(fraction: float, *_: Any) -> bool:
            monitor.on_progress(fraction)
            return not monitor.is_cancelled()

        try:
            with failures_raised():
                if levels:
                    gdal.ContourGenerate(
                        band,
                        0,
                        0,
                        sorted(self._levels),
                        nodata is not None,
                        nodata or 0,
                        self._lines,
                        -1,
                        0,
                        report,
                    )
        except RuntimeError as error:
            raise OSError(str(error)) from error
        finally:
            monitor.check()

    def features(self, monitor: Monitor) -> Iterator[QgsFeature]:
        for line in self._lines:
            monitor.check()
            feature, geometry, stored = QgsFeature(self.fields), QgsGeometry(), line["level"]
            geometry.fromWkb(bytes(line.GetGeometryRef().ExportToWkb()))
            feature.setGeometry(geometry)
            feature.setAttributes(
                [self._levels[min(self._levels, key=lambda each: abs(each - stored))]]
            )
            yield feature
