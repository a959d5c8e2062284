"""QGIS geometries as arrays."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...engine.space import Shape
from ...engine.support import InterpolationError


def shape_of(geometry: QgsGeometry, parameter: str) -> Shape:
    """Return the vertices of a line or a polygon, single or multiple."""
    kinds = QgsWkbTypes.GeometryType
    if geometry.type() not in (kinds.LineGeometry, kinds.PolygonGeometry):
        raise InterpolationError(
            f"{parameter} holds a collection of mixed geometries. Split it with Multipart to singleparts."
        )
    geometry = QgsGeometry(geometry)
    geometry.convertToStraightSegment()
    geometry.convertToMultiType()
    is_area = geometry.type() == kinds.PolygonGeometry
    parts = (
        geometry.asMultiPolygon() if is_area else [[path] for path in geometry.asMultiPolyline()]
    )
    arrays = [[np.array([(p.x(), p.y()) for p in path]) for path in part if path] for part in parts]
    return Shape([part for part in arrays if part], is_area)
