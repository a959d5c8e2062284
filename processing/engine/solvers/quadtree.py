"""The global answer on a window of cells, with the far field compressed.

Across a block of cells, most observations' covariances are smooth, so their values at a few nodes
carry them. Smoothness is measured, not assumed, which serves every family, the sphere and any
projection alike. Each quarter of a block compresses what its parent kept.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..space import Operator, squared_distances
from ..support import Array, Monitor
from .forms import Form
from .nodes import Nodes, nodes_along, roughness
from .problem import Problem, Window

_SMALLEST_BLOCK = 12


@dataclass(frozen=True)
class _Block:
    rows: slice
    columns: slice
    near: Array  # observations not yet compressed
    form: Form
    down: Array  # each row's weights on the nodes that the form refers to
    across: Array

    def quarters(self) -> list[_Block]:
        return [
            _Block(rows, columns, self.near, self.form, down, across)
            for rows, down in _halves(self.rows, self.down)
            for columns, across in _halves(self.columns, self.across)
        ]


def _halves(run: slice, weights: Array) -> list[tuple[slice, Array]]:
    half = len(weights) // 2
    if half < _SMALLEST_BLOCK:
        return [(run, weights)]
    middle = run.start + half
    return [(slice(run.start, middle), weights[:half]), (slice(middle, run.stop), weights[half:])]


class Quadtree:
    def __init__(
        self, problem: Problem, window: Window, order: int, tolerances: Array, monitor: Monitor
    ) -> None:
        """`tolerances`: the error in each observation's covariance that would use up the budget."""
        self.problem, self.window, self.monitor = problem, window, monitor
        self.order, self.tolerances = order, tolerances
        self._sizes, self._stencil = (
            problem.operator.sizes(),
            len(window.operator.points) // len(window.operator),
        )
        self.cells = np.arange(window.wanted.size).reshape(window.wanted.shape)
        located = np.isfinite(window.operator.points)
        self.off_the_earth = (
            None
            if located.all()
            else window.operator.any(np.asarray(~located.all(axis=1))).reshape(self.cells.shape)
        )

    def evaluate(self, form: Form) -> Array:
        """The table of a `Projection`."""
        rows, columns = self.cells.shape
        table = np.zeros((1 + form.linear.shape[1], rows, columns))
        everything = np.arange(len(self.problem))
        no_nodes = np.zeros((rows, 0)), np.zeros((columns, 0))
        self._descend(_Block(slice(0, rows), slice(0, columns), everything, form, *no_nodes), table)
        table[:, ~self.window.wanted] = 0
        return table.reshape(len(table), -1)

    def _descend(self, block: _Block, table: Array) -> None:
        self.monitor.check()
        area = block.rows, block.columns
        if not self.window.wanted[area].any():
            return
        if self.off_the_earth is None or not self.off_the_earth[area].any():
            block = self._compress(block)
        cells = self.cells[area]
        if max(cells.shape) >= 2 * _SMALLEST_BLOCK and self._worth_splitting(block, cells.size):
            for quarter in block.quarters():
                self._descend(quarter, table)
            return
        near = self._covariance(block.near, self.window.operator.take(cells.ravel()))
        explained, linear = block.form.evaluate(near, block.down, block.across)
        table[0, block.rows, block.columns] = explained.reshape(cells.shape)
        table[1:, block.rows, block.columns] = linear.reshape(-1, *cells.shape)

    def _worth_splitting(self, block: _Block, cells: int) -> bool:
        """By rough costs in nanoseconds. Splitting saves some 60 % of the cost of evaluating."""
        near, nodes = len(block.near), self.order**2
        width, points = block.form.width(near), int(self._sizes[block.near].sum()) * self._stencil
        evaluating = cells * (12 * points + (4 + 0.05 * near) * width)
        compressing = 250_000 + 15 * points * nodes + 0.06 * nodes * (near + nodes) ** 2
        return 0.6 * evaluating > 4 * compressing or cells * max(width, points) > 2_000_000

    def _covariance(self, observations: Array, targets: Operator) -> Array:
        if len(observations) == 0:
            return np.zeros((0, len(targets)))
        return self.problem.operator.take(observations).covariance(self.problem.kernel, targets)

    def _compress(self, block: _Block) -> _Block:
        down, across = (nodes_along(len(axis), self.order) for axis in (block.down, block.across))
        cells = self.cells[block.rows, block.columns][down.cells][:, across.cells]
        nodes = self.window.operator.take(cells.ravel())
        nodal = self._covariance(block.near, nodes)
        stays = np.zeros(0, dtype=bool)
        if len(nodal):
            errors = roughness(nodal, down, across)
            errors = np.maximum(errors, self._peak_errors(block, nodes, down, across))
            # The smoothest go first, while their errors together stay within the budget.
            shares = np.square(errors / self.tolerances[block.near])
            ranking = np.argsort(shares)
            stays = np.empty(len(nodal), dtype=bool)
            stays[ranking] = np.cumsum(shares[ranking]) > 1
            nodal[stays] = 0
        inherited = (
            block.down[down.cells].T[:, None, :, None] * block.across[across.cells].T[:, None]
        )
        mixing = np.concatenate([nodal, inherited.reshape(-1, cells.size)])
        kept = np.flatnonzero(stays)
        form = block.form.reduce(kept, mixing)
        return _Block(
            block.rows, block.columns, block.near[kept], form, down.weights, across.weights
        )

    def _peak_errors(self, block: _Block, nodes: Operator, down: Nodes, across: Nodes) -> Array:
        """For observations in or beside the block, the error of a peak that falls between nodes.

        The nodes cannot show it, so it is measured on the covariance of the middle cell.
        """
        kernel = self.problem.kernel
        row, column = len(down.weights) // 2, len(across.weights) // 2
        cell = self.cells[block.rows.start + row, block.columns.start + column]
        middle = self.window.operator.take(slice(cell, cell + 1))
        nodal = middle.covariance(kernel, nodes).reshape(len(down.cells), len(across.cells))
        error = abs(down.weights[row] @ nodal @ across.weights[column] - middle.variance(kernel)[0])
        # In space alone: an observation at another time or depth has its peak here too.
        space = slice(-len(kernel.columns.axes) or None)
        positions = kernel.scaled(nodes.centres())[:, space]
        lattice = positions.reshape(*nodal.shape, -1)
        steps = lattice[1:] - lattice[:-1], lattice[:, 1:] - lattice[:, :-1]
        spacing = np.sqrt(max(np.einsum("ijk,ijk->ij", s, s).max(initial=0) for s in steps))
        reach = spacing * (1 if spacing < 0.5 else 2)
        observed = self.problem.operator.take(block.near)
        nearest = squared_distances(kernel.scaled(observed.points)[:, space], positions).min(axis=1)
        return error * observed.any(nearest < reach**2)
