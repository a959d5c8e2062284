"""Gradients and the Laplacian, as stencils for the one estimator."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..covariance.families import FAMILIES
from ..covariance.spatial import SpatialKernel
from ..solvers.patches import PatchSolver
from ..space.geometry import EARTH_RADIUS, Geometry, Sphere
from ..space.operators import Operator
from ..support.arrays import Array
from ..support.errors import InterpolationError
from ..support.wording import distance
from .posterior import Analysis


@dataclass(frozen=True)
class Derivative:
    label: str
    order: int
    offsets: tuple[tuple[int, int], ...]  # steps east and north
    weights: tuple[float, ...]


DERIVATIVES = (
    Derivative("east gradient", 1, ((1, 0), (-1, 0)), (0.5, -0.5)),
    Derivative("north gradient", 1, ((0, 1), (0, -1)), (0.5, -0.5)),
    Derivative("Laplacian", 2, ((1, 0), (-1, 0), (0, 1), (0, -1), (0, 0)), (1, 1, 1, 1, -4)),
)
# Steps for the true derivative, in lengths: shorter ones would lose more to rounding than they gain.
_SMALL_STEPS = {1: 5e-4, 2: 4e-3}
# Differences with a smaller spread, as a share of the signal, are lost in rounding.
_LEAST_SPREAD = 3e-6


def choose_step(
    given: float | None, order: int, analysis: Analysis, spread: Callable[[float], float]
) -> float:
    """Return the step of a difference, whose `spread` in signal deviations depends on it."""
    shortest = min(min(part.length, part.across) for part in analysis.model.components)
    solver, longest = analysis.solver, np.inf
    if isinstance(solver, PatchSolver):
        longest = 3 * solver.typical_spacing() * shortest
    if given is None:
        step = min(_SMALL_STEPS[order] * shortest, longest)
        # A short scale that holds little of the variance needs more than its own small step.
        while spread(step) < _LEAST_SPREAD and step < min(shortest, longest):
            step = min(1.5 * step, longest)
        if spread(step) < _LEAST_SPREAD:
            raise InterpolationError(
                "The correlation length is so long beside the spacing of the sites that patches "
                "cannot give this derivative. Give a shorter LENGTH, or choose the global SOLVER."
            )
        return step
    if given > longest:
        raise InterpolationError(
            f"With patches, STEP may be at most three spacings of the sites, here "
            f"{distance(longest, analysis.geometry.unit)}. Shorten it, or choose the global SOLVER."
        )
    if spread(given) < _LEAST_SPREAD:
        raise InterpolationError(
            f"STEP is {given:g}, so short beside the correlation length that the differences are "
            "lost in rounding. Give a longer one, in metres, or leave it empty."
        )
    return given


def rough_advice(family: str, wanted: str) -> str:
    return (
        f"A field with the {FAMILIES[family].label} covariance is too rough to have a {wanted}. "
        "Give STEP, the distance over which to take differences, or choose Matérn 5/2 or Gaussian."
    )


def displaced(geometry: Geometry, points: Array, offsets: Array) -> Array:
    """Each point moved by each offset east and north, shape (points, offsets, axes)."""
    if not isinstance(geometry, Sphere):
        return points[:, None] + offsets
    east, north = (each[:, None] for each in Sphere.east_north(points))
    angles = np.linalg.norm(offsets, axis=1, keepdims=True) / EARTH_RADIUS
    return points[:, None] * np.cos(angles) + (
        east * offsets[:, :1] + north * offsets[:, 1:]
    ) * np.sinc(angles / np.pi)


class Stencil:
    """One derivative. Its rows have about unit variance, as the solvers expect; `unit` undoes that."""

    def __init__(self, derivative: Derivative, analysis: Analysis, step: float | None) -> None:
        self.derivative, self.geometry = derivative, analysis.geometry
        parts = analysis.model.components
        self._weights = np.array(derivative.weights, float)
        self._variance: float | None = None
        columns = analysis.observations.columns
        site = columns.position(analysis.solver.problem.operator.points[:1])
        kernel = SpatialKernel(parts, self.geometry)

        def spread_at(trial: float) -> float:
            self.step = trial
            return float(np.sqrt(abs(self.at(site).variance(kernel)[0])))

        self.step = choose_step(step, derivative.order, analysis, spread_at)
        spread = spread_at(self.step)
        self._weights /= spread
        self.unit = spread / self.step**derivative.order
        # A bearing on the sphere makes the variance change from place to place, as local statistics do.
        turning = isinstance(self.geometry, Sphere) and any(part.minor_length for part in parts)
        self._variance = None if turning or columns.count else 1.0

    def points(self, centres: Array, step: float) -> Array:
        return displaced(self.geometry, centres, step * np.array(self.derivative.offsets, float))

    def at(self, centres: Array) -> Operator:
        points = self.points(centres, self.step).reshape(-1, centres.shape[1])
        operator = Operator.of(
            points, np.tile(self._weights, len(centres)), np.full(len(centres), len(self._weights))
        )
        return replace(operator, common_variance=self._variance)

    def narrowed(self, middle: Array, changes: Array, wide_step: float) -> Array:
        """Values at our points with the differences that a raster has over a longer step.

        A raster has no derivative finer than its cells. `changes` are east, west, north and south.
        """
        ours = [
            [(1, 0), (-1, 0), (0, 1), (0, -1), (0, 0)].index(each)
            for each in self.derivative.offsets
        ]
        changes = np.column_stack([changes, np.zeros(len(middle))])[:, ours]
        return (
            middle[:, None] + changes * (self.step / wide_step) ** self.derivative.order
        ).ravel()
