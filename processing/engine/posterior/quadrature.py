"""How finely to sample a line or a polygon, so that the error of its average is right."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..model import Observations
from ..solvers import MOST_IN_AN_AVERAGE
from ..space import Operator, Placing, Shape, supports_of
from ..support import Array, Monitor
from .posterior import Posterior

_MOST_NODES = 10_000
# So many quadrature points to each observation keep the error of an average within half a percent.
_NODES_A_SITE = 40
# A polygon that spans many patches gets so many, without that limit.
_NODES_A_SITE_IN_PATCHES = 6


class SiteCounter:
    """Counts the observations near a shape."""

    def __init__(self, observations: Observations) -> None:
        sites = observations.positions()
        self._sites = sites[np.argsort(sites[:, 0])]

    def in_box(self, positions: Array) -> int:
        """Return how many lie in the box around some positions."""
        low, high = positions.min(axis=0), positions.max(axis=0)
        near = self._sites[slice(*np.searchsorted(self._sites[:, 0], [low[0], high[0]]))]
        return int(((near >= low) & (near <= high)).all(axis=1).sum())


class Quadrature:
    """Turns lines and polygons into weighted points."""

    def __init__(self, observations: Observations, place: Placing) -> None:
        self._counter = SiteCounter(observations)
        self._place = place

    def reach(self, vertices: Array) -> tuple[int, float]:
        """Return how many sites lie in the box around some vertices, and the size of that box."""
        placed = self._place(*np.concatenate([vertices, vertices.mean(axis=0, keepdims=True)]).T)
        if not np.isfinite(placed).all():
            return 0, 0.0
        return self._counter.in_box(placed), float(np.linalg.norm(np.ptp(placed, axis=0)))

    def supports(
        self,
        x: Array,
        y: Array,
        shapes: Mapping[int, Shape],
        posterior: Posterior,
        monitor: Monitor,
    ) -> tuple[Operator, Array, Array]:
        """Return the operator of some points and shapes, and the x and y of its points."""
        model, in_patches = posterior.model, posterior.uses_patches
        scale = min(part.shortest * part.shape.half_distance for part in model.components)
        least = 400 if len(shapes) <= 300 else 64
        coarse = []

        def nodes_for(shape: Shape) -> int:
            held, size = self.reach(shape.vertices)
            across = 3 * size / scale
            if not shape.is_area:
                wanted = max(2 * across, _NODES_A_SITE * np.sqrt(held))
                return int(np.clip(wanted, least // 4, _MOST_NODES))
            coarse.append(across**2 / 2 > 9 * _MOST_NODES or held > _MOST_NODES / 10)
            if held > MOST_IN_AN_AVERAGE and in_patches:
                return _NODES_A_SITE_IN_PATCHES * held
            return int(np.clip(max(across**2 / 2, _NODES_A_SITE * held), least, _MOST_NODES))

        found = supports_of(x, y, shapes, self._place, nodes_for, monitor)
        if any(coarse):
            monitor.warn(
                f"Some TARGETS ({sum(coarse):,}) are so large beside the correlation length or the "
                "spacing of the sites that their errors may be overstated by some percent."
            )
        return found


def polygon_areas(shapes: Mapping[int, Shape], operator: Operator, scales: Array) -> Array:
    """Return each row's area on the ground; NaN for a point or a line.

    `scales` has the ground area of one square unit of the shapes' coordinates, at each point.
    """
    areas = np.full(len(operator), np.nan)
    for row, shape in shapes.items():
        areas[row] = shape.area if shape.is_area else np.nan
    # The operator's weights are shares of the ground.
    return areas / operator.apply(1 / scales)
