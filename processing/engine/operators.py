"""What is observed and what is asked for: weighted sums of the field's values at points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Array, pick
from .covariance import Kernel


@dataclass(frozen=True)
class Operator:
    """Row i sums `weights` times the field at `points`, from `starts[i]` to the next start.

    Without weights, each point is a row. An average is a quadrature; a derivative is a stencil.
    """

    points: Array
    sums: tuple[Array, Array] | None = None  # weights, starts

    def __len__(self) -> int:
        return len(self.points if self.sums is None else self.sums[1])

    def _sizes(self) -> Array:
        if self.sums is None:
            return np.ones(len(self), dtype=int)
        return np.diff(self.sums[1], append=len(self.points))

    def members(self, rows: Array | slice) -> Array | slice:
        """Which points belong to these rows."""
        if self.sums is None:
            return rows
        sizes = self._sizes()[rows]
        shift = self.sums[1][rows] - (np.cumsum(sizes) - sizes)
        return np.repeat(shift, sizes) + np.arange(sizes.sum())

    def take(self, rows: Array | slice) -> Operator:
        members = self.members(rows)
        if self.sums is None:
            return Operator(pick(self.points, members))
        sizes = self._sizes()[rows]
        return Operator(self.points[members], (self.sums[0][members], np.cumsum(sizes) - sizes))

    def then(self, other: Operator) -> Operator:
        """Our rows, followed by the other's."""
        points = np.concatenate([self.points, other.points])
        if self.sums is None and other.sums is None:
            return Operator(points)
        ours, theirs = (
            each.sums or (np.ones(len(each)), np.arange(len(each))) for each in (self, other)
        )
        starts = np.concatenate([ours[1], theirs[1] + len(self.points)])
        return Operator(points, (np.concatenate([ours[0], theirs[0]]), starts))

    def apply(self, at_points: Array) -> Array:
        """From values at the points, along the first axis, to values of the rows."""
        if self.sums is None:
            return at_points
        weights, starts = self.sums
        return np.add.reduceat((at_points.T * weights).T, starts, axis=0)

    def any(self, at_points: Array) -> Array:
        """For each row, whether a condition holds at any of its points."""
        return at_points if self.sums is None else np.logical_or.reduceat(at_points, self.sums[1])

    def centres(self) -> Array:
        if self.sums is None:
            return self.points
        return np.add.reduceat(self.points, self.sums[1], axis=0) / self._sizes()[:, None]

    def moved_to(self, kernel: Kernel, positions: Array) -> Operator:
        """The same kinds of row, at these scaled coordinates."""
        offsets = positions - kernel.scaled(self.centres())
        if self.sums is not None:
            offsets = np.repeat(offsets, self._sizes(), axis=0)
        return Operator(kernel.moved(self.points, offsets), self.sums)

    def covariance(self, kernel: Kernel, other: Operator, single: bool = False) -> Array:
        if self.sums is None and other.sums is None:
            return kernel.between(self.points, other.points, single)
        summed = other.apply(self.apply(kernel.between(self.points, other.points)).T).T
        return np.ascontiguousarray(summed, np.float32 if single else float)

    def variance(self, kernel: Kernel) -> Array:
        if self.sums is None:
            return kernel.variance(self.points)
        weights, points = (np.split(a, self.sums[1][1:]) for a in (self.sums[0], self.points))
        return np.array([w @ kernel.between(p, p) @ w for w, p in zip(weights, points)])
