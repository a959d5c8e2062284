"""scipy's distance routines, imported on first use so that the plugin loads without scipy."""

from __future__ import annotations

from typing import Any

from .arrays import Array


def squared_distances(first: Array, second: Array) -> Array:
    from scipy.spatial.distance import cdist

    return cdist(first, second, "sqeuclidean")


def neighbour_tree(points: Array) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(points, balanced_tree=False, compact_nodes=False)
