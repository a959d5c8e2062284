"""The mean of the field: first guess, trend and covariates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...engine.arrays import Array
from ...engine.errors import InterpolationError
from ...engine.monitor import Monitor
from ...engine.operators import Operator
from ...engine.places import Places
from ...layers.raster_input import RasterInput
from ...layers.reprojection import Crs
from ..arguments import Arguments
from . import definitions as declare
from .definitions import tr


def definitions() -> list[Any]:
    return [
        declare.raster(
            "BACKGROUND",
            tr("First guess"),
            tr(
                "A raster, such as a forecast or a climatology, that the observations correct. "
                "Any CRS and resolution; band 1 is sampled bilinearly."
            ),
            basic=True,
        ),
        declare.number(
            "BACKGROUND_VALUE",
            tr("First guess as one number"),
            tr("A known mean, in the field's unit. Give this or BACKGROUND."),
            signed=True,
        ),
        declare.choice(
            "TREND",
            tr("Trend"),
            tr(
                "A polynomial that is estimated on top of the first guess. Its uncertainty is part "
                "of the error. Automatic: none with a first guess, else constant."
            ),
            [tr("Automatic"), tr("None"), tr("Constant"), tr("Linear"), tr("Quadratic")],
        ),
        declare.rasters(
            "COVARIATES",
            tr("Rasters that help to explain it"),
            tr("Covariates such as elevation. The trend gets a linear term in band 1 of each."),
            basic=True,
        ),
        declare.field(
            "COVARIATE_FIELDS",
            tr("Covariates as measured at the sites"),
            tr(
                "One field for each of COVARIATES, in the same order, such as a station's true "
                "height. Where a field is empty, its raster is used."
            ),
            several=True,
        ),
        declare.choice(
            "TRANSFORM",
            tr("Transform"),
            tr(
                "For a skewed, positive field such as rainfall or a concentration. Outputs, the first guess "
                "and NOISE_FIELD are in the field's unit; SIGNAL and NOISE in the transformed one."
            ),
            [tr("None"), tr("Logarithm"), tr("Square root"), tr("Box-Cox, fitted")],
        ),
    ]


class MeanInputs:
    """The first guess and the covariates, to be looked up anywhere."""

    def __init__(self, arguments: Arguments, monitor: Monitor) -> None:
        self.background: RasterInput | None = arguments["BACKGROUND"]
        self.rasters: list[RasterInput] = arguments["COVARIATES"] or []
        self.fields: list[str] = arguments["COVARIATE_FIELDS"] or []
        self._reproject, self._monitor = arguments.reproject, monitor
        if self.rasters and self.fields and len(self.rasters) != len(self.fields):
            raise InterpolationError(
                f"There are {len(self.rasters)} COVARIATES but {len(self.fields)} COVARIATE_FIELDS. "
                "Give one field for each raster, in the same order, or no fields."
            )
        self.background_name = self.background.name if self.background else ""
        self.covariate_names = tuple(self.fields or (each.name for each in self.rasters))

    def compare_crs(self, crs: Crs) -> None:
        """Rasters without a CRS are taken to share the observations'."""
        for raster in filter(None, [self.background, *self.rasters]):
            label = f'{raster.parameter} "{raster.name}"'
            if raster.crs.isValid() != crs.isValid():
                lacking = label if crs.isValid() else "INPUT"
                self._monitor.warn(
                    f"{lacking} has no CRS, so INPUT and {label} are taken to share their coordinates."
                )
            if not raster.crs.isValid():
                raster.crs = crs
            if raster.band_count > 1:
                self._monitor.warn(f"{label} has {raster.band_count} bands; band 1 is used.")

    def at(
        self,
        operator: Operator,
        x: Array,
        y: Array,
        crs: Crs,
        measured: Sequence[Any] = (),
    ) -> Places:
        """`measured` values of the covariates win over the rasters, where they are numbers."""
        columns = []
        for index in range(len(self.covariate_names)):
            known = measured[index] if measured else None
            column = np.full(len(x), np.nan) if known is None else known.copy()
            lacking = ~np.isfinite(column)
            if self.rasters and lacking.any():
                column[lacking] = self.sample(self.rasters[index], x[lacking], y[lacking], crs)
            columns.append(column)
        background = self.sample(self.background, x, y, crs) if self.background else None
        return Places(operator, background, np.column_stack(columns) if columns else None)

    def sample(self, raster: RasterInput, x: Array, y: Array, crs: Crs) -> Array:
        return raster.sample(x, y, crs, self._reproject, self._monitor)

    def columns(self, places: Places) -> Iterator[tuple[str, Array]]:
        """Each input's values at the places, with its name for messages."""
        if places.background is not None:
            yield f'the BACKGROUND "{self.background_name}"', places.background
        if places.covariates is not None:
            for name, column in zip(self.covariate_names, places.covariates.T):
                yield f'the covariate "{name}"', column
