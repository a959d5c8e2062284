"""Several fields as mixtures of independent ones: the linear model of coregionalisation."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..covariance.extended import ExtendedKernel
from ..model.model import Component
from ..space.columns import Columns
from ..space.geometry import Geometry
from ..support.arrays import Array
from ..support.lapack import product


class FieldsKernel(ExtendedKernel):
    def __init__(
        self, components: Sequence[Component], geometry: Geometry, columns: Columns
    ) -> None:
        super().__init__(components, geometry, columns)
        signal = math.hypot(*(part.signal for part in components))
        spreads = [np.array([part.signal, *part.other_signals]) / signal for part in components]
        self._matrices = [
            np.outer(each, each) * np.array(part.correlations)
            for each, part in zip(spreads, components)
        ]
        self._variances = np.square(spreads).sum(axis=0)

    def gains(self, points: Array) -> Array:
        return np.sqrt(np.square(self.columns.weights(points)) @ self._variances)

    def _loads(self, points: Array) -> Array:
        return self.columns.weights(points) / self.gains(points)[:, None]

    def _component(self, index: int, first: Array, second: Array, single: bool) -> Array:
        term = self._correlation(index, first, second, single)
        mixed = self._loads(first) @ self._matrices[index]
        term *= product(mixed.astype(term.dtype), self._loads(second).T.astype(term.dtype))
        return term

    def variance(self, points: Array) -> Array:
        loads = self._loads(points)
        return super().variance(points) * (loads @ sum(self._matrices) * loads).sum(axis=1)
