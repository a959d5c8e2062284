"""Which points lie inside the mask's polygons.

Cells are tested in the polygons' own CRS. Burning reprojected polygons into the raster would go
wrong across 180° and around the poles.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...engine.space import Shape
from ...engine.support import Array, InterpolationError, Monitor
from ..tables.table import Table
from .reprojection import Crs, Reprojector

_CROSSINGS_AT_ONCE = 1_000_000


class Mask:
    def __init__(self, shapes: Sequence[Shape], crs: Crs) -> None:
        self.crs = crs
        polygons = (polygon for shape in shapes for polygon in shape.parts)
        self._edges = np.concatenate(
            [
                _edges(ring, number > 0)
                for polygon in polygons
                for number, ring in enumerate(polygon)
            ]
        )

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
        """The vertices, and more points along long edges, which bend in other projections."""
        start, end = self._edges[:, :2], self._edges[:, 2:]
        lengths = np.abs(end - start).max(axis=1)
        long = lengths > np.ptp(start, axis=0).max() / 100
        steps = np.linspace(0, 1, 101)[:, None, None]
        along = (start[long] + steps * (end - start)[long]).reshape(-1, 2)
        x, y = np.concatenate([start, along]).T
        return x, y

    def contains(
        self, x: Array, y: Array, crs: Crs, reproject: Reprojector, monitor: Monitor
    ) -> Array:
        x, y = reproject(x, y, crs, self.crs)
        located = np.isfinite(x + y)
        x, y = x[located], y[located]
        if self.crs.isGeographic():
            west = self._edges[:, 0].min()
            x = x - 360 * np.floor((x - west) / 360)
        inside = np.zeros(len(located), dtype=bool)
        if located.any():
            inside[located] = self._winding(x, y, monitor) != 0
        return inside

    def _winding(self, x: Array, y: Array, monitor: Monitor) -> Array:
        """The signed count of edges that pass west of each point."""
        order = np.argsort(y, kind="stable")
        x, y = x[order], y[order]
        x0, y0, x1, y1 = self._edges.T
        first, last = np.searchsorted(y, [np.minimum(y0, y1), np.maximum(y0, y1)])
        sign = np.sign(y0 - y1)
        west_of_all = np.maximum(x0, x1) < x.min()
        steps = np.bincount(first, sign * west_of_all, len(x) + 1)
        winding = np.cumsum(steps - np.bincount(last, sign * west_of_all, len(x) + 1))[:-1]
        among = np.flatnonzero(~west_of_all & (np.minimum(x0, x1) <= x.max()) & (last > first))
        batch = np.cumsum((last - first)[among]) // _CROSSINGS_AT_ONCE
        for edges in np.split(among, np.flatnonzero(np.diff(batch)) + 1):
            monitor.check()
            counts = (last - first)[edges]
            edge = np.repeat(edges, counts)
            point = (
                first[edge] + np.arange(len(edge)) - np.repeat(np.cumsum(counts) - counts, counts)
            )
            crossing = x0[edge] + (y[point] - y0[edge]) * (x1[edge] - x0[edge]) / (
                y1[edge] - y0[edge]
            )
            winding = winding + np.bincount(point, sign[edge] * (crossing <= x[point]), len(x))
        result = np.empty(len(x))
        result[order] = winding
        return result


def _edges(ring: Array, is_hole: bool) -> Array:
    """Rows x0, y0, x1, y1: anticlockwise around a shell, clockwise around a hole."""
    x, y = (ring - ring[0]).T
    if (x[:-1] @ y[1:] < x[1:] @ y[:-1]) != is_hole:
        ring = ring[::-1]
    return np.column_stack([ring, np.roll(ring, -1, axis=0)])
