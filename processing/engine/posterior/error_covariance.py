"""How the errors at different places go together."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass

import numpy as np

from ..solvers import ErrorPoints, Patch, Region
from ..space import Kernel, Operator, Places
from ..support import Array, Monitor, lapack
from .posterior import Posterior

_COVARIANCES_AT_ONCE = 4_000_000
# So many boxes fix the error of a large average to about a percent.
_SAMPLED_BOXES = 150


@dataclass(frozen=True)
class ErrorCovariance:
    """In units of the signal, it is prior − explainedᵀ explained + trendᵀ trend."""

    kernel: Kernel
    operator: Operator
    explained: Array  # by the observations
    trend: Array  # what the trend's uncertainty adds

    @classmethod
    def at(cls, posterior: Posterior, places: Places, monitor: Monitor) -> ErrorCovariance:
        """The posterior must have the global solver."""
        solver, problem = posterior.solver, posterior.problem
        explained = np.empty((len(problem), len(places)))
        trend: Array = (posterior.equations.design(places) @ solver.trend.root).T
        for run in places.operator.runs(solver.points_at_once):
            monitor.progress(run.start / len(places))
            cross = problem.operator.covariance(problem.kernel, places.operator.take(run))
            trend[:, run] -= lapack.product(solver.weights[:, 1:].T, cross)
            explained[:, run] = lapack.multiply(solver.factor.whitener, cross)
        return cls(problem.kernel, places.operator, explained, trend)

    def take(self, rows: slice) -> ErrorCovariance:
        operator = self.operator.take(rows)
        return ErrorCovariance(self.kernel, operator, self.explained[:, rows], self.trend[:, rows])

    def variance(self) -> Array:
        less, more = (np.einsum("ij,ij->j", each, each) for each in (self.explained, self.trend))
        return np.maximum(self.operator.variance(self.kernel) - less + more, 0)

    def between(self, other: ErrorCovariance, monitor: Monitor) -> Array:
        """Return the matrix, with a row for each of our places and a column for each of the other's."""
        matrix = np.empty((len(self.operator), len(other.operator)))
        step = max(1, _COVARIANCES_AT_ONCE // max(1, len(other.operator.points)))
        for run in self.operator.runs(step):
            monitor.progress(run.start / len(matrix))
            part = self.take(run)
            matrix[run] = part.operator.covariance(self.kernel, other.operator)
            explained = lapack.product(part.explained.T, other.explained)
            matrix[run] += lapack.product(part.trend.T, other.trend) - explained
        return matrix


class PatchErrorCovariance:
    """The same for points, with patches. Each row of a matrix comes from the patch that holds it."""

    def __init__(self, posterior: Posterior, places: Places, monitor: Monitor) -> None:
        self._solver = posterior.solver.patches
        self._rows = slice(None)
        self._errors = ErrorPoints(self._solver, places.operator, monitor)
        design = posterior.equations.design(places) @ self._solver.trend.root
        self._trend = design.T - self._errors.table[2:]

    def take(self, rows: slice) -> PatchErrorCovariance:
        """Return some of the rows, for `between`."""
        other = copy.copy(self)
        other._rows = rows
        return other

    def variance(self) -> Array:
        return (self._errors.variances + np.square(self._trend).sum(axis=0))[self._rows]

    def between(self, other: PatchErrorCovariance, monitor: Monitor) -> Array:
        points = self._errors.points.take(self._rows)
        theirs = other._errors
        matrix = lapack.product(self._trend[:, self._rows].T, other._trend)

        def add(region: Region, patch: Patch, rows: Array) -> None:
            near = theirs.around(region, patch, monitor)
            matrix[np.ix_(rows, near.indexes)] += theirs.covariances(points.take(rows), patch, near)

        self._solver.visit(points, add, monitor)
        return matrix

    def variance_of_sum(self, weights: Array, monitor: Monitor) -> float:
        """Return that of a weighted sum of all the points, however many boxes they span.

        Of very many boxes, a sample stands for all, each drawn in proportion to its points' variances.
        """
        errors, parts = self._errors, []
        masses = np.square(weights) * errors.variances
        total = max(float(masses.sum()), 1e-300)

        def add(region: Region, patch: Patch, rows: Array) -> None:
            mass = float(masses[rows].sum())
            chance = min(1.0, _SAMPLED_BOXES * mass / total)
            if np.random.default_rng(int(rows.min())).random() < chance:
                near = errors.around(region, patch, monitor)
                own = Operator.of(errors.points.points[rows], weights[rows], [len(rows)])
                covariance = errors.covariances(own, patch, near)[0] @ weights[near.indexes]
                parts.append((covariance, mass, chance))

        self._solver.visit(errors.points, add, monitor)
        certain = [each for each in parts if each[2] == 1]
        sampled = [each for each in parts if each[2] < 1]
        variance = math.fsum(covariance for covariance, _, _ in certain)
        if sampled:
            left = total - math.fsum(mass for _, mass, _ in certain)
            variance += left * math.fsum(each[0] / each[1] for each in sampled) / len(sampled)
        return max(variance, 0.0) + float(np.square(self._trend @ weights).sum())


def covariance_matrix(posterior: Posterior, places: Places, monitor: Monitor) -> Array:
    """Return the covariances of the plain errors. The posterior must have the global solver."""
    errors = ErrorCovariance.at(posterior, places, monitor.stage(0, 0.2))
    return posterior.model.signal**2 * errors.between(errors, monitor.stage(0.2, 1))
