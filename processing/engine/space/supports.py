"""Points, lines and polygons as an operator: each row is the average over its ground."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable

import numpy as np

from ..support import Array, Monitor
from .geometry import spanned_areas
from .operators import Operator
from .quadrature import Shape

# From x and y, in a layer's own coordinates, to positions in the geometry.
Placing = Callable[[Array, Array], Array]
# Quadrature points for all observed averages together, and the least and most for each.
_NODE_BUDGET, _LEAST_NODES, _MOST_NODES = 8000, 9, 400
MOST_AVERAGES = 3000


def observed_nodes(shapes: Mapping[int, Shape]) -> Callable[[Shape], int]:
    """Return how many points each observed average gets, since all pairs of them are summed."""
    nodes = int(np.clip(_NODE_BUDGET // max(1, len(shapes)), _LEAST_NODES, _MOST_NODES))
    return lambda shape: nodes if shape.is_area else min(nodes, 100)


def supports_of(
    x: Array,
    y: Array,
    shapes: Mapping[int, Shape],
    place: Placing,
    nodes_for: Callable[[Shape], int],
    monitor: Monitor,
) -> tuple[Operator, Array, Array]:
    """Return the operator, and the x and y of its points. Items without a shape are points."""
    if not shapes:
        return Operator(place(x, y)), x, y
    items = []
    for item, point in enumerate(np.column_stack([x, y])):
        monitor.check()
        if (shape := shapes.get(item)) is None:
            items.append((point[None], np.ones(1), np.zeros((1, 2)), np.zeros(1)))
        else:
            found = shape.nodes(nodes_for(shape))
            size = np.ptp(shape.vertices, axis=0).max()
            items.append((*found, np.full(len(found[0]), size)))
    nodes, measures, directions, sizes = (np.concatenate(each) for each in zip(*items))
    counts = [len(each[0]) for each in items]
    # Equal steps in the layer's coordinates are not equal on the ground.
    positions = place(*nodes.T)
    east, north = (
        place(*(nodes + 1e-4 * sizes[:, None] * axis).T) - positions for axis in np.eye(2)
    )
    along = np.linalg.norm(east * directions[:, :1] + north * directions[:, 1:], axis=1)
    ground = np.nan_to_num(np.where(directions.any(axis=1), along, spanned_areas(east, north)))
    weights = measures * np.maximum(ground, 1e-100)
    owner = np.repeat(np.arange(len(counts)), counts)
    weights /= np.bincount(owner, weights)[owner]
    return Operator.of(positions, weights, counts), nodes[:, 0], nodes[:, 1]
