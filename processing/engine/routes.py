"""The ways around barriers, which depend on how far the model's correlation reaches."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .model import Model, Observations
from .space import DETOURS, Barriers, Detours, Geometry
from .support import Array, Monitor, distance


class Routes:
    """Gives any point its `DETOURS` columns. They are zero until `find` has been called."""

    def __init__(self, barriers: Barriers, geometry: Geometry) -> None:
        self._barriers, self._geometry = barriers, geometry
        self._detours: Detours | None = None

    def columns_at(self, positions: Array) -> Array:
        """Return the columns, with NaN inside a barrier."""
        is_open = np.isfinite(positions.sum(axis=1)) & ~self._barriers.contains(positions)
        columns = np.full((len(positions), len(DETOURS)), np.nan)
        columns[is_open] = self._detours.at(positions[is_open]) if self._detours else 0
        return columns

    def find(self, sites: Array, model: Model, monitor: Monitor) -> Detours:
        """Find the ways around the barriers, as far as this model correlates with these sites."""
        self._detours = Detours(self._barriers, self._geometry, sites, model, monitor)
        mesh = self._detours.mesh
        if mesh is None or not self._detours.have_effect:
            monitor.info("No BARRIERS stand between places that correlate.")
        else:
            width = distance(mesh.resolution, model.length_unit)
            monitor.info(
                f"Correlation goes around the BARRIERS. Channels under about {width} wide may "
                "count as closed."
            )
        return self._detours

    def applied_to(
        self, observations: Observations, model: Model, monitor: Monitor
    ) -> Observations:
        """Return the observations with the columns of this model's ways."""
        columns = observations.domain.columns
        points = observations.places.operator.points.copy()
        positions = columns.position(points)
        points[:, columns.indexes(*DETOURS)] = self.find(positions, model, monitor).at(positions)
        return replace(observations, places=observations.places.with_points(points))
