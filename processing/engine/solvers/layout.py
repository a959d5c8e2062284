"""Space split into boxes by the density of the observations, and targets shared among them."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ..space import curvature, neighbour_tree
from ..support import Array, Monitor
from .chart import Chart

# A box is split while a ball of so many times its size holds so many crowds. The wider ball
# grades the boxes in a gap.
_CROWDED = ((1.15, 1.0), (1.6, 2.2))
# How far a box reaches past an edge, as a share of its half width.
_NARROW_BLEND, _WIDE_BLEND = 0.12, 0.6
# Few sites have many cells between them, where a narrow blend would show under a hillshade.
_BLEND_OF_FEW, _FEW = 0.2, 30_000
# A patch starts with single observations to so many spacings beyond its box.
_HALO, _HALO_OF_FEW, _SCREENED_HALO = 2.5, 3.3, 1.4
_SLICE_BLEND = 0.03
_MORE_PROBES_A_SIDE = 6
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

    def __init__(
        self, chart: Chart, positions: Array, order: Array, noise: float, monitor: Monitor
    ) -> None:
        """`noise` is a typical noise variance."""
        self.chart = chart
        # Larger boxes cost more for each cell, and smaller ones for each observation.
        self._crowd = int(np.clip(290 * np.sqrt(len(positions) / 1e5), 160, 290))
        # With time or depth, a box has far more neighbours for its contents.
        self._crowd *= 5 if chart.kernel.columns.axes else 1
        if chart.kernel.smooth and not chart.kernel.columns.axes:
            # A lattice makes each cell cheap.
            self._crowd = int(1.3 * self._crowd)
        is_few = len(positions) <= _FEW and not chart.sliced
        self._narrow = _BLEND_OF_FEW if is_few else _NARROW_BLEND
        # A map with kinks is one in which near observations screen those behind them.
        screens = chart.kernel.profile(np.array([0.01]))[0] < 0.995 and not chart.sliced
        if is_few:
            self.halo = _HALO_OF_FEW
        else:
            self.halo = _SCREENED_HALO if screens else _HALO
        axes = np.eye(positions.shape[1])
        self._further = slice(len(axes) - len(chart.kernel.columns.axes), None)
        self._range = [each(positions[:, self._further], axis=0) for each in (np.min, np.max)]
        self._pattern = np.vstack([list(product((-1, 1), repeat=len(axes))), axes, -axes])
        tree = neighbour_tree(positions[order[::_THINNING]])
        self._split(tree, positions, monitor)
        self._blend(tree, noise)

    def _split(self, tree: Any, positions: Array, monitor: Monitor) -> None:
        centres, halves = (each[None] for each in self.chart.root(positions))
        levels = []
        for _ in range(_MOST_LEVELS * positions.shape[1]):
            real = self.chart.flatten(centres, halves)
            split = real & _crowded(
                tree, centres, np.linalg.norm(halves, axis=1), self._crowd, monitor
            )
            axis = halves.argmax(axis=1)
            levels.append((centres, halves, real, split, axis))
            if not split.any():
                break
            centres, halves, axis = (
                np.repeat(each[split], 2, axis=0) for each in (centres, halves, axis)
            )
            along = np.arange(len(axis)), axis
            halves[along] = halves[along] / 2
            centres[along] += np.resize([-1, 1], len(axis)) * halves[along]
        split[:] = False
        self.centres, self.halves, self._real, split, self._axis = map(np.concatenate, zip(*levels))
        self._first_child = np.where(split, 2 * np.cumsum(split) - 1, 0)

    def _blend(self, tree: Any, noise: float) -> None:
        """Boxes blend widely where the map is smooth, since there a step would show."""
        radii = np.linalg.norm(self.halves, axis=1)
        leaves = np.flatnonzero(self._real & (self._first_child == 0))
        to_crowd = np.zeros(len(radii))
        to_crowd[leaves] = tree.query(
            self.centres[leaves], [min(tree.n, self._crowd // _THINNING)]
        )[0][:, 0]
        self.spacings = to_crowd / np.sqrt(self._crowd / np.pi) + 1e-12
        # It is smooth where the observations in a box barely resolve its curvature over the noise,
        clarity = curvature(self.chart.kernel, radii) * self._crowd / 4 / (noise + 1e-12)
        least = np.clip(1.4 / (clarity + 1e-9) ** 0.35, self._narrow, _WIDE_BLEND)[:, None]
        if self.chart.sliced and self.chart.kernel.smooth:
            # in every slice of an analytic field, where a lattice makes the overlap cheap,
            least[:] = _WIDE_BLEND
        # and on each side that touches a gap.
        in_gap = np.zeros((len(radii), len(self._pattern)), dtype=bool)
        in_gap[leaves] = (
            tree.query(self._points(leaves, self._pattern))[0] > 0.55 * radii[leaves, None]
        )
        open_sides = np.array([in_gap @ (self._pattern == side) for side in (-1, 1)])
        widths = np.where(self.halves > 0, self.halves, self.halves.max(axis=1, keepdims=True))
        blends = np.where(open_sides, _WIDE_BLEND, least)
        # Deep in a gap, each patch sees the rim a little differently; many of them even that out.
        deep = in_gap.all(axis=1)
        blends[:, deep] = np.clip(to_crowd / radii - 0.7, _WIDE_BLEND, 1)[deep, None]
        # No map is smooth over more than the distance at which its correlation fades.
        distances = np.geomspace(0.3, 1e4, 60)
        fading = distances[np.argmax(self.chart.kernel.profile(distances) < 0.3) or -1]
        blends = np.maximum(np.minimum(blends, fading / widths), self._narrow)
        for axis in self.chart.sliced:
            # No map crosses these edges, so no seam can show.
            blends[:, :, axis], open_sides[:, :, axis] = _SLICE_BLEND, False
        # Low and high edges: of the reach, and of the core in which no observation is averaged.
        outward = np.array([-1, 1])[:, None, None]
        self._ramps = 2 * widths * blends
        self._reaches = self.centres + outward * widths * (1 + blends)
        self.cores = self.centres + outward * self.halves * (
            1 + np.where(open_sides, blends, self._narrow)
        )
        low, high = self._reaches
        low[~self._real] = np.inf
        high[~self._real] = -np.inf
        for box in np.flatnonzero(self._first_child)[::-1]:
            child = self._first_child[box]
            low[box] = np.minimum(*low[child : child + 2])
            high[box] = np.maximum(*high[child : child + 2])

    def probes(self, boxes: Array | list[int]) -> Array:
        """Each box's corners and points on its sides, where it meets its neighbours."""
        pattern = self._pattern
        if self.chart.sliced:
            # These sides are wide, and a station between two probes would go unnoticed.
            sides = np.tile(pattern[-2 * pattern.shape[1] :], (_MORE_PROBES_A_SIDE, 1))
            scattered = np.random.default_rng(0).uniform(-1, 1, sides.shape)
            pattern = np.vstack([pattern, np.where(sides, sides, scattered)])
        else:
            # Halfway from each corner to the middles of its sides, lest a small gap go unnoticed.
            corners = pattern[: -2 * pattern.shape[1]]
            axes = np.eye(pattern.shape[1])
            pattern = np.vstack([pattern, *(corners * (1 + axis) / 2 for axis in axes)])
        return self._points(boxes, pattern)

    def _points(self, boxes: Array | list[int], pattern: Array) -> Array:
        probes = self.centres[boxes][:, None] + self.halves[boxes][:, None] * pattern
        # What lies before the first time or below the last depth is no gap in a map.
        probes[:, :, self._further] = np.clip(probes[:, :, self._further], *self._range)
        return probes

    def _axes(self, positions: Array) -> list[Array]:
        """Targets beyond the root count as on its edge."""
        ranges = zip(positions.T, self.centres[0], self.halves[0])
        return [np.clip(along, centre - half, centre + half) for along, centre, half in ranges]

    def share(self, positions: Array, blended: bool = True) -> list[Share]:
        """Without blending, each target goes to the one box that holds it."""
        axes = self._axes(positions)
        low, high = self._reaches
        spans = [(each.min(initial=np.inf), each.max(initial=-np.inf)) for each in axes]
        shares: list[Share] = []
        pending = [(0, np.arange(len(positions)))]
        while pending:
            box, targets = pending.pop()
            child, axis = self._first_child[box], self._axis[box]
            if not len(targets) or not self._real[box]:
                continue
            if not child:
                start = shares[-1].run.stop if shares else 0
                shares.append(Share(box, targets, slice(start, start + len(targets))))
                continue
            if not blended:
                lower = axes[axis].take(targets) < self.centres[box, axis]
                pending += [(child, targets[lower]), (child + 1, targets[~lower])]
                continue
            along = None
            least, most = spans[axis]
            for side in (child, child + 1):
                start, end = low[side, axis], high[side, axis]
                # A small window passes whole through the large boxes.
                if start < least and most < end:
                    pending.append((side, targets))
                elif start < most and least < end:
                    along = axes[axis].take(targets) if along is None else along
                    pending.append((side, targets[(along > start) & (along < end)]))
        return shares

    def weights(self, shares: list[Share], positions: Array) -> tuple[Array, Array]:
        """The shares' targets end to end, and their weights, not yet normalised.

        A weight is one inside, a half at the edge and zero at the reach, with no kink to show in
        a hillshade.
        """
        targets = np.concatenate([share.targets for share in shares])
        weights = np.ones(len(targets))
        boxes = np.repeat([each.box for each in shares], [len(each.targets) for each in shares])
        for axis, along in enumerate(self._axes(positions)):
            along = along.take(targets)
            for side, inward in enumerate((1, -1)):
                ramp = along - self._reaches[side, :, axis].take(boxes)
                ramp *= (inward / self._ramps[side, :, axis]).take(boxes)
                rising = np.flatnonzero(ramp < 1)
                ramp = np.maximum(ramp.take(rising), 0)
                weights[rising] *= ramp * ramp * (3 - 2 * ramp)
        return targets, weights


def _crowded(tree: Any, centres: Array, radii: Array, crowd: int, monitor: Monitor) -> Array:
    crowded = np.zeros(len(centres), dtype=bool)
    for size, crowds in _CROWDED:
        count = int(crowds * crowd)
        limits = size * radii
        undecided = np.flatnonzero(~crowded)
        for start in range(0, len(undecided), 2000):
            monitor.check()
            part = undecided[start : start + 2000]
            found = tree.query(
                centres[part], [count // _THINNING], distance_upper_bound=limits[part].max()
            )
            crowded[part] = found[0][:, 0] < limits[part]
    return crowded
