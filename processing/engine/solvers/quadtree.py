"""The global answer on a window of cells, with the far field compressed.

Across a block of cells, most observations' covariances are smooth, so their values at a few nodes
carry them. Smoothness is measured, not assumed, which serves every family, the sphere and any
projection alike. Each quarter of a block compresses what its parent kept.
"""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

from ..space import Operator, squared_distances
from ..support import Array, Monitor
from .form import Form
from .nodes import Nodes, nodes_along, roughness, sides_of
from .problem import Problem, Window

_SMALLEST_BLOCK = 12
_MOST_NODES = 48  # along a side


def _halves(size: int) -> list[slice]:
    half = size // 2
    return [slice(0, size)] if half < _SMALLEST_BLOCK else [slice(0, half), slice(half, size)]


def _between_nodes(nodes: Nodes) -> int:
    middle = (len(nodes.cells) - 1) // 2
    return int(nodes.cells[middle : middle + 2].mean())


class Quadtree:
    def __init__(
        self, problem: Problem, window: Window, order: int, tolerances: Array, monitor: Monitor
    ) -> None:
        """`tolerances`: the error in each observation's covariance that would use up the budget."""
        self.problem, self.window, self.monitor = problem, window, monitor
        self.order, self.tolerances = order, tolerances
        self._sizes = problem.operator.sizes()
        self._stencil = len(window.operator.points) // len(window.operator)
        located = np.isfinite(window.operator.points)
        self.off_the_earth = (
            None
            if located.all()
            else window.operator.any(np.asarray(~located.all(axis=1))).reshape(window.wanted.shape)
        )

    def evaluate(self, form: Form) -> Array:
        """Return the table of a `Projection`."""
        shape = self.window.wanted.shape
        table = np.zeros((1 + form.weights.shape[1], *shape))
        cells = np.arange(self.window.wanted.size).reshape(shape)
        self._descend(form, cells, self.window.wanted, table)
        table[:, ~self.window.wanted] = 0
        return table.reshape(len(table), -1)

    def _descend(self, form: Form, cells: Array, wanted: Array, table: Array) -> None:
        self.monitor.check()
        if not wanted.any():
            return
        if self.off_the_earth is None or not self.off_the_earth.take(cells).any():
            form = self._compress(form, cells) or form
        if max(cells.shape) >= 2 * _SMALLEST_BLOCK and self._worth_splitting(form, cells.size):
            for area in product(*map(_halves, cells.shape)):
                in_table: tuple[Any, ...] = (..., *area)
                self._descend(form.at(*area), cells[area], wanted[area], table[in_table])
            return
        cross = self._covariance(form, self.window.operator.take(cells.ravel()))
        table[:] = form.evaluate(cross, self.monitor).reshape(table.shape)

    def _worth_splitting(self, form: Form, cells: int) -> bool:
        """By rough costs in nanoseconds. Splitting saves some 60 % of the cost of evaluating."""
        near = len(form.near)
        points = int(self._sizes[form.near].sum()) * self._stencil
        each = (6 * points + (1.5 + 0.018 * near) * near) * form.root.itemsize / 4
        compressing = 1_500_000 + 2 * each * self.order**2 + 0.005 * near**3
        return 0.6 * cells * each > 4 * compressing or cells * points > 2_000_000

    def _covariance(self, form: Form, targets: Operator) -> Array:
        near = self.problem.operator.take(form.near)
        single = form.root.dtype == np.float32
        return near.covariance(self.problem.kernel, targets, single)

    def _compress(self, form: Form, cells: Array) -> Form | None:
        kernel = self.problem.kernel
        count = len(form.near)
        orders = np.full(2, self.order)
        if kernel.smooth:
            # With enough nodes for its size, no observation is near to a block.
            orders += (3.5 * sides_of(kernel, self.window.operator, cells)).astype(int) - 7
        if count == 0 or orders.max() > _MOST_NODES:
            return None
        down, across = map(nodes_along, cells.shape, orders)
        nodes = self.window.operator.take(cells[down.cells][:, across.cells].ravel())
        nodal = self._covariance(form, nodes)
        errors = roughness(nodal, down, across)
        if not kernel.smooth:
            errors = np.maximum(errors, self._peak_errors(form.near, cells, nodes, down, across))
        # The smoothest go first, while their errors together stay within the budget.
        shares = np.square(errors / self.tolerances[form.near])
        ranking = np.argsort(shares)
        kept = np.sort(ranking[np.cumsum(shares[ranking]) > 1])
        # To keep many of many would cost more than it saves the quarters.
        if len(kept) > (0.35 if count > 1000 else 0.7) * count:
            return None
        return form.reduced(kept, nodal, down, across, self.monitor)

    def _peak_errors(
        self, near: Array, cells: Array, nodes: Operator, down: Nodes, across: Nodes
    ) -> Array:
        """For observations in or beside the block, the error of a peak that falls between nodes.

        The nodes cannot show it, so it is measured on the covariance of a cell between the middle ones.
        """
        kernel = self.problem.kernel
        row, column = map(_between_nodes, (down, across))
        cell = cells[row, column]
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
        observed = self.problem.operator.take(near)
        nearest = squared_distances(kernel.scaled(observed.points)[:, space], positions).min(axis=1)
        return error * observed.any(nearest < reach**2)
