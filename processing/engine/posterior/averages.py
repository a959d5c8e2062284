"""How finely to sample a line or a polygon, so that the error of its average is right."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..model import Model, Observations
from ..solvers import MOST_IN_AN_AVERAGE
from ..space import Operator, Placing, Shape, supports_of
from ..support import Array, InterpolationError, Monitor

_MOST_NODES = 10_000
# So many quadrature points to each observation keep the error of an average within half a percent.
_NODES_A_SITE = 40


class Averaging:
    def __init__(self, observations: Observations, place: Placing) -> None:
        sites = observations.positions()
        self._sites, self._place = sites[np.argsort(sites[:, 0])], place

    def reach(self, vertices: Array) -> tuple[int, float]:
        """Return how many sites lie in the box around some vertices, and the size of that box."""
        placed = self._place(*np.concatenate([vertices, vertices.mean(axis=0, keepdims=True)]).T)
        if not np.isfinite(placed).all():
            return 0, 0.0
        low, high = placed.min(axis=0), placed.max(axis=0)
        near = self._sites[slice(*np.searchsorted(self._sites[:, 0], [low[0], high[0]]))]
        inside = ((near >= low) & (near <= high)).all(axis=1)
        return int(inside.sum()), float(np.linalg.norm(high - low))

    def require_few_sites(self, vertices: Array, label: str) -> None:
        """Refuse a shape that holds more observations than one patch can."""
        held, _ = self.reach(vertices)
        if held > MOST_IN_AN_AVERAGE:
            raise InterpolationError(
                f"{label} spans {held:,} observations; with patches the limit for one average is "
                f"{MOST_IN_AN_AVERAGE:,}. Split it, or thin the observations."
            )

    def supports(
        self, x: Array, y: Array, shapes: Mapping[int, Shape], model: Model, monitor: Monitor
    ) -> tuple[Operator, Array, Array]:
        """Return the operator of some points and shapes, and the x and y of its points."""
        scale = min(part.shortest * part.shape.half_distance for part in model.components)
        least, coarse = (400 if len(shapes) <= 300 else 64), []

        def nodes_for(shape: Shape) -> int:
            held, size = self.reach(shape.vertices)
            across = 3 * size / scale
            if not shape.is_area:
                wanted = max(2 * across, _NODES_A_SITE * np.sqrt(held))
                return int(np.clip(wanted, least // 4, _MOST_NODES))
            coarse.append(across**2 / 2 > 9 * _MOST_NODES or held > _MOST_NODES / 10)
            return int(np.clip(max(across**2 / 2, _NODES_A_SITE * held), least, _MOST_NODES))

        found = supports_of(x, y, shapes, self._place, nodes_for, monitor)
        if any(coarse):
            monitor.warn(
                f"{sum(coarse):,} TARGETS are so large beside the correlation length or the spacing "
                "of the sites that their errors may be overstated by some percent."
            )
        return found
