"""Lines and polygons as weighted points, in their own coordinates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support import Array, ranks

_SUBDIVISION = 4
_LEAST_SCANLINES = 8


@dataclass(frozen=True)
class Shape:
    """A line's parts have one path each; a polygon's have a shell, then holes."""

    parts: list[list[Array]]
    is_area: bool

    @cached_property
    def vertices(self) -> Array:
        return np.concatenate([path for part in self.parts for path in part])

    @cached_property
    def area(self) -> float:
        """That of a polygon, without its holes, in its own coordinates."""
        areas = [[_ring_area(ring) for ring in part] for part in self.parts]
        return sum(max(rings[0] - sum(rings[1:]), 0.0) for rings in areas)

    @cached_property
    def _measures(self) -> Array:
        if not self.is_area:
            return np.array([np.hypot(*np.diff(part[0], axis=0).T).sum() for part in self.parts])
        areas = [[_ring_area(ring) for ring in part] for part in self.parts]
        # A shell that crosses itself may cancel to nothing; its extent still sets a spacing.
        boxes = [1e-4 * np.ptp(part[0], axis=0).prod() for part in self.parts]
        return np.maximum([rings[0] - sum(rings[1:]) for rings in areas], boxes)

    def nodes(self, count: int) -> tuple[Array, Array, Array]:
        """About `count` points, their measures, and for a line its direction at each.

        The points of one part come in an order that keeps neighbours together.
        """
        total = self._measures.sum()
        if not total > 0:
            return self.vertices[:1], np.ones(1), np.array([[1.0, 0.0]])
        sample = _fill if self.is_area else _follow
        spacing = np.sqrt(total / count) if self.is_area else total / count
        found = [
            sample(part, spacing) for part, size in zip(self.parts, self._measures) if size > 0
        ]
        points, measures, directions = (np.concatenate(each) for each in zip(*found))
        return points, measures, directions


def _ring_area(ring: Array) -> float:
    x, y = (ring - ring[0]).T
    return float(abs((x[:-1] * y[1:] - x[1:] * y[:-1]).sum()) / 2)


def _follow(part: list[Array], spacing: float) -> tuple[Array, Array, Array]:
    path = part[0]
    steps = np.diff(path, axis=0)
    lengths = np.hypot(*steps.T)
    along = np.append(0, np.cumsum(lengths))
    count = max(1, round(along[-1] / spacing))
    middles = (np.arange(count) + 0.5) * along[-1] / count
    segment = np.searchsorted(along, middles) - 1
    directions = steps[segment] / lengths[segment, None]
    points = path[segment] + directions * (middles - along[segment])[:, None]
    return points, np.full(count, along[-1] / count), directions


def _fill(rings: list[Array], spacing: float) -> tuple[Array, Array, Array]:
    """The centroid and area of the polygon in each square of a lattice, from fine scanlines."""
    low = rings[0].min(axis=0)
    size = np.ptp(rings[0], axis=0)
    cells = np.maximum(np.round(size / spacing), 1).astype(int)
    lines = int(cells[1]) * max(_SUBDIVISION, -(-_LEAST_SCANLINES // int(cells[1])))
    height, width = size[1] / lines, size[0] / cells[0]
    start = np.concatenate(rings) - low
    end = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings]) - low
    first, last = (
        np.ceil(each(start[:, 1], end[:, 1]) / height - 0.5).astype(int)
        for each in (np.minimum, np.maximum)
    )
    edge, place = ranks(last - first)
    line = first[edge] + place
    (x0, y0), (x1, y1) = start[edge].T, end[edge].T
    crossings = x0 + ((line + 0.5) * height - y0) * (x1 - x0) / (y1 - y0)
    order = np.lexsort((crossings, line))
    west = crossings[order][::2]
    east = crossings[order][1::2]
    line = line[order][::2]
    # Each stretch inside the polygon, cut at the lattice's columns.
    columns = [np.clip((each / width).astype(int), 0, cells[0] - 1) for each in (west, east)]
    stretch, place = ranks(columns[1] - columns[0] + 1)
    column = columns[0][stretch] + place
    line = line[stretch]
    west = np.maximum(west[stretch], column * width)
    east = np.minimum(east[stretch], (column + 1) * width)
    row = np.clip(line * cells[1] // lines, 0, cells[1] - 1)
    # numpy 1 on Windows would count in 32 bits.
    row, column = row.astype(np.int64), column.astype(np.int64)
    codes = sum(
        ((column >> bit & 1) << 2 * bit) | ((row >> bit & 1) << 2 * bit + 1) for bit in range(20)
    )
    cell = np.unique(codes, return_inverse=True)[1]
    areas = np.maximum(east - west, 0) * height
    measures = np.bincount(cell, areas)
    moments = np.column_stack(
        [np.bincount(cell, areas * each) for each in ((west + east) / 2, (line + 0.5) * height)]
    )
    filled = measures > 0
    if not filled.any():
        return rings[0][:1], np.full(1, 1e-9 * spacing**2), np.zeros((1, 2))
    return (
        low + moments[filled] / measures[filled, None],
        measures[filled],
        np.zeros((filled.sum(), 2)),
    )
