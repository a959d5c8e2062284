"""Values that are known only to lie below or above a limit.

Expectation propagation (Minka 2001) finds, for each, the Gaussian observation that says the same of
the field. The solvers then take those like any others.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..support import Array, Monitor
from .global_solver import GlobalSolver
from .problem import Problem
from .tiles import by_tiles

_ROUNDS, _DAMPING = 12, 0.6
# A limit that says next to nothing gets at most this many times its prediction's variance as noise.
_VAGUEST = 1e3
_TILE = 300


def stand_ins(problem: Problem, sides: Array, monitor: Monitor) -> Array:
    """Return each row's equivalent value, its further noise variance, and a random possible value.

    The problem has a row for each observation, with the limit as the value where `sides` is −1
    for below it or +1 for above.
    """

    def resolve(rows: Array) -> Array:
        own = replace(problem.take(rows), shared=None).identifiable()
        return _in_tile(own, sides[rows], monitor.quiet())

    return by_tiles(problem, resolve, _TILE if len(problem) > 1000 else 1000, monitor).T


def _in_tile(problem: Problem, sides: Array, monitor: Monitor) -> Array:
    from scipy.special import erfcx

    rows = np.flatnonzero(sides)
    limits = problem.values
    values = limits.copy()
    further: Array = np.zeros(len(problem))
    if len(rows) == 0:
        return np.column_stack([values, further, values])
    side = sides[rows]
    further[rows] = 0.5
    for _ in range(_ROUNDS):
        trial = replace(problem, values=values, noise_variance=problem.noise_variance + further)
        solver = GlobalSolver(trial, monitor)
        found = solver.leave_out(np.inf, monitor)
        # The measurement, as the other rows predict it.
        mean = (values - np.nan_to_num(found.residual))[rows]
        variance = np.maximum(np.nan_to_num(found.spread**2, nan=1e3) - further, 1e-10)[rows]
        inside = side * (mean - limits[rows]) / np.sqrt(variance)
        mills = np.sqrt(2 / np.pi) / erfcx(-np.minimum(inside, 30) / np.sqrt(2))
        narrowing = np.clip(mills * (mills + inside), 1 / _VAGUEST, 1 - 1e-6)
        precision = narrowing / (1 - narrowing) / variance
        value = mean + side * np.sqrt(variance) * mills / narrowing
        old, new = (1 - _DAMPING) / further[rows], _DAMPING * precision
        values, further = values.copy(), further.copy()
        values[rows] = (old * values[rows] + new * value) / (old + new)
        further[rows] = 1 / (old + new)
    values = solver.problem.values
    further = solver.problem.noise_variance - problem.noise_variance
    # One joint draw of the measurements, for the fit and the checks, which need their scatter.
    own = further[rows]
    covariance = (
        np.diag(own) - own[:, None] * solver.restricted_precision(monitor)[np.ix_(rows, rows)] * own
    )
    variances, modes = np.linalg.eigh(covariance)
    white = np.random.default_rng(0).normal(size=len(rows))
    drawn = values.copy()
    drawn[rows] += (
        modes @ (np.sqrt(np.maximum(variances, 0)) * (white @ modes))
        - own * solver.weights[rows, 0]
    )
    drawn[rows] = limits[rows] + side * np.abs(drawn - limits)[rows]
    return np.column_stack([values, further, drawn])
