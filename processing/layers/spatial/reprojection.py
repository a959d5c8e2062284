"""Arrays of coordinates from one CRS to another."""

from __future__ import annotations

import struct

import numpy as np
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import (
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
)

from ...engine.support import Array, InterpolationError

_LINE_HEADER = struct.Struct("<BII")
_POINTS_A_CALL = 100_000


def lonlat() -> Crs:
    return Crs("EPSG:4326")


def crs_name(crs: Crs) -> str:
    return str(crs.authid() or crs.description() or "a custom CRS") if crs.isValid() else "no CRS"


def crs_wkt(crs: Crs) -> str:
    return str(crs.toWkt(Crs.WktVariant.WKT_PREFERRED_GDAL)) if crs.isValid() else ""


def metres_per_unit(crs: Crs) -> float:
    """Return the metres in a unit of the CRS: along a meridian for degrees, and 1 without a CRS."""
    if not crs.isValid():
        return 1.0
    if crs.isGeographic():
        return 111_195.0
    reference = osr.SpatialReference()
    reference.ImportFromWkt(crs_wkt(crs))
    return float(reference.GetLinearUnits())


class Reprojector:
    """Moves coordinates between CRSs, with the datum transformations that the project has chosen."""

    def __init__(self, context: QgsCoordinateTransformContext) -> None:
        self.context = context

    def connects(self, source: Crs, target: Crs) -> bool:
        return bool(QgsCoordinateTransform(source, target, self.context).isValid())

    def __call__(self, x: Array, y: Array, source: Crs, target: Crs) -> tuple[Array, Array]:
        """Return x and y in `target`, NaN where there are none. If a CRS is invalid, nothing moves."""
        if not source.isValid() or not target.isValid() or source == target:
            return x, y
        transform = QgsCoordinateTransform(source, target, self.context)
        if not transform.isValid():
            raise InterpolationError(
                f"There is no transformation from {crs_name(source)} to {crs_name(target)}. "
                "Check the CRS of each layer, or bring them into one CRS first."
            )
        points = np.column_stack([x, y]).astype("<f8")
        finite = np.flatnonzero(np.isfinite(x + y))
        for start in range(0, len(finite), _POINTS_A_CALL):
            rows = finite[start : start + _POINTS_A_CALL]
            points[rows] = _transform(points[rows], transform)
        points[~np.isfinite(points[:, 0] + points[:, 1])] = np.nan
        return points[:, 0], points[:, 1]


def _transform(points: Array, transform: QgsCoordinateTransform) -> Array:
    # As the vertices of one line, the points cross into C++ in a single call.
    line = QgsGeometry()
    line.fromWkb(_LINE_HEADER.pack(1, 2, len(points)) + points.tobytes())
    try:
        line.transform(transform)
    except QgsCsException:
        if len(points) == 1:
            return np.full((1, 2), np.nan)
        return np.concatenate([_transform(half, transform) for half in np.array_split(points, 2)])
    return np.frombuffer(bytes(line.asWkb()), "<f8", offset=_LINE_HEADER.size).reshape(-1, 2)
