"""How the errors at different places go together, and which observations make an estimate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..covariance.spatial import Kernel
from ..solvers.global_solver import GlobalSolver
from ..space.operators import Operator
from ..space.places import Places
from ..support import lapack
from ..support.arrays import Array
from ..support.monitor import Monitor
from .posterior import Analysis


def global_solver(analysis: Analysis) -> GlobalSolver:
    if not isinstance(analysis.solver, GlobalSolver):
        raise TypeError("this needs an analysis whose settings have `exact_for`")
    return analysis.solver


@dataclass(frozen=True)
class Errors:
    """At some places, in units of the signal: covariance = prior − knownᵀ known + unsureᵀ unsure."""

    kernel: Kernel
    operator: Operator
    known: Array  # what the observations explain
    unsure: Array  # what the trend's uncertainty adds

    @classmethod
    def unobserved(cls, kernel: Kernel, operator: Operator) -> Errors:
        return cls(kernel, operator, np.zeros((0, len(operator))), np.zeros((0, len(operator))))

    @classmethod
    def at(cls, analysis: Analysis, places: Places, monitor: Monitor) -> Errors:
        solver = global_solver(analysis)
        problem = solver.problem
        known = np.empty((len(problem), len(places)))
        unsure: Array = (analysis.mean.trend.design(places) @ solver.trend.root).T
        for run in places.operator.runs(solver.points_at_once):
            monitor.progress(run.start / len(places))
            cross = problem.operator.covariance(problem.kernel, places.operator.take(run))
            unsure[:, run] -= lapack.product(solver.weights[:, 1:].T, cross)
            known[:, run] = lapack.multiply(solver.factor.whitener, cross)
        return cls(problem.kernel, places.operator, known, unsure)

    def take(self, rows: slice) -> Errors:
        return Errors(
            self.kernel, self.operator.take(rows), self.known[:, rows], self.unsure[:, rows]
        )

    def variance(self) -> Array:
        explained, added = (np.einsum("ij,ij->j", each, each) for each in (self.known, self.unsure))
        return np.maximum(self.operator.variance(self.kernel) - explained + added, 0)

    def covariance(self, other: Errors, monitor: Monitor) -> Array:
        matrix = np.empty((len(self.operator), len(other.operator)))
        for run in self.operator.runs(max(1, 4_000_000 // max(1, len(other.operator.points)))):
            monitor.progress(run.start / len(matrix))
            part = self.take(run)
            matrix[run] = part.operator.covariance(self.kernel, other.operator)
            matrix[run] += lapack.product(part.unsure.T, other.unsure) - lapack.product(
                part.known.T, other.known
            )
        return matrix


class Explanation:
    """The estimate at one place."""

    def __init__(self, analysis: Analysis, place: Places, monitor: Monitor) -> None:
        self.analysis, self.place = analysis, place
        solver = global_solver(analysis)
        self._errors = Errors.at(analysis, place, monitor.quiet())
        self.spread = float(np.sqrt(self._errors.variance()[0]))
        simple = lapack.multiply(solver.factor.whitener, self._errors.known.copy(), transposed=True)
        self.site_weights = simple + solver.weights[:, 1:] @ self._errors.unsure
        observed = analysis.observations
        offsets = observed.columns.position(
            observed.places.operator.centres() - place.operator.centres()
        )
        self.nearest = int(np.argmin(np.square(offsets).sum(axis=1)))

    def weights(self) -> Array:
        """Of each observation's difference from the first guess."""
        sites = self.analysis.sites
        return self.site_weights[sites.of_row, 0] * sites.shares(self.analysis.rows[1])[0]

    def correlation(self, places: Places, spreads: Array, weighted: Array) -> Array:
        """Of the error here with that at the places, given their covariances summed by `site_weights`."""
        solver = global_solver(self.analysis)
        covariance = (
            self.place.operator.covariance(solver.problem.kernel, places.operator)[0] - weighted
        )
        covariance += self.analysis.mean.trend.design(places) @ (
            solver.trend.root @ self._errors.unsure[:, 0]
        )
        return np.clip(covariance / np.maximum(spreads * self.spread, 1e-12), -1, 1)

    def representer(self, places: Places) -> Array:
        """The prior covariance of the nearest observation with the field, in the field's unit squared."""
        row = self.analysis.observations.places.operator.take(np.array([self.nearest]))
        return (
            self.analysis.model.signal**2
            * row.covariance(self.analysis.solver.problem.kernel, places.operator)[0]
        )
