"""Gross errors, found so that the fit can do without them."""

from __future__ import annotations

import numpy as np

from ..solvers.global_solver import GlobalSolver
from ..solvers.screening import leave_out
from ..solvers.vecchia import Conditional
from ..support.arrays import Array
from ..support.monitor import Monitor
from .likelihood import Statistics, problem_of
from .sample import Sample

# Long tails are part of many fields, and the fit should see them. These are far beyond.
_DEVIATIONS = 7.0
_LARGEST_SHARE = 0.08


def gross_errors(
    sample: Sample, statistics: Statistics, blocks: list[Conditional], monitor: Monitor
) -> Array:
    """Sites far out of line, on a scale that they themselves have not inflated."""
    problem = problem_of(sample, statistics)
    solvers = [
        GlobalSolver(problem.take(block.sites).identifiable(), monitor.quiet()) for block in blocks
    ]
    found = []
    for block, solver in zip(blocks, solvers):
        plain = solver.leave_out(np.inf, monitor)
        scores = np.abs(plain.miss / plain.spread)
        # Of the Gaussian that has this upper quartile; a field that is mostly constant has none.
        scale = np.quantile(np.nan_to_num(scores), 0.75) / 1.15
        suspect = leave_out(
            solver.factor.whitener, solver.weights, _DEVIATIONS * scale, monitor
        ).suspect
        if suspect.mean() <= _LARGEST_SHARE:
            found.append(block.sites[suspect])
    return np.unique(np.concatenate([np.zeros(0, int), *found]))


def without(blocks: list[Conditional], sites: Array) -> list[Conditional]:
    kept = [~np.isin(block.sites, sites) for block in blocks]
    return [Conditional(b.sites[k], int(k[: b.given].sum())) for b, k in zip(blocks, kept)]
