"""Vorticity and divergence, as the flow along and through a small ring."""

from __future__ import annotations

import numpy as np

from ..space.geometry import Geometry, Sphere, tangents
from ..space.operators import Operator
from ..support.arrays import Array
from .derivatives import choose_step, displaced
from .posterior import Analysis

_OUTWARD = np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]])


def ring(geometry: Geometry, centres: Array, step: float, along: bool) -> tuple[Array, Array]:
    """Four points around each centre, and at each the direction outward or anticlockwise."""
    points = displaced(geometry, centres, step * _OUTWARD).reshape(-1, centres.shape[1])
    directions = np.tile(_OUTWARD[:, ::-1] * [-1, 1] if along else _OUTWARD, (len(centres), 1))
    if isinstance(geometry, Sphere):
        # East and north turn between the centre and the ring.
        vectors = tangents(geometry, np.repeat(centres, 4, axis=0), directions)
        directions = np.column_stack(
            [(vectors * axis).sum(axis=1) for axis in Sphere.east_north(points)]
        )
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return points, directions


class Circulation:
    """Its rows have about unit variance, as the solvers expect; `unit` undoes that."""

    def __init__(self, along: bool, analysis: Analysis, step: float | None) -> None:
        self.along, self.analysis, model = along, analysis, analysis.model
        self._weight = 1.0
        self._variance: float | None = None
        site = analysis.solver.problem.operator.points[
            :1, : -len(analysis.observations.columns.quantities)
        ]

        def variances(trial: float) -> list[float]:
            self.step = trial
            rows = (self._rows(site, each) for each in (along, not along))
            return [float(abs(each.variance(analysis.kernel)[0])) for each in rows]

        self.step = choose_step(step, 1, analysis, lambda trial: sum(variances(trial)) ** 0.5)
        own, other = variances(self.step)
        shares = {part.divergent_share for part in model.components}
        # A pure flow has none of it; a ring would show only its own truncation.
        self.vanishes = shares == {float(along)}
        spread = np.sqrt(other if self.vanishes else own)
        self._weight, self.unit = 1 / spread, float(spread / (2 * self.step))
        turning = model.coupling == "independent" or any(
            part.minor_length for part in model.components
        )
        self._variance = None if turning and model.spherical else 1.0

    def at(self, centres: Array) -> Operator:
        """The centres have all their columns but the weights."""
        return self._rows(centres, self.along)

    def _rows(self, centres: Array, along: bool) -> Operator:
        columns = self.analysis.observations.columns
        size = centres.shape[1] - len(columns.names)
        points, directions = ring(self.analysis.geometry, centres[:, :size], self.step, along)
        unused = np.zeros((len(points), len(columns.quantities) - 2))
        points = np.column_stack(
            [points, np.repeat(centres[:, size:], 4, axis=0), directions, unused]
        )
        sums = np.full(len(points), self._weight), 4 * np.arange(len(centres) + 1)
        return Operator(points, sums, self._variance)
