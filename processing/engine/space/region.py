"""Which points lie inside some polygons, by the winding number."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..support import Array, Monitor
from .quadrature import Shape

_CROSSINGS_AT_ONCE = 1_000_000


class Region:
    """The union of polygons in a plane. They may overlap and have holes."""

    def __init__(self, shapes: Sequence[Shape]) -> None:
        polygons = (polygon for shape in shapes for polygon in shape.parts)
        self._edges = np.concatenate(
            [
                _edges(ring, is_hole=number > 0)
                for polygon in polygons
                for number, ring in enumerate(polygon)
            ]
        )

    @property
    def west(self) -> float:
        return float(self._edges[:, 0].min())

    def outline(self) -> tuple[Array, Array]:
        """Return x and y of the vertices, and of points along long edges, which bend when projected."""
        start, end = self._edges[:, :2], self._edges[:, 2:]
        lengths = np.abs(end - start).max(axis=1)
        long = lengths > np.ptp(start, axis=0).max() / 100
        steps = np.linspace(0, 1, 101)[:, None, None]
        along = (start[long] + steps * (end - start)[long]).reshape(-1, 2)
        x, y = np.concatenate([start, along]).T
        return x, y

    def contains(self, x: Array, y: Array, monitor: Monitor) -> Array:
        """Mark the points that lie inside. There must be at least one, and all must be finite."""
        return self._winding(x, y, monitor) != 0

    def _winding(self, x: Array, y: Array, monitor: Monitor) -> Array:
        """Return the signed count of edges that pass west of each point."""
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
            winding = winding + np.bincount(
                point, np.where(crossing <= x[point], sign[edge], 0), len(x)
            )
        result = np.empty(len(x))
        result[order] = winding
        return result


def _edges(ring: Array, is_hole: bool) -> Array:
    """Return rows x0, y0, x1, y1: anticlockwise around a shell, clockwise around a hole."""
    x, y = (ring - ring[0]).T
    if (x[:-1] @ y[1:] < x[1:] @ y[:-1]) != is_hole:
        ring = ring[::-1]
    return np.column_stack([ring, np.roll(ring, -1, axis=0)])
