"""What rasters and other layers say of any place: first guess, covariates and local statistics."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import zip_longest

import numpy as np

from ..engine.posterior.derivatives import displaced
from ..engine.space.operators import Operator
from ..engine.space.places import Places
from ..engine.support.arrays import Array
from ..engine.support.errors import InterpolationError
from ..engine.support.monitor import Monitor
from ..layers.rasters.raster_input import RasterInput
from ..layers.spatial.frame import Frame
from ..layers.spatial.reprojection import Crs
from ..parameters.arguments import Arguments
from .local_statistics import LocalStatistics


class PlaceInputs:
    def __init__(
        self, arguments: Arguments, frame: Frame, crs: Crs, monitor: Monitor, bands: int = 1
    ) -> None:
        """`crs` is that of the observations, and `bands` the number that a first guess must have."""
        self.background: RasterInput | None = arguments["BACKGROUND"]
        self.rasters: list[RasterInput] = arguments["COVARIATES"] or []
        self.fields: list[str] = arguments["COVARIATE_FIELDS"] or []
        self.frame, self._monitor = frame, monitor
        if self.rasters and self.fields and len(self.rasters) != len(self.fields):
            raise InterpolationError(
                f"There are {len(self.rasters)} COVARIATES but {len(self.fields)} COVARIATE_FIELDS. "
                "Give one field for each raster, in the same order, or no fields."
            )
        if self.background and bands > 1 and self.background.band_count < bands:
            raise InterpolationError(
                f"BACKGROUND must have {bands} bands here, one for each quantity, but has "
                f"{self.background.band_count}. Merge the rasters into one, with each in its own band."
            )
        self.background_name = self.background.name if self.background else ""
        self.covariate_names = tuple(self.fields or (each.name for each in self.rasters))
        self.local = LocalStatistics(arguments, frame, crs, monitor)
        for raster in filter(None, [self.background, *self.rasters, *self.local.rasters.values()]):
            self._introduce(raster, crs, bands if raster is self.background else 1)

    def _introduce(self, raster: RasterInput, crs: Crs, bands: int) -> None:
        """Rasters without a CRS are taken to share the observations'."""
        label = raster.label
        if raster.crs.isValid() != crs.isValid():
            lacking = label if crs.isValid() else "INPUT"
            self._monitor.warn(
                f"{lacking} has no CRS, so INPUT and {label} are taken to share their coordinates."
            )
        if not raster.crs.isValid():
            raster.crs = crs
        if raster.band_count > bands:
            used = "band 1 is" if bands == 1 else f"the first {bands} are"
            self._monitor.warn(f"{label} has {raster.band_count} bands; {used} used.")

    def at(
        self,
        operator: Operator,
        x: Array,
        y: Array,
        crs: Crs,
        measured: Mapping[str, Array] | None = None,
    ) -> Places:
        """Values that were `measured`, by the name of their field, win over the rasters."""
        # Observations without a CRS meet every raster unprojected, and so must all other places.
        crs = crs if self.frame.crs.isValid() else Crs()

        def column(raster: RasterInput | None, field: str | None) -> Array:
            values = np.array((measured or {}).get(field or "", np.full(len(x), np.nan)))
            lacking = ~np.isfinite(values)
            if raster and lacking.any():
                values[lacking] = raster.sample(
                    x[lacking], y[lacking], crs, self.frame.reproject, self._monitor
                )
            return values

        covariates = [column(*pair) for pair in zip_longest(self.rasters, self.fields)]
        background = column(self.background, None) if self.background else None
        places = Places(operator, background, np.column_stack(covariates) if covariates else None)
        return self.local.append(places, column)

    def sample(self, raster: RasterInput, points: Array, band: int = 1) -> Array:
        """At points of the geometry."""
        frame = self.frame
        return raster.sample(*frame.locate(points), frame.crs, frame.reproject, self._monitor, band)

    def changes(self, raster: RasterInput, points: Array, step: float, band: int = 1) -> Array:
        """Over a step east, west, north and south. Where one side is missing, the other serves."""
        offsets = step * np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]])
        around = displaced(self.frame.geometry, points, offsets).reshape(-1, points.shape[1])
        changes = (
            self.sample(raster, around, band).reshape(-1, 4)
            - self.sample(raster, points, band)[:, None]
        )
        return np.where(np.isnan(changes), -changes[:, [1, 0, 3, 2]], changes)

    def cell_size(self, raster: RasterInput) -> float:
        return raster.cell_size(self.frame.geometry.unit == "m")

    def columns(self, places: Places) -> Iterator[tuple[str, Array]]:
        """Each raster's values at the places, with its name for messages."""
        if places.background is not None:
            yield f'the BACKGROUND "{self.background_name}"', places.background
        if places.covariates is not None:
            for name, column in zip(self.covariate_names, places.covariates.T):
                yield f'the covariate "{name}"', column
        for name, raster in self.local.rasters.items():
            label = f"the {raster.label}" if raster else "ELEVATION_FIELD"
            yield label, self.local.columns.get(places.operator.points, name)[:, 0]
