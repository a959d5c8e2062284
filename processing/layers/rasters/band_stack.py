"""Linear interpolation between the bands of a raster, in time and in depth."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from ...engine.support import Array

# Of the step at that end. An outermost band serves so far beyond its own level.
_TOLERANCE = 0.1
# Of a step. A level so near a band's takes no weight, and so no no-data, from the next.
_ROUNDING = 1e-6


class BandStack:
    def __init__(self, levels: Mapping[str, Array], bands: Array) -> None:
        """`levels` has, for each axis, the level of each of the `bands`. Every combination is there."""
        self.levels = {axis: np.unique(each) for axis, each in levels.items()}
        self._bands = np.zeros([len(each) for each in self.levels.values()], dtype=int)
        self._bands[tuple(np.searchsorted(self.levels[a], levels[a]) for a in levels)] = bands

    def covers(self, axis: str, values: Array) -> Array:
        levels = self.levels[axis]
        first, last = np.diff(levels)[[0, -1]]
        low, high = levels[0] - _TOLERANCE * first, levels[-1] + _TOLERANCE * last
        # An ocean model's top level lies in the middle of a layer that reaches the surface.
        if axis == "depth" and 0 < levels[0] <= first / 2:
            low = min(low, 0)
        if axis == "depth" and 0 < -levels[-1] <= last / 2:
            high = max(high, 0)
        return (values >= low) & (values <= high)

    def shares(self, wanted: Mapping[str, Array]) -> Iterator[tuple[int, Array, Array]]:
        """Yield a band, the items that draw on it, and its weights. Those outside draw on none."""
        sides = []
        for axis, levels in self.levels.items():
            covered = self.covers(axis, wanted[axis])
            place = np.interp(np.nan_to_num(wanted[axis]), levels, np.arange(len(levels)))
            place = np.where(np.abs(place - np.round(place)) < _ROUNDING, np.round(place), place)
            below = np.minimum(place.astype(int), len(levels) - 2)
            share = place - below
            sides.append([(below, (1 - share) * covered), (below + 1, share * covered)])
        for corner in product(*sides):
            indexes, factors = zip(*corner)
            bands = self._bands[indexes]
            weights = np.prod(factors, axis=0)
            items = np.flatnonzero(weights)
            items = items[np.argsort(bands[items], kind="stable")]
            for group in np.split(items, np.flatnonzero(np.diff(bands[items])) + 1):
                if len(group):
                    yield int(bands[group[0]]), group, weights[group]
