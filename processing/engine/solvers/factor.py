"""The one Cholesky factorisation, in panels so that a cancel is noticed soon."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support import Array, InterpolationError, Monitor, lapack, ordered_map
from .problem import Problem

# Noise variances tried in turn as a floor. Below the first, rounding outweighs the answer.
_NOISE_FLOORS = (0.0, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6)
_LARGEST_PRECISION = 2e10
# Past this, squaring the columns of W would lose digits that the error map needs.
_LARGEST_SQUARED = 300
_COVARIANCES_AT_ONCE, _SMALL = 5_000_000, 1200
UNSOLVABLE = (
    "The observations cannot be fitted exactly with this covariance. "
    "Give a NOISE above zero or a shorter LENGTH."
)


def panels(size: int) -> list[slice]:
    """Return runs of rows, each a small fraction of a second of work."""
    step = min(max(int(5e9 / max(size, 1) ** 2), 32), 256)
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


@dataclass(frozen=True)
class Factor:
    """The lower triangle W for which K⁻¹ = WᵀW, where K is covariance plus noise."""

    whitener: Array
    precision_diagonal: Array
    noise_floor: float

    @classmethod
    def of(cls, problem: Problem, monitor: Monitor) -> Factor:
        """Factorise, with the least white noise that makes the system solvable."""
        for floor in _NOISE_FLOORS:
            lower = _cholesky(problem, floor, monitor.stage(0, 0.6))
            if lower is None:
                continue
            _invert(lower, monitor.stage(0.6, 1))
            diagonal = np.einsum("ij,ij->j", lower, lower)
            if diagonal.max(initial=0) < _LARGEST_PRECISION:
                return cls(lower, diagonal, floor)
        raise InterpolationError(UNSOLVABLE)

    def solve(self, columns: Array) -> Array:
        """Return K⁻¹ · columns."""
        whitened = lapack.multiply(self.whitener, np.array(columns, order="C"))
        return lapack.multiply(self.whitener, whitened, transposed=True)

    def precision(self, monitor: Monitor) -> Array:
        """Return K⁻¹, with both triangles."""
        total = np.zeros_like(self.whitener)
        for rows in panels(len(total)):
            monitor.check()
            lapack.add_gram(total[: rows.stop, : rows.stop], self.whitener[rows, : rows.stop])
        for rows in panels(len(total)):
            monitor.check()
            total[: rows.start, rows] = total[rows, : rows.start].T
            total[rows, rows] += np.tril(total[rows, rows], -1).T
        return total


def stable_cholesky(problem: Problem, monitor: Monitor) -> Array:
    """Return the factor of a system that is known to be nearly singular."""
    for floor in _NOISE_FLOORS[1:]:
        lower = _cholesky(problem, floor, monitor.quiet())
        if lower is not None:
            return lower
    raise InterpolationError(UNSOLVABLE)


def _cholesky(problem: Problem, floor: float, monitor: Monitor) -> Array | None:
    size = len(problem)
    lower = np.zeros((size, size))

    def fill(rows: slice) -> None:
        panel = problem.operator.take(rows)
        before = problem.operator.take(slice(0, rows.stop))
        for run in panel.runs(max(1, _COVARIANCES_AT_ONCE // len(before.points))):
            monitor.check()
            lower[rows, : rows.stop][run] = panel.take(run).covariance(problem.kernel, before)

    # Small systems are solved many at a time, on threads of their own.
    longest_first = panels(size)[::-1]
    list(ordered_map(fill, longest_first) if size > _SMALL else map(fill, longest_first))
    for rows in panels(size):
        monitor.progress((rows.start / size) ** 3)
        corner = lower[rows, rows]
        diagonal = corner.diagonal() + np.maximum(problem.noise_variance[rows], floor)
        if problem.shared:
            lower[rows, : rows.stop] += problem.shared.covariance(
                problem.noise_variance, rows, slice(0, rows.stop)
            )
        np.fill_diagonal(corner, diagonal)
        if not _eliminate(lower, rows):
            return None
    return lower


def factorise_gram(columns: Array, numbers: Array, monitor: Monitor) -> Array | None:
    """Return the factor of columnsᵀ columns, which are those with these numbers of a lower triangle."""
    if columns.dtype == float and np.abs(columns).max(initial=0) > _LARGEST_SQUARED:
        return np.transpose(np.linalg.qr(columns, mode="r")).copy()
    # These sums of squares lose their small terms in single precision, and that bias would show.
    lower = np.zeros((len(numbers),) * 2)
    for rows in panels(len(columns)):
        monitor.check()
        if filled := int(numbers.searchsorted(rows.stop)):
            lapack.add_gram(lower[:filled, :filled], columns[rows, :filled].astype(float))
    for rows in panels(len(lower)):
        monitor.check()
        if not _eliminate(lower, rows):
            return None
    return lower.astype(columns.dtype, copy=False)


def _eliminate(lower: Array, rows: slice) -> bool:
    """Extend the factor of the rows before to these; False if the matrix is not positive definite."""
    done = slice(0, rows.start)
    corner = lower[rows, rows]
    if rows.start:
        side = lapack.solve(lower[done, done], lower[rows, done], from_right=True, transposed=True)
        corner -= lapack.product(side, side.T)
    if not lapack.factorise(corner):
        return False
    corner[:] = np.tril(corner)
    return True


def _invert(lower: Array, monitor: Monitor) -> None:
    for rows in panels(len(lower)):
        monitor.progress((rows.start / len(lower)) ** 3)
        done = slice(0, rows.start)
        side = lapack.multiply(lower[done, done], lower[rows, done], from_right=True)
        np.negative(lapack.solve(lower[rows, rows], side), out=side)
        lapack.invert(lower[rows, rows])
