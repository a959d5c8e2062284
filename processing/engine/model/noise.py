"""Measurement errors that are shared within a group, or between neighbours."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..covariance.families import FAMILIES
from ..space.distances import squared_distances
from ..support.arrays import Array


@dataclass(frozen=True)
class SharedNoise:
    """Two errors correlate by `share`, times exp(−distance / length), if they are of one group."""

    share: float
    length: float | None
    groups: Array | None
    centres: Array

    def take(self, rows: Array | slice) -> SharedNoise:
        return replace(
            self,
            groups=None if self.groups is None else self.groups[rows],
            centres=self.centres[rows],
        )

    def covariance(self, variances: Array, rows: slice, columns: slice) -> Array:
        """Of the shared part of the errors."""
        spreads = np.sqrt(self.share * variances)
        matrix = np.outer(spreads[rows], spreads[columns])
        if self.groups is not None:
            matrix *= self.groups[rows, None] == self.groups[columns]
        if self.length is not None:
            squared = squared_distances(self.centres[rows], self.centres[columns])
            matrix *= FAMILIES["exponential"].correlation(squared / self.length**2)
        return matrix
