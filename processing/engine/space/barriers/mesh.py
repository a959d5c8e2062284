"""Triangles over the water, fine along the coast, whose edges never cross a barrier."""

from __future__ import annotations

from itertools import chain
from typing import Any

import numpy as np

from ...support import Array, Monitor, ranks
from ..distances import neighbour_tree
from .coast import Barriers, Sheet, crosses

_MOST_NODES = 45_000
_QUARTERS = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])


class Mesh:
    def __init__(
        self,
        barriers: Barriers,
        sheet: Sheet,
        square: tuple[Array, float],
        segments: Array,
        sites: Array,
        finest: float,
        monitor: Monitor,
    ) -> None:
        from scipy.spatial import Delaunay

        self.sheet, (self._centre, self._half) = sheet, square
        self._coast = neighbour_tree(segments.mean(axis=1))
        self._slack = float(np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).max() / 2)
        self._segments = sheet.flat(segments.reshape(2 * len(segments), -1)).reshape(-1, 2, 2)
        self._flat = self._nodes(sites, finest, monitor)
        self.nodes = sheet.points(self._flat)
        self.offshore = self._coast.query(self.nodes)[0]
        self.wet = ~barriers.contains(self.nodes)
        self._triangles = Delaunay((self._flat - self._centre) / self._half)
        monitor.check()
        self._nearby, self._counts = self._segments_near(self.nodes[self._triangles.simplices])
        corners = self._triangles.simplices
        edges = np.concatenate([corners[:, [0, 1]], corners[:, [1, 2]], corners[:, [2, 0]]])
        owners = np.tile(np.arange(len(corners)), 3)
        start, end = self._flat[edges.T]
        usable = self.wet[edges].all(axis=1) & ~self._blocked(start, end, owners)
        self.edges = np.unique(np.sort(edges[usable], axis=1), axis=0)

    def _nodes(self, sites: Array, finest: float, monitor: Monitor) -> Array:
        """The centres of squares, split near the coast as far as the budget goes, and most near sites."""
        generator = np.random.default_rng(0)
        observed = neighbour_tree(sites[:: 1 + len(sites) // 20_000])
        centres = self._centre[None].astype(float)
        halves = np.array([self._half])
        self.resolution = 2 * self._half
        while self.resolution > finest:
            monitor.check()
            points = self.sheet.points(centres)
            sizes = 2 * halves * self.sheet.scale(centres)
            if halves.max() > self._half / 16:
                split = halves > 0
            else:
                wanted = np.maximum(
                    0.8 * (self._coast.query(points)[0] - self._slack),
                    0.08 * observed.query(points)[0],
                )
                split = sizes > np.maximum(wanted, self.resolution / 2)
                if len(centres) + 3 * split.sum() > _MOST_NODES:
                    break
                if not split.any():
                    self.resolution /= 2
                    continue
            children = centres[split][:, None] + _QUARTERS * halves[split, None, None] / 2
            centres = np.concatenate([centres[~split], children.reshape(-1, 2)])
            halves = np.concatenate([halves[~split], np.repeat(halves[split] / 2, 4)])
        # Shaken, so that no four lie on a circle and none on a straight coast.
        centres += generator.uniform(-0.05, 0.05, centres.shape) * halves[:, None]
        along = np.linspace(-1, 1, 17)[:-1]
        rim = np.concatenate(
            [
                np.column_stack([along, 1.02 - along**2 / 50])[:, ::turn] * [sign, sign * turn]
                for turn in (1, -1)
                for sign in (1, -1)
            ]
        )
        return np.concatenate([centres, self._centre + self._half * rim])

    def _segments_near(self, corners: Array) -> tuple[Array, Array]:
        middles = corners.mean(axis=1)
        radii = 1.05 * np.linalg.norm(corners - middles[:, None], axis=2).max(axis=1) + self._slack
        close = self._coast.query(middles)[0] < radii
        lists = self._coast.query_ball_point(middles[close], radii[close]) if close.any() else []
        counts = np.zeros(len(middles), dtype=int)
        counts[close] = list(map(len, lists))
        return np.fromiter(chain.from_iterable(lists), int), counts

    def _blocked(self, start: Array, end: Array, triangles: Array) -> Array:
        """Whether each line, which lies in its triangle, meets the coast."""
        firsts = np.cumsum(self._counts) - self._counts
        counts = self._counts[triangles]
        blocked = np.zeros(len(start), dtype=bool)
        for batch in np.array_split(np.flatnonzero(counts), 1 + counts.sum() // 500_000):
            line, rank = ranks(counts[batch])
            line = batch[line]
            segments = self._segments[self._nearby[firsts[triangles[line]] + rank]]
            blocked[line[crosses(start[line], end[line], segments)]] = True
        return blocked

    def graph(self, weights: Array) -> Any:
        from scipy.sparse import csr_matrix

        first, second = self.edges.T
        size = len(self.nodes)
        return csr_matrix(
            (np.tile(weights, 2), (np.append(first, second), np.append(second, first))),
            (size, size),
        )

    def interpolate(self, values: Array, points: Array) -> Array:
        """Linearly, from those corners of each point's triangle that it can see."""
        unit = np.clip((self.sheet.flat(points) - self._centre) / self._half, -0.999, 0.999)
        flat = self._centre + self._half * unit
        triangles = self._triangles.find_simplex(unit)
        corners, affine = self._triangles.simplices[triangles], self._triangles.transform[triangles]
        weights = np.einsum("ijk,ik->ij", affine[:, :2], unit - affine[:, 2])
        weights = np.nan_to_num(np.column_stack([weights, 1 - weights.sum(axis=1)])).clip(1e-9, 1)
        for corner, nodes in enumerate(corners.T):
            weights[:, corner] *= self.wet[nodes] & ~self._blocked(
                flat, self._flat[nodes], triangles
            )
        totals = weights.sum(axis=1, keepdims=True)
        found = np.einsum("ij,ijk->ik", weights / np.maximum(totals, 1e-300), values[corners])
        hidden = totals[:, 0] == 0
        if hidden.any() and self.wet.any():
            found[hidden] = values[self.wet][
                neighbour_tree(self.nodes[self.wet]).query(points[hidden])[1]
            ]
        return found
