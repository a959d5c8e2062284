"""Which points lie inside the mask's polygons.

Cells are tested in the polygons' own CRS. Burning reprojected polygons into the raster would go
wrong across 180° and around the poles.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...engine.space import Region, Shape
from ...engine.support import Array, InterpolationError, Monitor
from ..tables.table import Table
from .reprojection import Crs, Reprojector


class Mask:
    def __init__(self, shapes: Sequence[Shape], crs: Crs) -> None:
        self.crs = crs
        self._region = Region(shapes)

    @classmethod
    def read(cls, table: Table, monitor: Monitor) -> Mask:
        areas = [shape for shape in table.shapes(monitor) if shape.is_area]
        if not areas:
            raise InterpolationError(
                f"{table.parameter} holds no polygons. Choose a polygon layer, and check its "
                "selection and filter."
            )
        return cls(areas, table.crs)

    def outline(self) -> tuple[Array, Array]:
        return self._region.outline()

    def contains(
        self, x: Array, y: Array, crs: Crs, reproject: Reprojector, monitor: Monitor
    ) -> Array:
        x, y = reproject(x, y, crs, self.crs)
        located = np.isfinite(x + y)
        x, y = x[located], y[located]
        if self.crs.isGeographic():
            x = x - 360 * np.floor((x - self._region.west) / 360)
        inside = np.zeros(len(located), dtype=bool)
        if located.any():
            inside[located] = self._region.contains(x, y, monitor)
        return inside
