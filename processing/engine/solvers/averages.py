"""Patches with observed averages, which may span many boxes.

Patches solve for the points alone. The averages then correct that answer in one dense system,
whose matrix is the covariance of its errors (a Schur complement).
"""

from __future__ import annotations

import copy
import threading
from dataclasses import replace

import numpy as np

from ..model import TrendFit
from ..space import Operator
from ..support import Array, InterpolationError, Monitor, lapack, members_of
from .factor import UNSOLVABLE
from .patch import Patch
from .patches import PatchSolver, Region
from .problem import Problem, Projection, Window
from .screening import LeftOut, leave_out, withhold
from .vicinity import ErrorPoints

# Noise tried in turn, as a share of each average's error variance. The matrix is only approximate,
# so averages that all but repeat each other need some.
_NOISE_FLOORS = (1e-4, 1e-3, 1e-2, 0.1)
_ROWS_AT_ONCE = 500


class AveragesSolver:
    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        is_average = problem.operator.sizes() > 1
        self._of_points, self._of_averages = np.flatnonzero(~is_average), np.flatnonzero(is_average)
        self._averages, own = (
            problem.operator.take(self._of_averages),
            problem.take(self._of_points),
        )
        self._owners = np.repeat(np.arange(len(self._averages)), self._averages.sizes())
        points = PatchSolver(replace(own, operator=Operator(own.operator.points)), monitor)
        self._quadrature = ErrorPoints(points, Operator(self._averages.points), monitor.quiet())
        self._whitener = self._factorised(points, problem, monitor.quiet())
        self._precision = lapack.product(self._whitener.T, self._whitener)
        self._condition(problem, points, monitor.quiet())

    def _factorised(self, points: PatchSolver, problem: Problem, monitor: Monitor) -> Array:
        """Return the whitener of the averages' differences from what the points predict."""
        errors, weights, count = self._quadrature, self._averages.weights(), len(self._averages)
        matrix, lock = np.zeros((count, count)), threading.Lock()

        def add(region: Region, patch: Patch, inside: Array) -> None:
            near = errors.around(region, patch, monitor)
            columns, summing = self._summing(near.indexes, weights[near.indexes])
            for run in np.array_split(inside, 1 + len(inside) // _ROWS_AT_ONCE):
                monitor.check()
                rows, own = self._summing(run, weights[run])
                between = own.apply(errors.covariances(errors.points.take(run), patch, near))
                with lock:
                    matrix[np.ix_(rows, columns)] += summing.apply(between.T).T

        points.visit(errors.points, add, monitor)
        noise = problem.noise_variance[self._of_averages]
        for floor in _NOISE_FLOORS:
            lower = (matrix + matrix.T) / 2
            lower.flat[:: count + 1] += np.maximum(noise, floor * np.abs(matrix.diagonal()) + 1e-10)
            if lapack.factorise(lower) and lapack.invert(lower):
                return np.tril(lower)
        raise InterpolationError(UNSOLVABLE)

    def _summing(self, indexes: Array, weights: Array) -> tuple[Array, Operator]:
        """Return the averages that own these ascending points, and the part of each on them."""
        owners, sizes = np.unique(self._owners[indexes], return_counts=True)
        return owners, Operator.of(self._averages.points[indexes], weights, sizes)

    def _unexplained(self, points: PatchSolver, columns: Array, monitor: Monitor) -> Array:
        """Return the averages' rows of the columns, less what the points' rows predict of them."""
        solver = points.with_columns(columns[self._of_points])
        predicted = solver.project(self._quadrature.points, monitor).table[-columns.shape[1] :]
        return columns[self._of_averages] - self._averages.apply(predicted.T)

    def _trend(self, whitened_values: Array, coefficients: Array) -> TrendFit:
        """Return the trend of all rows, from the averages' unexplained part and the points' trend."""
        known = np.linalg.inv(self._points.trend.root)
        return TrendFit.from_whitened(
            np.vstack([known, self._whitened[:, 1 : 1 + len(known)]]),
            np.concatenate([known @ coefficients, whitened_values]),
        )

    def _condition(self, problem: Problem, points: PatchSolver, monitor: Monitor) -> None:
        self.problem, self._points = problem, points
        columns = np.column_stack([problem.values, problem.design])
        self._whitened = lapack.product(self._whitener, self._unexplained(points, columns, monitor))
        self.trend = self._trend(self._whitened[:, 0], points.trend.coefficients)
        self.patches = points.amended(self._amend, self.trend)

    def _amend(self, region: Region, patch: Patch, monitor: Monitor) -> Patch:
        """Return the patch with a row for the part of each average that lies around it.

        Those rows' values and factor are such that the patch gives them their weights of the whole.
        """
        near = self._quadrature.around(region, patch, monitor)
        if len(near.indexes) == 0:
            return patch
        weights = self._averages.weights()[near.indexes] * near.trust
        rows, parts = self._summing(near.indexes, weights)
        side, own, size = parts.apply(near.whitened.T), patch.problem, len(patch.lower)
        covariance = np.linalg.inv(self._precision[np.ix_(rows, rows)])
        lower = np.zeros((size + len(rows),) * 2)
        lower[:size, :size], lower[size:, :size] = patch.lower, side
        lower[size:, size:] = np.linalg.cholesky((covariance + covariance.T) / 2)
        columns = np.column_stack([own.values, own.design])
        duals = lapack.product(self._whitener[:, rows].T, self._whitened)
        more = lapack.product(side, lapack.solve(lower[:size, :size], columns.copy()))
        columns = np.vstack([columns, more + lapack.product(covariance, duals)])
        noise = np.append(own.noise_variance, self.problem.noise_variance[self._of_averages[rows]])
        problem = Problem(
            own.kernel, own.operator.then(parts), columns[:, 0], noise, columns[:, 1:]
        )
        inside = patch.inside + len(near.indexes)
        return replace(patch, problem=problem, lower=lower, inside=inside, for_error=len(lower))

    def with_values(self, values: Array) -> AveragesSolver:
        other, points = copy.copy(self), self._points.with_values(values[self._of_points])
        other._condition(replace(self.problem, values=values), points, Monitor())
        return other

    def coefficients_of(self, columns: Array) -> Array:
        """Return the trend's coefficients for each column of other values."""
        whitened = lapack.product(
            self._whitener, self._unexplained(self._points, columns, Monitor())
        )
        own = self._points.coefficients_of(columns[self._of_points])
        return np.transpose([self._trend(*each).coefficients for each in zip(whitened.T, own.T)])

    def with_columns(self, columns: Array) -> PatchSolver:
        """Return one whose tables gain the interpolation of each column of values at the sites."""
        other, unexplained = copy.copy(self), self._unexplained(self._points, columns, Monitor())
        other._whitened = np.hstack([self._whitened, lapack.product(self._whitener, unexplained)])
        wider = self.patches.with_columns(columns[self._of_points])
        return wider.amended(other._amend, wider.trend)

    def project(self, targets: Operator, monitor: Monitor) -> Projection:
        found = self.patches.project(targets, monitor)
        if targets.sums is not None and (targets.weights() >= 0).all():
            # The correction was made for the boxes' patches, so only they meet an observed average.
            at_points = self.patches.project(Operator(targets.points), monitor).table
            found.table[1:] = targets.apply(at_points[1:].T).T
        return found

    def project_window(self, window: Window, monitor: Monitor) -> Projection:
        return self.patches.project_window(window, monitor)

    def project_closely(self, targets: Operator, monitor: Monitor) -> Array:
        return self.patches.project_closely(targets, monitor)

    def typical_spacing(self) -> float:
        return self._points.typical_spacing()

    def _duals(self) -> Array:
        """Return the averages' rows of K⁻¹ · the right-hand sides."""
        values, design = self._whitened[:, 0], self._whitened[:, 1:]
        sides = np.column_stack(
            [values - design @ self.trend.coefficients, design @ self.trend.root]
        )
        return lapack.product(self._whitener.T, sides)

    def _joined(self, of_points: Array, of_averages: Array) -> Array:
        order = np.argsort(np.concatenate([self._of_points, self._of_averages]))
        return np.concatenate([of_points, of_averages], axis=-1)[..., order]

    def leave_out(self, threshold: float, monitor: Monitor) -> LeftOut:
        """A point is predicted from the other points, and an average from all the other rows."""
        points = self._points.leave_out(threshold, monitor)
        averages = leave_out(self._whitener, self._duals(), threshold, monitor)
        return LeftOut(*map(self._joined, vars(points).values(), vars(averages).values()))

    def withhold(self, groups: Array, monitor: Monitor) -> Array:
        """The same, without the points or the averages that share a row's number."""
        members = members_of(groups[self._of_averages])
        return self._joined(
            self._points.withhold(groups[self._of_points], monitor),
            withhold(self._whitener, self._duals(), members, monitor),
        )
