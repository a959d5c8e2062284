"""Series that share their statistics, but have their own trends and say nothing of each other."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Callable, cast

import numpy as np

from ..model import TrendFit
from ..support import Array, Monitor, members_of
from .problem import Problem
from .screening import LeftOut


class SeparateSolver:
    def __init__(self, problem: Problem, solve: Callable[[Problem], Any]) -> None:
        self.problem, self._solve = problem, solve
        terms = problem.design.shape[1]
        self.trend = TrendFit(np.zeros(terms), np.zeros((terms, terms)))

    def leave_out(self, threshold: float, monitor: Monitor) -> LeftOut:
        size = len(self.problem)
        found = LeftOut(np.empty(size), np.empty(size), np.empty(size, dtype=bool))
        for rows in members_of(cast(Array, self.problem.groups)):
            own = replace(self.problem.take(rows), groups=None).identifiable()
            part = self._solve(own).leave_out(threshold, monitor.quiet())
            for name in ("residual", "spread", "suspect"):
                getattr(found, name)[rows] = getattr(part, name)
        return found
