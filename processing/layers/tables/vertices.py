"""Lines as the points at their vertices."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .points import Points


def at_vertices(points: Points, chosen: Collection[int]) -> Points:
    """Return the points, with each of the `chosen` shapes replaced by its distinct vertices."""
    parts = list(np.column_stack([points.x, points.y])[:, None])
    for item in chosen:
        # A closed line ends where it began, and the parts of one line may meet.
        vertices = points.shapes[item].vertices
        parts[item] = vertices[np.sort(np.unique(vertices, axis=0, return_index=True)[1])]
    counts = np.array([len(part) for part in parts])
    starts = np.cumsum(counts) - counts
    x, y = np.concatenate(parts).T
    shapes = {int(starts[item]): each for item, each in points.shapes.items() if item not in chosen}
    return replace(points, rows=np.repeat(points.rows, counts), x=x, y=y, shapes=shapes)
