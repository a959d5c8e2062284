"""What rasters and other layers say of any place: first guess, covariates and local statistics."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from ..engine.space import Operator, Places, Surroundings
from ..engine.support import Array, InterpolationError, Monitor
from ..engine.variables import Domain, turned
from ..layers.rasters.raster_input import RasterInput
from ..layers.spatial.frame import Frame
from ..layers.spatial.reprojection import Crs
from ..parameters.arguments import Arguments
from .local_statistics import LocalStatistics


@dataclass(frozen=True)
class _RasterSurface:
    raster: RasterInput
    frame: Frame
    monitor: Monitor

    @property
    def resolution(self) -> float:
        return self.raster.cell_size(self.frame.geometry.unit == "m")

    def __call__(self, positions: Array, band: int = 1) -> Array:
        frame = self.frame
        return self.raster.sample(
            *frame.locate(positions), frame.crs, frame.reproject, self.monitor, band
        )


class PlaceInputs(Surroundings):
    def __init__(
        self, arguments: Arguments, frame: Frame, crs: Crs, monitor: Monitor, bands: int = 1
    ) -> None:
        """`crs` is that of the observations, and `bands` the number that a first guess must have."""
        super().__init__(frame.geometry)
        self._guess: RasterInput | None = arguments["BACKGROUND"]
        self.rasters: list[RasterInput] = arguments["COVARIATES"] or []
        self.fields: list[str] = arguments["COVARIATE_FIELDS"] or []
        self.frame, self._monitor = frame, monitor
        if self.rasters and self.fields and len(self.rasters) != len(self.fields):
            raise InterpolationError(
                f"There are {len(self.rasters)} COVARIATES but {len(self.fields)} COVARIATE_FIELDS. "
                "Give one field for each raster, in the same order, or no fields."
            )
        if self._guess and bands > 1 and self._guess.band_count < bands:
            raise InterpolationError(
                f"BACKGROUND must have {bands} bands here, one for each quantity, but has "
                f"{self._guess.band_count}. Merge the rasters into one, with each in its own band."
            )
        self.background_name = self._guess.name if self._guess else ""
        self.covariate_names = tuple(self.fields or (each.name for each in self.rasters))
        self.local = LocalStatistics(arguments, frame, crs, monitor)
        for raster in filter(None, [self._guess, *self.rasters, *self.local.rasters.values()]):
            self._introduce(raster, crs, bands if raster is self._guess else 1)
        self.background = _RasterSurface(self._guess, frame, monitor) if self._guess else None
        self.covariates = [_RasterSurface(each, frame, monitor) for each in self.rasters]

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
        """Return the operator as places. Values `measured` in a field win over its raster."""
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

        covariates = [
            operator.apply(column(*each)) for each in zip_longest(self.rasters, self.fields)
        ]
        background = operator.apply(column(self._guess, None)) if self._guess else None
        places = Places(operator, background, np.column_stack(covariates) if covariates else None)
        return (
            places.with_columns(self.local.at(operator.points, column))
            if self.local.columns.count
            else places
        )

    def compass(self, positions: Array) -> tuple[Array, list[Array]]:
        latitude, north = self.frame.compass(positions)
        return latitude, [turned(north), north]

    def local_columns(self, positions: Array) -> Array:
        def column(raster: Any, _: str | None) -> Array:
            return _RasterSurface(raster, self.frame, self._monitor)(positions)

        return self.local.at(positions, column)

    def domain(self) -> Domain:
        return Domain(self.geometry, self.local.columns)

    def columns(self, places: Places) -> Iterator[tuple[str, Array]]:
        """Yield each raster's values at the places, with its name for messages."""
        if places.background is not None:
            yield f'the BACKGROUND "{self.background_name}"', places.background
        if places.covariates is not None:
            for name, column in zip(self.covariate_names, places.covariates.T):
                yield f'the covariate "{name}"', column
        for name, raster in self.local.rasters.items():
            label = f"the {raster.label}" if raster else "ELEVATION_FIELD"
            yield (
                label,
                places.operator.apply(self.local.columns.get(places.operator.points, name)[:, 0]),
            )
