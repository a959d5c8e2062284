"""The factor on the error at any place, from the residuals of the sites around it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..model import NEIGHBOURS, LocalError, liveliness
from ..solvers import Problem, site_scores
from ..space import Operator, neighbour_tree
from ..support import Array, Monitor, ordered_map

_PLACES_A_TASK = 20_000


class LocalScale:
    def __init__(self, rule: LocalError, problem: Problem, solver: Any, monitor: Monitor) -> None:
        self.rule, self._kernel = rule, problem.kernel
        if rule.exponent:
            self._scores = site_scores(problem, solver, monitor)
            self._tree = neighbour_tree(problem.kernel.scaled(problem.operator.centres()))

    def at(self, operator: Operator, levels: Array, spreads: Array) -> Array:
        """Return the factor for each row, whose transformed estimate is `levels`; NaN where that is."""
        lively, known = np.zeros(len(levels)), np.flatnonzero(np.isfinite(levels))
        if self.rule.exponent and len(known):
            positions = self._kernel.scaled(operator.centres()[known])
            tasks = np.array_split(positions, 1 + len(known) // _PLACES_A_TASK)
            lively[known] = np.concatenate(list(ordered_map(self._liveliness, tasks)))
        return self.rule.at(levels, lively, spreads)

    def _liveliness(self, positions: Array) -> Array:
        ranks = list(range(1, min(NEIGHBOURS + 1, len(self._scores)) + 1))
        distances, near = self._tree.query(positions, ranks)
        return liveliness(distances, self._scores[near])
