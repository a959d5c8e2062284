"""Rows that come in bundles: the depths of a cast, or the visits to a station."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..space import neighbour_tree, span
from ..support import Array, linked, members_of, ranks

_LEAST_BUNDLES = 8
# A ship drifts during a cast. Positions that touch on a lattice this much finer than the survey are
# one bundle, unless they chain into a track over this many of its cells long.
_DRIFT_CELLS, _LONGEST_DRIFT = 500, 12


def place_numbers(positions: Array) -> Array:
    """Return an integer for each row of `positions`, shape (rows,), equal where the rows are equal."""
    order = np.lexsort(positions.T)
    is_new = np.append(False, np.diff(positions[order], axis=0).any(axis=1))
    numbers = np.empty(len(positions), dtype=int)
    numbers[order] = np.cumsum(is_new)
    return numbers


@dataclass(frozen=True)
class Bundles:
    """The rows grouped by cast or station (a bundle), and across those by time and depth (a layer).

    A layer has at most one row of each bundle. Its rows are therefore scattered in space, and none
    is predicted from another of its own cast.
    """

    numbers: Array  # of each row
    layers: Array  # of each row, in the order of their levels
    levels: Mapping[str, int]  # how many a typical bundle has, along each axis that it spans

    @classmethod
    def find(cls, positions: Array, axes: Mapping[str, Array]) -> Bundles | None:
        """Return None for rows that are scattered, or are at too few places."""
        numbers = place_numbers(positions)
        if 2 * numbers.max() > len(numbers):
            numbers = _with_drift(positions, numbers)
        levels: dict[str, int] = {}
        bins: list[Array] = []
        for axis, along in axes.items():
            first = np.unique(place_numbers(np.column_stack([numbers, along])), return_index=True)[
                1
            ]
            if (count := int(np.median(np.bincount(numbers[first])[numbers]))) > 1:
                centres = np.unique(np.quantile(along, (np.arange(count) + 0.5) / count))
                levels[axis] = count
                bins.insert(0, np.searchsorted((centres[1:] + centres[:-1]) / 2, along))
        if not levels or numbers.max() + 1 < _LEAST_BUNDLES:
            return None
        # A bundle's further rows at one level go to further layers.
        cells = place_numbers(np.column_stack([numbers, *bins]))
        turns = np.empty_like(numbers)
        turns[np.lexsort((*axes.values(), cells))] = ranks(np.bincount(cells))[1]
        return cls(numbers, place_numbers(np.column_stack([turns, *bins])), levels)

    def take(self, rows: Array) -> Bundles:
        return replace(self, numbers=self.numbers[rows], layers=self.layers[rows])

    @property
    def count(self) -> int:
        return len(np.unique(self.numbers))

    def full_layers(self) -> list[Array]:
        """Return the rows of each layer that has at least half as many as the fullest."""
        layers = members_of(self.layers)
        most = max(map(len, layers))
        return [each for each in layers if 2 * len(each) >= most]


def _with_drift(positions: Array, numbers: Array) -> Array:
    cells = np.floor((positions - positions.min(axis=0)) * _DRIFT_CELLS / (span(positions) or 1.0))
    cell = place_numbers(cells)
    cells = cells[np.unique(cell, return_index=True)[1]]
    pairs = neighbour_tree(cells).query_pairs(1.8, output_type="ndarray")
    cluster = linked(len(cells), *pairs.T)
    are_casts = (
        3 * (cluster.max() + 1) < numbers.max() and np.bincount(cluster).max() <= _LONGEST_DRIFT
    )
    return cluster[cell] if are_casts else numbers
