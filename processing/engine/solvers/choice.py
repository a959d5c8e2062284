"""Which solver runs, and what the log says of its accuracy."""

from __future__ import annotations

from typing import Any, Union

import numpy as np

from ..model.specification import Settings
from ..space.operators import Operator
from ..support.arrays import Array
from ..support.blas_threads import serial_blas
from ..support.errors import InterpolationError
from ..support.monitor import Monitor
from ..support.wording import number
from .global_solver import GlobalSolver
from .patches import PatchSolver
from .problem import Problem, Projection
from .separate import SeparateSolver

Solver = Union[GlobalSolver, PatchSolver]

# Up to here the exact answer takes no longer than patches do for 100,000 sites.
MOST_GLOBAL_BY_DEFAULT = 3000
MOST_GLOBAL = 15_000
_AUDITED = 12


def wants_patches(sites: int, settings: Settings) -> bool:
    if settings.exact_for:
        if settings.solver == "patches" or settings.scheduler:
            raise InterpolationError(
                f"The global solver is needed for {settings.exact_for}. Leave SOLVER automatic "
                "and SCHEDULER empty."
            )
        if sites > MOST_GLOBAL:
            raise InterpolationError(
                f"For {settings.exact_for} the limit is {MOST_GLOBAL:,} sites, and here are {sites:,}. "
                "Select those of a smaller region, or thin them."
            )
        return False
    if settings.solver == "global" and sites > MOST_GLOBAL:
        raise InterpolationError(
            f"The global SOLVER takes at most {MOST_GLOBAL:,} sites, and here are {sites:,}. "
            "Choose the automatic SOLVER, or patches."
        )
    if settings.solver is None:
        return sites > MOST_GLOBAL_BY_DEFAULT or settings.scheduler is not None
    return settings.solver == "patches"


def make_solver(problem: Problem, settings: Settings, monitor: Monitor) -> Any:
    if problem.groups is not None:
        return SeparateSolver(
            problem, problem.groups, lambda own: make_solver(own, settings, monitor.quiet())
        )
    if wants_patches(len(problem), settings):
        with serial_blas():
            return PatchSolver(problem, monitor)
    return GlobalSolver(problem, monitor)


class Audit:
    """Keeps a random sample of the results, to compare with a more exact answer at the end."""

    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        self._random = np.random.default_rng(0)
        self._sample: list[tuple[float, Operator, Array]] = []
        self._deviations: list[float | None] = []

    def add(self, targets: Operator, projection: Projection, rows: Array) -> None:
        if len(rows) == 0:
            return
        self._deviations.append(projection.deviation)
        picked = self._random.choice(rows, min(len(rows), _AUDITED), replace=False)
        # The smallest of one random key for each row, so that every row is as likely as another.
        keys = self._random.exponential(1 / len(rows), len(picked)).cumsum()
        for key, row in zip(keys, picked[:, None]):
            self._sample.append((key, targets.take(row), projection.table[:, row]))
        self._sample = sorted(self._sample, key=lambda each: each[0])[:_AUDITED]

    def report(self, monitor: Monitor) -> None:
        checked = [each for each in self._deviations if each is not None]
        if isinstance(self.solver, PatchSolver):
            self._report_patches(self.solver, monitor)
        elif checked:
            monitor.info(
                f"Solver: global, on the fast path in {len(checked)} of {len(self._deviations)} blocks. "
                f"Probed cells lay within {max(checked):.0e} signal deviations of the direct formula."
            )
        else:
            monitor.info("Solver: global, by the direct formula.")

    def _report_patches(self, solver: PatchSolver, monitor: Monitor) -> None:
        if not self._sample:
            return
        _, operators, columns = zip(*self._sample)
        targets = operators[0]
        for each in operators[1:]:
            targets = targets.then(each)
        prior = np.maximum(targets.variance(solver.problem.kernel), 1e-12)
        ours, close = np.hstack(columns), solver.project_closely(targets, monitor.quiet())
        errors = [np.sqrt(np.maximum(1 - each[0] / prior, 0)) for each in (ours, close)]
        value, error, typical = (
            float(np.sqrt(np.mean(np.square(each))))
            for each in ((ours[1] - close[1]) / np.sqrt(prior), errors[0] - errors[1], errors[1])
        )
        monitor.info(
            f"Solver: patches. At a sample of {len(prior)} places, the estimate lay {value:.1e} and its "
            f"error {error:.1e} signal deviations (rms) from a more exact answer."
        )
        if value > max(0.3 * typical, 0.01):
            monitor.warn(
                f"The patches depart from the exact answer by {number(value, 2)} of the signal, which is "
                "not small beside the error. The noise may be too low or the covariance too smooth for "
                f"these data; or use the global SOLVER, up to {MOST_GLOBAL:,} sites."
            )
