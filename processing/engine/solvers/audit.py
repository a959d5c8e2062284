"""What the log says of a solver's accuracy."""

from __future__ import annotations

import numpy as np

from ..space import Operator
from ..support import Array, Monitor, number
from .averages import AveragesSolver
from .choice import MOST_GLOBAL
from .global_solver import GlobalSolver
from .patches import PatchSolver
from .problem import Projection

_AUDITED = 12


class Audit:
    """Keeps a random sample of the results, to compare with a more exact answer at the end."""

    def __init__(self, solver: GlobalSolver | PatchSolver | AveragesSolver) -> None:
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
        if isinstance(self.solver, (PatchSolver, AveragesSolver)):
            self._report_patches(self.solver, monitor)
        elif checked:
            monitor.info(
                f"Solver: global, on the fast path in {len(checked)} of {len(self._deviations)} blocks. "
                f"Probed cells lay within {max(checked):.0e} signal deviations of the direct formula."
            )
        else:
            monitor.info("Solver: global, by the direct formula.")

    def _report_patches(self, solver: PatchSolver | AveragesSolver, monitor: Monitor) -> None:
        if not self._sample:
            return
        _, operators, columns = zip(*self._sample)
        targets = operators[0]
        for each in operators[1:]:
            targets = targets.then(each)
        prior = np.maximum(targets.variance(solver.problem.kernel), 1e-12)
        ours = np.hstack(columns)
        close = solver.project_closely(targets, monitor.quiet())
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
