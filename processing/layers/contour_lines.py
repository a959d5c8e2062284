"""A raster's contours, as rows of lines."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

from osgeo import gdal, ogr
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsWkbTypes

from ..engine.monitor import Monitor
from .gdal_failures import failures_raised
from .reprojection import Crs
from .rows import new_field


class ContourRows:
    needs_positions = True

    def __init__(
        self, band: Any, levels: Sequence[float], step: float, crs: Crs, monitor: Monitor
    ) -> None:
        self.crs, self.wkb_type, self.fields = crs, QgsWkbTypes.Type.LineString, QgsFields()
        self.fields.append(new_field("oi_value", "Double"))
        self._levels = levels
        self._store = (
            ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")
        ).CreateDataSource("")
        self._lines = self._store.CreateLayer("contours", geom_type=ogr.wkbLineString)
        self._lines.CreateField(ogr.FieldDefn("level", ogr.OFTReal))

        def report(fraction: float, *_: Any) -> bool:
            monitor.on_progress(fraction)
            return not monitor.is_cancelled()

        try:
            with failures_raised():
                if levels:
                    counted = _in_steps(band, levels[0], step)
                    gdal.ContourGenerate(
                        counted.GetRasterBand(1), 0, 0, list(map(float, range(len(levels)))),
                        True, math.nan, self._lines, -1, 0, report,
                    )  # fmt: skip
        except RuntimeError as error:
            raise OSError(str(error)) from error
        finally:
            monitor.check()

    def features(self, monitor: Monitor) -> Iterator[QgsFeature]:
        for line in self._lines:
            monitor.check()
            feature, geometry = QgsFeature(self.fields), QgsGeometry()
            geometry.fromWkb(bytes(line.GetGeometryRef().ExportToWkb()))
            feature.setGeometry(geometry)
            feature.setAttributes([self._levels[round(line["level"])]])
            yield feature


def _in_steps(band: Any, first: float, step: float) -> Any:
    """A view of the band. GDAL's contours have a fixed tolerance, which would swamp small values."""
    scale, offset = band.GetScale() or 1.0, band.GetOffset() or 0.0
    stored = [repr((value - offset) / scale) for value in (first, first + step)]
    options = ["-of", "VRT", "-ot", "Float64", "-b", str(band.GetBand()), "-a_nodata", "nan"]
    return gdal.Translate("", band.GetDataset(), options=[*options, "-scale", *stored, "0", "1"])
