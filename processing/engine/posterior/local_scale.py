"""The factor on the error at any place, from the residuals of the sites around it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..model import NEIGHBOURS, LocalError, residual_size
from ..solvers import Problem, site_scores
from ..space import Bumps, Operator, neighbour_tree
from ..support import Array, Monitor, ordered_map

_PLACES_A_TASK = 20_000


class LocalScale:
    """A model's local error, with the residuals of one set of observations."""

    def __init__(self, rule: LocalError, problem: Problem, solver: Any, monitor: Monitor) -> None:
        self.rule = rule
        self._kernel = problem.kernel
        if rule.exponent:
            scores = site_scores(problem, solver, monitor)
            self._heights = np.array([np.isfinite(scores), np.square(np.nan_to_num(scores))])
            positions = problem.kernel.scaled(problem.operator.centres())
            rank = min(NEIGHBOURS + 1, len(scores))
            self._bumps = Bumps(
                positions, neighbour_tree(positions).query(positions, [rank])[0][:, 0]
            )

    def at(self, operator: Operator, levels: Array) -> Array:
        """Return the factor for each row, whose transformed estimate is `levels`; NaN where that is."""
        sizes = np.zeros(len(levels))
        known = np.flatnonzero(np.isfinite(levels))
        if self.rule.exponent and len(known):
            positions = self._kernel.scaled(operator.centres()[known])
            tasks = np.array_split(positions, 1 + len(known) // _PLACES_A_TASK)
            sizes[known] = np.concatenate(list(ordered_map(self._residual_size, tasks)))
        return self.rule.at(levels, sizes)

    def _residual_size(self, positions: Array) -> Array:
        return residual_size(*self._bumps.sums(positions, self._heights))
