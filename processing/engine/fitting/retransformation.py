"""Keeping the data's mean where a transformed field is not quite Gaussian."""

from __future__ import annotations

import numpy as np

from ..diagnostics.tile_statistics import fair_tiles
from ..solvers.global_solver import GlobalSolver
from ..solvers.problem import Problem
from ..support.arrays import Array
from ..support.monitor import Monitor

# A map whose mean is this close to the data's is left as the theory gives it.
_TOLERATED = 0.02


def field_at_sites(problem: Problem, monitor: Monitor) -> tuple[Array, Array]:
    """Return the estimate and its error at each site, in units of the signal.

    Large data sets are sampled by tiles, and the other sites get NaN.
    """
    mean, error = np.full((2, len(problem)), np.nan)
    for sites in fair_tiles(problem):
        solver = GlobalSolver(problem.take(sites).identifiable(), monitor.quiet())
        own, trend = solver.problem, solver.weights[:, 1:]
        noise = own.noise_covariance(solver.factor.noise_floor)
        if noise.ndim == 1:
            precision = solver.factor.precision_diagonal - np.square(trend).sum(axis=1)
            residuals, variance = noise * solver.weights[:, 0], noise - noise**2 * precision
        else:
            explained = noise @ (solver.factor.precision(monitor) - trend @ trend.T) @ noise
            residuals, variance = noise @ solver.weights[:, 0], (noise - explained).diagonal()
        mean[sites], error[sites] = own.values - residuals, np.sqrt(np.maximum(variance, 0))
    return mean, error


def mean_factor(observed: Array, mapped: Array) -> float:
    """Return the factor that gives the map the mean of the observations, at their own places."""
    known = np.isfinite(mapped)
    if not (observed[known].sum() > 0 and mapped[known].sum() > 0):
        return 1.0
    factor = float(observed[known].sum() / mapped[known].sum())
    return factor if abs(factor - 1) > _TOLERATED else 1.0
