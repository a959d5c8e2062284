"""Smooth, round weights about some centres, each of which ends at its own radius."""

from __future__ import annotations

import numpy as np

from ..support import Array, members_of
from .distances import neighbour_tree


def bump(distances: Array, radii: Array) -> Array:
    """Return the triweight kernel: one at the centre, and zero from the radius on.

    It has two continuous derivatives, so no sum of bumps shows a crease.
    """
    remaining = np.maximum(1 - np.square(distances / np.maximum(radii, 1e-100)), 0)
    return remaining * remaining * remaining


class Bumps:
    """Sums of bumps at any points."""

    def __init__(self, centres: Array, radii: Array) -> None:
        self._radii = np.maximum(radii, 1e-100)
        # Centres of like radius are searched together, so that few needless pairs are found.
        sizes = np.unique(np.floor(2 * np.log2(self._radii)), return_inverse=True)[1]
        self._groups = [(rows, neighbour_tree(centres[rows])) for rows in members_of(sizes)]

    def sums(self, points: Array, heights: Array) -> Array:
        """Return, for each row of `heights` (one for each centre), the sum of the bumps at the points."""
        found = np.zeros((len(heights), len(points)))
        tree = neighbour_tree(points)
        for rows, centres in self._groups:
            reach = self._radii[rows].max()
            pairs = tree.sparse_distance_matrix(centres, reach, output_type="ndarray")
            near = rows[pairs["j"]]
            weights = bump(pairs["v"], self._radii[near])
            for total, row in zip(found, heights):
                total += np.bincount(pairs["i"], weights * row[near], len(points))
        return found
