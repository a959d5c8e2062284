"""The edges of the barriers, as short segments on a plane that keeps angles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...support import Array, ranks
from ..geometry import EARTH_RADIUS, Geometry, Sphere

_MOST_SEGMENTS = 300_000


@dataclass(frozen=True)
class Barriers:
    """The lines and polygons that correlation must go around, such as a coast."""

    paths: Sequence[Array]  # rings and lines, in their own coordinates
    place: Callable[[Array], Array]  # from those to the geometry's
    contains: Callable[[Array], Array]  # whether points of the geometry lie inside a polygon


@dataclass(frozen=True)
class Sheet:
    """The plane itself, or the sphere's stereographic projection."""

    geometry: Geometry

    def flat(self, points: Array) -> Array:
        if not isinstance(self.geometry, Sphere):
            return points
        local = points @ self.geometry.frame().T
        return 2 * local[:, :2] / np.maximum(1 + local[:, 2:] / EARTH_RADIUS, 1e-9)

    def scale(self, flat: Array) -> Array:
        """True distance over that on the sheet."""
        if not isinstance(self.geometry, Sphere):
            return np.ones(len(flat))
        return 1 / (1 + np.square(flat / (2 * EARTH_RADIUS)).sum(axis=1))

    def points(self, flat: Array) -> Array:
        if not isinstance(self.geometry, Sphere):
            return flat
        scale = self.scale(flat)[:, None]
        return (
            np.column_stack([flat * scale, EARTH_RADIUS * (2 * scale - 1)]) @ self.geometry.frame()
        )

    def square(self, points: Array, margin: float) -> tuple[Array, float]:
        """The centre and half width of a square that holds the points and a margin around them."""
        if not isinstance(self.geometry, Sphere):
            low, high = points.min(axis=0), points.max(axis=0)
            return (low + high) / 2, float((high - low).max() / 2 + margin)
        farthest = np.arccos(
            np.clip((points @ self.geometry.frame()[2]).min() / EARTH_RADIUS, -1, 1)
        )
        angle = min(farthest + margin / EARTH_RADIUS, np.radians(178))
        return np.zeros(2), float(2 * EARTH_RADIUS * np.tan(angle / 2))


def _divided(edges: Array, pieces: Array) -> Array:
    """Edges have the shape (n, 2 ends, axes)."""
    edge, rank = ranks(pieces)
    shares = (rank[:, None] + [0, 1]) / pieces[edge, None]
    return edges[edge, :1] + shares[:, :, None] * (edges[edge, 1:] - edges[edge, :1])


def coast_segments(
    barriers: Barriers, sheet: Sheet, centre: Array, half: float, longest: float
) -> Array:
    """Those near a square, in the geometry's coordinates. Detail far under `longest` is dropped."""

    def placed(edges: Array) -> tuple[Array, Array, Array]:
        ends = barriers.place(edges.reshape(-1, 2))
        flat = sheet.flat(ends).reshape(-1, 2, 2) - centre
        near = ((flat.min(axis=1) < 1.1 * half) & (flat.max(axis=1) > -1.1 * half)).all(axis=1)
        ends = ends.reshape(len(edges), 2, ends.shape[1])[near]
        return edges[near], ends, np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)

    edges = np.concatenate([np.stack([path[:-1], path[1:]], axis=1) for path in barriers.paths])
    # Edges are straight in their own coordinates, so long ones bend here.
    sizes = np.abs(edges[:, 1] - edges[:, 0]).max(axis=1)
    edges, ends, lengths = placed(
        _divided(edges, 1 + (200 * sizes / (np.ptp(edges, axis=0).max() or 1)).astype(int))
    )
    longest = max(longest, lengths.sum() / _MOST_SEGMENTS)
    edges, ends, lengths = placed(_divided(edges, 1 + (lengths / longest).astype(int)))
    if len(ends) == 0:
        return ends
    # Runs of short segments along one path become one.
    broken = np.append(True, np.abs(ends[1:, 0] - ends[:-1, 1]).max(axis=1) > 1e-6 * longest)
    steps = np.floor((np.cumsum(lengths) - lengths) / (longest / 4))
    starts = np.flatnonzero(broken | np.append(True, np.diff(steps) > 0) | (lengths > longest / 4))
    return np.stack([ends[starts, 0], ends[np.append(starts[1:], len(ends)) - 1, 1]], axis=1)


def crosses(start: Array, end: Array, segments: Array) -> Array:
    """Pair by pair, on the sheet."""

    def side(a: Array, b: Array, point: Array) -> Array:
        return (b - a)[:, 0] * (point - a)[:, 1] > (b - a)[:, 1] * (point - a)[:, 0]

    first, last = segments[:, 0], segments[:, 1]
    return (side(start, end, first) != side(start, end, last)) & (
        side(first, last, start) != side(first, last, end)
    )
