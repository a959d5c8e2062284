"""oi:derivatives: gradients and the Laplacian, with their errors."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..engine.covariance.families import FAMILIES
from ..engine.fitting.fit import refuse_transform
from ..engine.model.suitability import given_families
from ..engine.posterior.derivatives import DERIVATIVES, Stencil, rough_advice
from ..engine.space.places import Places
from ..engine.support.arrays import Array
from ..engine.support.errors import InterpolationError
from ..engine.support.monitor import Monitor
from ..layers.output import styles
from ..parameters import definitions as declare
from ..parameters import grid
from ..parameters.arguments import Arguments
from ..parameters.definitions import tr
from ..parameters.statistics import read_settings
from ..steps import study
from ..steps.algorithm import Algorithm
from ..steps.mapping import Cells, Product, Results, write_rasters
from ..steps.outputs import Outputs
from ..steps.place_inputs import PlaceInputs
from ..steps.reporting import write_report
from ..steps.survey import read_survey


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
        settings = refuse_transform(settings, "derivatives")
        grid.require_covariate_rasters(arguments)
        settings = replace(settings, derivatives=0 if step else 2)
        if step is None:
            local = [
                name
                for name in ("LENGTH_RASTER", "SIGNAL_RASTER", "ELEVATION", "BARRIERS")
                if arguments[name]
            ]
            if local:
                arguments.require(
                    "STEP", f"with {local[0]}, which leaves the field no true derivative"
                )
        roughest = min(
            given_families(settings) or ["gaussian"], key=lambda key: FAMILIES[key].derivatives
        )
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
        cells = Cells(canvas, survey.inputs, monitor, bands=15)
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
        results = _results(done, stencils, cells, step is None)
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


def _results(done: study.Study, stencils: list[Stencil], cells: Cells, is_true: bool) -> Results:
    def bands(centres: Places) -> Iterator[Places]:
        return (_stencil_places(each, centres, cells.inputs, is_true) for each in stencils)

    units = np.array([each.unit for each in stencils])[:, None, None]
    missing = (0, 0), (0, len(DERIVATIVES) - len(stencils)), (0, 0), (0, 0)
    with closing(cells.stacks(done.analysis, bands, len(stencils))) as stacks:
        for stack in stacks:
            yield list(np.pad(stack * units, missing, constant_values=np.nan))


def _stencil_places(
    stencil: Stencil, centres: Places, inputs: PlaceInputs, is_true: bool
) -> Places:
    middles = inputs.local.columns.position(centres.operator.points)

    def column(raster: Any, middle: Array) -> Array:
        step = max(stencil.step, inputs.cell_size(raster)) if is_true else stencil.step
        return stencil.narrowed(middle, inputs.changes(raster, middles, step), step)

    background = (
        None if centres.background is None else column(inputs.background, centres.background)
    )
    covariates = None
    if centres.covariates is not None:
        covariates = np.column_stack(
            [column(*pair) for pair in zip(inputs.rasters, centres.covariates.T)]
        )
    places = Places(stencil.at(middles), background, covariates)
    return inputs.local.append(
        places, lambda raster, _: inputs.sample(cast(Any, raster), places.operator.points)
    )
