"""Space split into boxes by the density of the observations, and targets shared among them."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ..arrays import Array
from ..covariance import curvature
from ..distances import neighbour_tree
from ..monitor import Monitor
from .problem import Problem

# A box is split while the ball around it holds more observations than this.
_CROWD = 280
# Or while a ball of 2.5 times its size holds seven crowds, which grades the boxes in a gap.
_FAR, _FAR_CROWDS = 2.5, 7
# How far a box reaches past its edges, as a share of its half width.
_NARROW_BLEND, _WIDE_BLEND = 0.15, 0.9
_THINNING = 5  # counting every fifth observation is enough
_MOST_LEVELS = 40  # for each axis


@dataclass(frozen=True)
class Share:
    """The targets within one box's reach."""

    box: int
    targets: Array
    run: slice  # its place among the targets of all shares


class Layout:
    """A binary tree of boxes. It depends on the observations alone, never on the targets."""

    def __init__(self, problem: Problem, positions: Array, order: Array, monitor: Monitor) -> None:
        low, high = positions.min(axis=0), positions.max(axis=0)
        # An axis along which the data do not extend is never split.
        self.axes = [axis for axis in np.argsort(low - high) if high[axis] > low[axis]] or [0]
        tree = neighbour_tree(positions[order[::_THINNING]])
        self._split(tree, low, high, monitor)
        self._blend(tree, problem)

    def _split(self, tree: Any, low: Array, high: Array, monitor: Monitor) -> None:
        # Room to spare, so that boxes grow with distance from the data. The shift by a third keeps
        # the middle of a thin axis, such as height on a sphere, off the edges between boxes.
        half = np.full(len(low), 3 * float((high - low).max()) or 1.0)
        shift = np.isin(np.arange(len(low)), self.axes) * half / 3
        centres, halves = ((low + high) / 2 + shift)[None], half[None]
        levels = []
        for axis in self.axes * _MOST_LEVELS:
            split = _crowded(tree, centres, float(np.linalg.norm(halves[0, self.axes])), monitor)
            levels.append((centres, halves, split, np.full(len(split), axis)))
            if not split.any():
                break
            centres, halves = (np.repeat(each[split], 2, axis=0) for each in (centres, halves))
            halves[:, axis] /= 2
            centres[:, axis] += np.resize([-1, 1], len(centres)) * halves[:, axis]
        split[:] = False
        self.centres, self.halves, split, self.axis = (
            np.concatenate(each) for each in zip(*levels)
        )
        self.first_child = np.where(split, 2 * np.cumsum(split) - 1, 0)

    def _blend(self, tree: Any, problem: Problem) -> None:
        """Boxes blend widely where the map is smooth across them, since there a step would show."""
        radii = np.linalg.norm(self.halves[:, self.axes], axis=1) * (1 + _NARROW_BLEND)
        counts = [min(tree.n, count // _THINNING) for count in (_CROWD // 5, _CROWD)]
        to_few, to_crowd = tree.query(self.centres, counts)[0].T
        self.spacings = to_crowd / np.sqrt(_CROWD / np.pi) + 1e-12
        in_gap = to_few > radii
        # How well the observations in a box resolve the field's curvature over it.
        noise = float(np.median(problem.noise_variance)) + 1e-12
        clarity = curvature(problem.kernel, radii) * _CROWD / 4 / noise
        blend = np.clip(1.4 / (clarity + 1e-9) ** 0.35, _NARROW_BLEND, _WIDE_BLEND)
        self.reaches = self.halves * (1 + np.where(in_gap, _WIDE_BLEND, blend))[:, None]
        self.cores = np.where(in_gap[:, None], self.reaches, self.halves * (1 + _NARROW_BLEND))
        self.cores *= np.isin(np.arange(self.cores.shape[1]), self.axes)
        for box in np.flatnonzero(self.first_child)[::-1]:
            children = slice(self.first_child[box], self.first_child[box] + 2)
            offsets = np.abs(self.centres[children] - self.centres[box])
            self.reaches[box] = (offsets + self.reaches[children]).max(axis=0)

    def probes(self, boxes: list[int]) -> Array:
        """Each box's corners and the middles of its faces, where it meets its neighbours."""
        faces = np.eye(self.centres.shape[1])[self.axes]
        corners = np.array(list(product((-1, 1), repeat=len(faces)))) @ faces
        pattern = np.vstack([corners, faces, -faces])
        return self.centres[boxes][:, None] + self.halves[boxes][:, None] * pattern

    def share(self, positions: Array, blended: bool = True) -> tuple[list[Share], Array]:
        """The shares, and their targets' weights end to end, not yet normalised.

        Without blending, each target goes to the one box that holds it.
        """
        axes = [
            np.clip(along, centre - half, centre + half)
            for along, centre, half in zip(positions.T, self.centres[0], self.halves[0])
        ]
        shares: list[Share] = []
        pending = [(0, np.arange(len(positions)))]
        while pending:
            box, targets = pending.pop()
            child, axis = self.first_child[box], self.axis[box]
            if not len(targets):
                continue
            if not child:
                start = shares[-1].run.stop if shares else 0
                shares.append(Share(box, targets, slice(start, start + len(targets))))
                continue
            along = axes[axis].take(targets)
            if blended:
                for side in (child, child + 1):
                    reached = np.abs(along - self.centres[side, axis]) < self.reaches[side, axis]
                    pending.append((side, targets[reached]))
            else:
                lower = along < self.centres[box, axis]
                pending += [(child, targets[lower]), (child + 1, targets[~lower])]
        return shares, self._weights(shares, axes)

    def _weights(self, shares: list[Share], axes: list[Array]) -> Array:
        """One inside, a half at the edge and zero at the reach, with no kink to show in a hillshade."""
        boxes, sizes = [share.box for share in shares], [len(share.targets) for share in shares]
        targets = np.concatenate([np.zeros(0, int), *(share.targets for share in shares)])
        weights = np.ones(len(targets))
        for axis in self.axes if shares else ():
            centre, reach, half = (
                each[boxes, axis] for each in (self.centres, self.reaches, self.halves)
            )
            ramp = np.repeat(reach, sizes) - np.abs(
                axes[axis].take(targets) - np.repeat(centre, sizes)
            )
            ramp = np.clip(ramp / np.repeat(2 * (reach - half), sizes), 0, 1)
            weights *= ramp * ramp * (3 - 2 * ramp)
        return weights


def _crowded(tree: Any, centres: Array, radius: float, monitor: Monitor) -> Array:
    crowded = np.zeros(len(centres), dtype=bool)
    for count, limit in (
        (_CROWD, (1 + _NARROW_BLEND) * radius),
        (_FAR_CROWDS * _CROWD, _FAR * radius),
    ):
        undecided = np.flatnonzero(~crowded)
        for start in range(0, len(undecided), 2000):
            monitor.check()
            part = undecided[start : start + 2000]
            distances, _ = tree.query(
                centres[part], [count // _THINNING], distance_upper_bound=limit
            )
            crowded[part] = distances[:, 0] < limit
    return crowded
