"""The answer on a block of cells, from the near observations and a smooth part that nodes carry.

With k a cell's covariances with the near observations, the explained variance is
e + |root · k + z|². Here e is what the far observations explain alone, and −z is what they predict
of root · k. Neither has a kink in the block. A sum of squares keeps its digits when noise is tiny.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support import Array, Monitor, lapack
from .factor import factorise_gram
from .nodes import Nodes, finer, spread, sum_of_squares

_WORK_BETWEEN_CHECKS = 1e10  # multiplications


@dataclass(frozen=True)
class Weights:
    """Those of each row, or of each column, of a block's cells on the nodes along that axis."""

    coarse: Array
    fine: Array  # for e, which as a square varies faster

    def take(self, cells: Array | slice) -> Weights:
        return Weights(self.coarse[cells], self.fine[cells])


@dataclass(frozen=True)
class SmoothPart:
    explained: Array  # e, at the fine nodes
    nodal: Array  # at the coarse nodes: the far part of the table's other rows, then z
    down: Weights
    across: Weights

    def at(self, rows: Array | slice, columns: Array | slice) -> SmoothPart:
        """Return it for the cells in these rows and columns of its block."""
        return SmoothPart(
            self.explained, self.nodal, self.down.take(rows), self.across.take(columns)
        )

    def variances(self) -> Array:
        return spread(self.explained, self.down.fine, self.across.fine)[0]

    def others(self) -> Array:
        return spread(self.nodal, self.down.coarse, self.across.coarse)


@dataclass(frozen=True)
class Form:
    near: Array  # the observations' numbers
    root: Array  # the lower triangle for which rootᵀ root is their part of K⁻¹
    weights: Array  # their rows of K⁻¹ · the right-hand sides
    smooth: SmoothPart | None = None  # while every observation is near, there is none

    def at(self, rows: Array | slice, columns: Array | slice) -> Form:
        return Form(
            self.near, self.root, self.weights, self.smooth and self.smooth.at(rows, columns)
        )

    def evaluate(self, cross: Array, monitor: Monitor) -> Array:
        """Return the table of its cells. `cross` holds their k, and is overwritten."""
        linear, whitened = self._applied(cross, monitor)
        explained = np.einsum("ij,ij->j", whitened, whitened)
        if self.smooth:
            explained += self.smooth.variances()
        return np.concatenate([explained[None], linear])

    def reduced(
        self, kept: Array, cross: Array, down: Nodes, across: Nodes, monitor: Monitor
    ) -> Form | None:
        """Return the form in which only `kept` stay near, or None if rounding prevents it.

        `cross` holds k at the new nodes, and is overwritten.
        """
        columns = self.root.take(kept, axis=1)
        lower = factorise_gram(columns, kept, monitor)
        if lower is None:
            return None
        own = cross[kept]
        linear, whitened = self.at(down.cells, across.cells)._applied(cross, monitor)
        linear -= lapack.product(self.weights[kept].T, own)
        # What the kept observations' columns span is their new root · k + z, and the rest goes into e.
        spanned = lapack.solve(lower, lapack.product(columns.T, whitened))
        rows, cells = finer(down), finer(across)
        fine = down.weights[rows.cells], across.weights[cells.cells]
        explained = sum_of_squares(whitened, *fine) - sum_of_squares(spanned, *fine)
        spanned -= lapack.multiply(lower, own, transposed=True)
        if self.smooth:
            explained += self.smooth.at(rows.cells, cells.cells).variances()
        # The new root is an upper triangle, which the reverse order makes a lower one.
        smooth = SmoothPart(
            explained[None],
            np.concatenate([linear, spanned[::-1]]),
            Weights(down.weights, rows.weights),
            Weights(across.weights, cells.weights),
        )
        kept = kept[::-1]
        return Form(self.near[kept], lower.T[::-1, ::-1].copy(), self.weights[kept], smooth)

    def _applied(self, cross: Array, monitor: Monitor) -> tuple[Array, Array]:
        """Return the table's rows after the first, and root · k + z."""
        linear = lapack.product(self.weights.T, cross)
        step = max(32, int(_WORK_BETWEEN_CHECKS / (1 + self.root.size)))
        for start in range(0, cross.shape[1], step):
            monitor.check()
            lapack.multiply(self.root, cross[:, start : start + step])
        if self.smooth:
            far = self.smooth.others()
            linear += far[: len(linear)]
            cross += far[len(linear) :]
        return linear, cross
