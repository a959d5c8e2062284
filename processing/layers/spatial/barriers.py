"""A layer of polygons or lines as barriers to correlation."""

from __future__ import annotations

import numpy as np

from ...engine.space import Barriers
from ...engine.support import Array, InterpolationError, Monitor
from ..tables.table import Table
from .frame import Frame
from .mask import Mask
from .reprojection import Crs


def read_barriers(table: Table, frame: Frame, observed_crs: Crs, monitor: Monitor) -> Barriers:
    shapes = table.shapes(monitor.quiet())
    if not shapes:
        raise InterpolationError(
            "BARRIERS holds no polygons or lines. Choose such a layer, and check its selection and filter."
        )
    if table.crs.isValid() != observed_crs.isValid():
        monitor.warn(
            "Only one of INPUT and BARRIERS has a CRS, so they are taken to share their coordinates."
        )
    crs = table.crs if table.crs.isValid() else observed_crs
    areas = [shape for shape in shapes if shape.is_area]
    land = Mask(areas, crs) if areas else None

    def contains(points: Array) -> Array:
        if land is None:
            return np.zeros(len(points), dtype=bool)
        return land.contains(*frame.locate(points), frame.crs, frame.reproject, monitor)

    def place(vertices: Array) -> Array:
        return frame.place(vertices[:, 0], vertices[:, 1], crs)

    return Barriers(
        [path for shape in shapes for part in shape.parts for path in part], place, contains
    )
