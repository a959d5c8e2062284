"""oi:derivatives: gradients and the Laplacian, with their errors."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.arrays import Array
from ..engine.derivatives import DERIVATIVES, Stencil, rough_advice
from ..engine.errors import InterpolationError
from ..engine.families import FAMILIES
from ..engine.monitor import Monitor
from ..engine.places import Places
from ..engine.transform_choice import refuse_transform
from ..layers import styles
from . import study
from .arguments import Arguments
from .base import Algorithm
from .mapping import Cells, Product, Results, write_rasters
from .outputs import Outputs
from .parameters import definitions as declare
from .parameters import grid
from .parameters.definitions import tr
from .parameters.statistics import read_settings
from .reporting import write_report
from .survey import read_survey


class DerivativesAlgorithm(Algorithm):
    key = "derivatives"
    keywords = ("gradient", "slope", "Laplacian", "front", "curvature")

    def displayName(self) -> str:
        return tr("Gradients with error")

    def shortHelpString(self) -> str:
        return tr(
            "Maps the field's east and north gradients (per metre) and its Laplacian (per square metre), "
            "each with its true error.\n"
            "Use it for fronts, slopes and sources. The errors of neighbouring cells are correlated, so "
            "the error of a slope cannot be had from the error map."
        )

    def definitions(self) -> list[Any]:
        bands = tr("Three bands: east gradient, north gradient, Laplacian.")
        return [
            *study.input_definitions(),
            *grid.definitions(),
            declare.number(
                "STEP",
                tr("Take differences over (m)"),
                tr(
                    "Central differences between the places this far to each side, in metres. Empty: the "
                    "true derivative, which only a smooth covariance has."
                ),
                basic=True,
            ),
            declare.raster_output("OUTPUT", tr("Derivatives"), bands, needed=True),
            declare.raster_output(
                "OUTPUT_ERROR", tr("Errors of the derivatives"), bands, by_default=True
            ),
            *study.output_definitions(),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        settings, step = read_settings(arguments), arguments.positive("STEP")
        refuse_transform(settings, "derivatives")
        grid.require_covariate_rasters(arguments)
        settings = replace(settings, derivatives=0 if step else 2)
        saved = [part.family for part in settings.model.components] if settings.model else []
        families = [settings.family] if settings.family else saved
        roughest = min(families or ["gaussian"], key=lambda key: FAMILIES[key].derivatives)
        possible = [
            each for each in DERIVATIVES if step or each.order <= FAMILIES[roughest].derivatives
        ]
        if not possible:
            raise InterpolationError(rough_advice(roughest, "gradient"))
        if len(possible) < len(DERIVATIVES):
            monitor.warn(f"Band 3 is no-data. {rough_advice(roughest, 'Laplacian')}")
        survey = read_survey(arguments, monitor.stage(0, 0.05))
        canvas = grid.read_canvas(arguments, survey.cover, settings, monitor.stage(0.05, 0.06))
        done = study.Study(survey, settings, monitor.stage(0.06, 0.3), "OUTPUT_REPORT" in outputs)
        stencils = [Stencil(each, done.analysis, step) for each in possible]
        cells = Cells(canvas, survey.frame, survey.mean_inputs, monitor, bands=15)
        field = survey.observations.field
        bands = [f"{field} {each.label}" for each in DERIVATIVES]
        products = [
            Product("OUTPUT", f"{field} derivatives", styles.DIVERGING, bands),
            Product(
                "OUTPUT_ERROR",
                f"{field} derivatives error",
                styles.ERROR,
                [f"{each} error" for each in bands],
            ),
        ]
        results = _results(done, stencils, cells, step is None, monitor)
        dtype = (
            "float32"
            if all(1e-25 < done.analysis.model.signal * each.unit < 1e25 for each in stencils)
            else "float64"
        )
        write_rasters(
            products, results, cells, done.analysis.model, outputs, monitor.stage(0.3, 0.9), dtype
        )
        write_report(done, arguments, outputs, monitor.stage(0.9, 1), canvas)
        return done.conclude(outputs)


def _results(
    done: study.Study, stencils: list[Stencil], cells: Cells, is_true: bool, monitor: Monitor
) -> Results:
    def tasks() -> Iterator[tuple[Places, Array]]:
        for centres, wanted in cells.windows():
            for stencil in stencils:
                yield _stencil_places(stencil, centres, cells, is_true), wanted

    with closing(done.analysis.estimate_windows(tasks(), monitor)) as estimates:
        found: list[Array] = []
        for estimate in estimates:
            found.append(np.array([estimate.value, estimate.error]) * stencils[len(found)].unit)
            if len(found) == len(stencils):
                missing = [np.full_like(found[0], np.nan)] * (len(DERIVATIVES) - len(found))
                yield list(np.stack(found + missing, axis=1))
                found = []


def _stencil_places(stencil: Stencil, centres: Places, cells: Cells, is_true: bool) -> Places:
    middles, inputs = centres.operator.points, cells.inputs

    def column(raster: Any, middle: Array) -> Array:
        step = (
            max(stencil.step, raster.cell_size(cells.frame.geometry.in_metres))
            if is_true
            else stencil.step
        )
        points = stencil.points(middles, step)
        x, y = cells.frame.locate(points.reshape(-1, middles.shape[1]))
        return stencil.narrowed(
            middle, inputs.sample(raster, x, y, cells.frame.crs).reshape(len(middles), -1), step
        )

    background = (
        None if centres.background is None else column(inputs.background, centres.background)
    )
    covariates = None
    if centres.covariates is not None:
        covariates = np.column_stack(
            [column(*pair) for pair in zip(inputs.rasters, centres.covariates.T)]
        )
    return Places(stencil.at(middles), background, covariates)
