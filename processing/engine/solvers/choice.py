"""Which solver runs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..space import Operator
from ..support import Array, InterpolationError, Monitor, require_choice, serial_blas
from .averages import AveragesSolver
from .global_solver import GlobalSolver
from .patches import PatchSolver
from .problem import Problem
from .separate import SeparateSolver

# The order is that of the SOLVER choices.
SOLVERS = ("global", "patches")
# Up to here the exact answer takes no longer than patches do for 100,000 sites.
MOST_GLOBAL_BY_DEFAULT = 3000
# Its factor then takes 1.8 GB.
MOST_GLOBAL = 15_000


@dataclass(frozen=True)
class Solving:
    """How the equations are to be solved. None is automatic."""

    solver: str | None = None
    scheduler: str | None = None  # a Dask address
    exact_for: str | None = None  # what it is that needs the global solver

    def __post_init__(self) -> None:
        require_choice("SOLVER", self.solver, SOLVERS)
        if self.solver == "global" and self.scheduler is not None:
            raise InterpolationError(
                "SCHEDULER shares out patches, so it cannot go with the global SOLVER. Change one."
            )
        if self.exact_for and (self.solver == "patches" or self.scheduler):
            raise InterpolationError(
                f"The global solver is needed for {self.exact_for}. Leave SOLVER automatic "
                "and SCHEDULER empty."
            )

    def uses_patches(self, operator: Operator, groups: Array | None, is_shared: bool) -> bool:
        """Decide for these sites, or refuse if they are too many for the solver that is needed."""
        sites = len(operator) if groups is None else int(np.bincount(groups).max())
        has_averages = operator.sums is not None
        if has_averages and not self.exact_for and (is_shared or operator.sizes().min() > 1):
            purpose = "observed averages " + ("with shared errors" if is_shared else "alone")
            return replace(self, exact_for=purpose).uses_patches(operator, groups, is_shared)
        if not (self.exact_for or self.solver):
            most = MOST_GLOBAL if has_averages else MOST_GLOBAL_BY_DEFAULT
            return sites > most or self.scheduler is not None
        if self.exact_for and sites > MOST_GLOBAL:
            raise InterpolationError(
                f"For {self.exact_for} the limit is {MOST_GLOBAL:,} sites, and here are {sites:,}. "
                "Select those of a smaller region, or thin them."
            )
        if self.solver == "global" and sites > MOST_GLOBAL:
            raise InterpolationError(
                f"The global SOLVER takes at most {MOST_GLOBAL:,} sites, and here are {sites:,}. "
                "Choose the automatic SOLVER, or patches."
            )
        return self.solver == "patches"

    def solver_for(self, problem: Problem, monitor: Monitor) -> Any:
        if problem.groups is not None:
            return SeparateSolver(problem, lambda own: self.solver_for(own, monitor.quiet()))
        if self.uses_patches(problem.operator, None, bool(problem.shared)):
            with serial_blas():
                return (PatchSolver if problem.operator.sums is None else AveragesSolver)(
                    problem, monitor
                )
        return GlobalSolver(problem, monitor)
