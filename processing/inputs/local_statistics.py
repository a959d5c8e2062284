"""Length, signal, elevation and barriers, as further columns of each point."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ..engine.analysis import Request
from ..engine.routes import Routes
from ..engine.space import DETOURS, Columns, Places
from ..engine.support import Array, InterpolationError, Monitor
from ..layers.rasters.raster_input import RasterInput
from ..layers.spatial.barriers import read_barriers
from ..layers.spatial.frame import Frame
from ..layers.spatial.reprojection import Crs
from ..parameters.arguments import Arguments


class LocalStatistics:
    def __init__(self, arguments: Arguments, frame: Frame, crs: Crs, monitor: Monitor) -> None:
        self.rasters: dict[str, RasterInput | None] = {}
        for name in ("length", "signal"):
            if arguments[f"{name.upper()}_RASTER"]:
                arguments.refuse((name.upper(),), f"beside {name.upper()}_RASTER")
                self.rasters[name] = arguments[f"{name.upper()}_RASTER"]
        self.elevation_field: str | None = arguments["ELEVATION_FIELD"]
        if arguments["ELEVATION"] or self.elevation_field:
            self.rasters["elevation"] = arguments["ELEVATION"]
        else:
            arguments.refuse(("ELEVATION_SCALE",), "without ELEVATION")
        self.routes: Routes | None = None
        if arguments["BARRIERS"]:
            barriers = read_barriers(arguments["BARRIERS"], frame, crs, monitor)
            self.routes = Routes(barriers, frame.geometry)
        self.columns = Columns((*self.rasters, *(DETOURS if self.routes else ())))
        self._typical: dict[str, float] = {}

    def at(self, points: Array, column: Callable[[RasterInput | None, str | None], Array]) -> Array:
        """Return the columns. `column` gives a raster's values there, or a field's where it has them."""
        found: list[Array] = [np.zeros((len(points), 0))]
        for name, raster in self.rasters.items():
            values = column(raster, self.elevation_field if name == "elevation" else None)
            if name != "elevation" and (values < 0 if name == "signal" else values <= 0).any():
                raise InterpolationError(
                    f"{name.upper()}_RASTER holds {np.nanmin(values):g}, which no {name} can be. Correct "
                    "it, or declare that value as no-data."
                )
            found.append(values / self._typical.get(name, 1.0))
        if self.routes:
            found.append(self.routes.columns_at(points))
        return np.column_stack(found)

    def on_land(self, places: Places) -> Array:
        """Mark the points that lie inside the barriers."""
        if not self.routes:
            return np.zeros(len(places.operator.points), dtype=bool)
        return np.isnan(self.columns.get(places.operator.points, DETOURS[0])[:, 0])

    def calibrate(self, places: Places) -> None:
        """Make length and signal relative to their medians at these places, in place and from here on."""
        points = places.operator.points
        for name in {"length", "signal"} & self.rasters.keys():
            (index,) = self.columns.indexes(name)
            positive = points[points[:, index] > 0, index]
            if len(positive) == 0:
                raise InterpolationError(
                    f"{name.upper()}_RASTER has no value above zero here. Check its cover."
                )
            self._typical[name] = float(np.median(positive))
            points[:, index] /= self._typical[name]
            if name == "length":
                self.columns = replace(self.columns, longest=float(np.nanmax(points[:, index])))

    def fixing(self, request: Request) -> Request:
        """Return the request with the rasters' medians as its length and signal."""
        return request.giving(**self._typical)
