"""What every solver is given, and what it gives back. All of it is in units of the signal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..covariance import Kernel
from ..monitor import Monitor
from ..operators import Operator
from ..trend import TrendFit


@dataclass(frozen=True)
class Problem:
    """values = operator · field + design · coefficients + noise."""

    kernel: Kernel
    operator: Operator
    values: Array
    noise_variance: Array
    design: Array

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Array) -> Problem:
        return Problem(
            self.kernel,
            self.operator.take(rows),
            self.values[rows],
            self.noise_variance[rows],
            self.design[rows],
        )

    def loads(self, trend: TrendFit) -> Array:
        """The columns that a solver interpolates: the detrended values, then the trend's errors."""
        return np.column_stack(
            [self.values - self.design @ trend.coefficients, self.design @ trend.root]
        )


@dataclass(frozen=True)
class Window:
    """The cells of a block of a raster, row after row."""

    operator: Operator
    wanted: Array  # (rows, columns)


@dataclass(frozen=True)
class Projection:
    """What the observations say of some targets.

    With k the covariances of a target with the observations, and K their own with the noise,
    row 0 of `table` is the explained variance kᵀK⁻¹k, and the others are kᵀK⁻¹ · loads.
    """

    table: Array
    deviation: float | None = None  # from a more exact answer, where that was checked


class Solver(Protocol):
    problem: Problem
    trend: TrendFit

    def project(self, targets: Operator, monitor: Monitor) -> Projection:
        """At any targets."""

    def project_window(self, window: Window, monitor: Monitor) -> Projection:
        """At the cells of a window. Cells that are not wanted may hold anything."""


def finish(table: Array, trend: TrendFit, design: Array, prior: Array) -> tuple[Array, Array]:
    """The estimate and its error, with the trend and its uncertainty."""
    variance = prior - table[0]
    variance += np.square(trend.root.T @ design.T - table[2:]).sum(axis=0)
    return table[1] + design @ trend.coefficients, np.sqrt(np.maximum(variance, 0))
