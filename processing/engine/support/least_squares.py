"""Removing a least-squares trend, from all rows together or from each group apart."""

from __future__ import annotations

import numpy as np

from .arrays import Array

# A term of which the earlier ones leave less than this share adds nothing.
_LEAST_SHARE = 1e-8


def detrended(design: Array, values: Array, groups: Array | None) -> tuple[Array, float, int]:
    """Return the residuals, the logarithm of the determinant of FᵀF, and the rank of the design F.

    With `groups`, which numbers the rows, each group has its own coefficients.
    """
    if design.size == 0:
        return values, 0.0, 0
    if groups is None:
        basis, triangle = np.linalg.qr(design)
        logarithms = np.log(np.maximum(np.abs(triangle.diagonal()), 1e-300))
        return values - basis @ (basis.T @ values), 2 * logarithms.sum(), basis.shape[1]
    columns = [*design.T, values]
    determinant = 0.0
    rank = 0
    for original in design.T:
        term = columns.pop(0)
        squares = np.bincount(groups, term**2)
        counts = squares > _LEAST_SHARE**2 * np.bincount(groups, original**2)
        unit = term / np.sqrt(np.where(counts, squares, np.inf))[groups]
        columns = [each - unit * np.bincount(groups, unit * each)[groups] for each in columns]
        determinant = determinant + np.log(squares[counts]).sum()
        rank = rank + int(counts.sum())
    return columns[0], determinant, rank


def members_of(groups: Array) -> list[Array]:
    """Return the rows of each group that has any, in the order of the groups' numbers."""
    order = np.argsort(groups, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
