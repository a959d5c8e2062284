"""Gross errors, found so that the fit can do without them."""

from __future__ import annotations

import numpy as np

from ..solvers import VecchiaBlock, leave_out, solve_alone
from ..support import Array, Monitor
from .likelihood import Statistics, problem_of
from .sample import Sample

# Long tails are part of many fields, and the fit should see them. These are far beyond.
_DEVIATIONS = 7.0
_LARGEST_SHARE = 0.08


def gross_errors(
    sample: Sample, statistics: Statistics, blocks: list[VecchiaBlock], monitor: Monitor
) -> Array:
    """Return the sites far out of line, on a scale that they themselves have not inflated."""
    problem = problem_of(sample, statistics)
    solvers = [solve_alone(problem, block.sites, monitor) for block in blocks]
    found = []
    for block, solver in zip(blocks, solvers):
        plain = solver.leave_out(np.inf, monitor)
        scores = np.abs(plain.residual / plain.spread)
        # Of the Gaussian that has this upper quartile; a field that is mostly constant has none.
        scale = np.quantile(np.nan_to_num(scores), 0.75) / 1.15
        suspect = leave_out(
            solver.factor.whitener, solver.weights, _DEVIATIONS * scale, monitor
        ).suspect
        if suspect.mean() <= _LARGEST_SHARE:
            found.append(block.sites[suspect])
    return np.unique(np.concatenate([np.zeros(0, int), *found]))


def blocks_without(blocks: list[VecchiaBlock], sites: Array) -> list[VecchiaBlock]:
    kept = [~np.isin(block.sites, sites) for block in blocks]
    return [VecchiaBlock(b.sites[k], int(k[: b.given].sum())) for b, k in zip(blocks, kept)]
