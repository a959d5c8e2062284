"""Points, lines and polygons as an operator: each row the average over its ground."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...layers.spatial.frame import Frame
from ...layers.tables.points import Points
from ..support.arrays import Array
from ..support.monitor import Monitor
from .operators import Operator
from .quadrature import Shape


@dataclass(frozen=True)
class Supports:
    operator: Operator
    x: Array  # of each of the operator's points, in the layer's CRS
    y: Array


def supports_of(
    points: Points, frame: Frame, nodes_for: Callable[[Shape], int], monitor: Monitor
) -> Supports:
    if not points.shapes:
        return Supports(Operator(frame.place(points.x, points.y, points.crs)), points.x, points.y)
    items = []
    for item, place in enumerate(np.column_stack([points.x, points.y])):
        monitor.check()
        shape = points.shapes.get(item)
        if shape is None:
            items.append((place[None], np.ones(1), np.zeros((1, 2)), np.zeros(1)))
        else:
            nodes, measures, directions = shape.nodes(nodes_for(shape))
            items.append(
                (
                    nodes,
                    measures,
                    directions,
                    np.full(len(nodes), np.ptp(shape.vertices, axis=0).max()),
                )
            )
    nodes, measures, directions, sizes = (np.concatenate(each) for each in zip(*items))
    counts = [len(each[0]) for each in items]

    def placed(offsets: Array) -> Array:
        return frame.place(nodes[:, 0] + offsets[:, 0], nodes[:, 1] + offsets[:, 1], points.crs)

    # Equal steps in the layer's coordinates are not equal on the ground.
    positions = placed(0 * nodes)
    east, north = (placed(1e-4 * sizes[:, None] * axis) - positions for axis in np.eye(2))
    along = np.linalg.norm(east * directions[:, :1] + north * directions[:, 1:], axis=1)
    squared = (east**2).sum(axis=1) * (north**2).sum(axis=1) - (east * north).sum(axis=1) ** 2
    ground = np.nan_to_num(np.where(directions.any(axis=1), along, np.sqrt(np.abs(squared))))
    weights = measures * np.maximum(ground, 1e-100)
    owner = np.repeat(np.arange(len(counts)), counts)
    weights /= np.bincount(owner, weights)[owner]
    return Supports(Operator.of(positions, weights, counts), nodes[:, 0], nodes[:, 1])
