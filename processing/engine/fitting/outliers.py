"""Gross errors, found so that the fit can do without them."""

from __future__ import annotations

import numpy as np

from ..solvers import VecchiaBlock, lone_extremes, solve_alone
from ..support import Array, Monitor
from .likelihood import Statistics, problem_of
from .sample import Sample


def gross_errors(
    sample: Sample, statistics: Statistics, blocks: list[VecchiaBlock], monitor: Monitor
) -> Array:
    """Return the lone sites far out of line, on a scale that they themselves have not inflated."""
    problem, found = problem_of(sample, statistics), []
    for block in blocks:
        solver = solve_alone(problem, block.sites, monitor)
        found.append(block.sites[lone_extremes(solver, sample.is_tied[block.sites], monitor)])
    return np.unique(np.concatenate(found))


def blocks_without(blocks: list[VecchiaBlock], sites: Array) -> list[VecchiaBlock]:
    kept = [~np.isin(block.sites, sites) for block in blocks]
    return [VecchiaBlock(b.sites[k], int(k[: b.given].sum())) for b, k in zip(blocks, kept)]
