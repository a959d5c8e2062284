"""oi:map: the map and its error."""

from __future__ import annotations

import math
from contextlib import closing
from typing import Any

import numpy as np

from ..engine.posterior.posterior import Analysis
from ..engine.support.errors import InterpolationError
from ..engine.support.monitor import Monitor
from ..layers.output import styles
from ..layers.rasters.raster_input import RasterInput
from ..parameters import definitions as declare
from ..parameters import grid
from ..parameters.arguments import Arguments
from ..parameters.definitions import tr
from ..parameters.statistics import read_settings
from ..steps import study
from ..steps.algorithm import Algorithm
from ..steps.mapping import Cells, Product, Results, sufficient_type, write_rasters
from ..steps.outputs import Outputs
from ..steps.reporting import write_report
from ..steps.survey import read_survey
from .contours import interval_definition, write_contours


class MapAlgorithm(Algorithm):
    key = "map"
    keywords = ("raster", "surface", "uncertainty")

    def displayName(self) -> str:
        return tr("Map with error")

    def shortHelpString(self) -> str:
        return tr(
            "Turns scattered, noisy measurements into a raster, and a second raster that says how "
            "far to trust each cell.\n"
            "Choose the observations and the measured value. Whatever you leave empty is fitted "
            "to the data, and the log says what was chosen.\n"
            "The error is one standard deviation, in the field's unit: the true field lies within "
            "one error of the map at about two places in three."
        )

    def definitions(self) -> list[Any]:
        return [
            *study.input_definitions(),
            *grid.definitions(),
            declare.number(
                "THRESHOLD",
                tr("Threshold for the probability"),
                tr("In the field's unit. Give it together with OUTPUT_PROBABILITY."),
                signed=True,
            ),
            declare.number(
                "MAX_RELATIVE_ERROR",
                tr("Blank cells whose error exceeds this share of the signal"),
                tr(
                    "Near 1, only cells that the data do not inform become no-data; lower values "
                    "keep only well-known cells. It applies to every raster. Empty: keep all."
                ),
            ),
            interval_definition(),
            declare.raster_output(
                "OUTPUT", tr("Map"), tr("The estimate at cell centres."), needed=True
            ),
            declare.raster_output(
                "OUTPUT_ERROR",
                tr("Error map"),
                tr("The standard deviation of the true field about the map, in the field's unit."),
                by_default=True,
            ),
            declare.raster_output(
                "OUTPUT_OVERLAY",
                tr("Overlay that fades the map where the data say little"),
                tr(
                    "The error over the signal, or over the observations' spread if that is less. "
                    "It is clear up to 0.4, and nearly white from 1."
                ),
            ),
            declare.vector_output(
                "OUTPUT_CONTOURS",
                tr("Contours"),
                tr("Labelled lines, with their level in oi_value."),
            ),
            declare.raster_output(
                "OUTPUT_INCREMENT",
                tr("Increment"),
                tr("The map less the first guess or, without one, less the estimated trend."),
            ),
            declare.raster_output(
                "OUTPUT_PROBABILITY",
                tr("Probability of exceeding the threshold"),
                tr("From 0 to 1: that the true field is above THRESHOLD."),
            ),
            declare.vector_output(
                "OUTPUT_RESIDUALS",
                tr("Residuals"),
                tr("The observations, with their leave-one-out oi_loo, oi_z and oi_flag."),
            ),
            *study.output_definitions(),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        settings, limit = read_settings(arguments), arguments.positive("MAX_RELATIVE_ERROR")
        threshold = arguments["THRESHOLD"]
        if (threshold is not None and math.isfinite(threshold)) != (
            "OUTPUT_PROBABILITY" in outputs
        ):
            raise InterpolationError(
                "THRESHOLD and OUTPUT_PROBABILITY go together. Give both, or neither."
            )
        interval = arguments.positive("CONTOUR_INTERVAL")
        if "OUTPUT_CONTOURS" not in outputs:
            arguments.refuse(("CONTOUR_INTERVAL",), "without OUTPUT_CONTOURS")
        grid.require_covariate_rasters(arguments)
        validated = "OUTPUT_RESIDUALS" in outputs or "OUTPUT_REPORT" in outputs
        survey = read_survey(arguments, monitor.stage(0, 0.08))
        canvas = grid.read_canvas(arguments, survey.cover, settings, monitor.stage(0.08, 0.1))
        done = study.Study(survey, settings, monitor.stage(0.1, 0.5), validated)
        products = _products(survey.observations.field, threshold)
        mapping = monitor.stage(0.5, 0.8 if validated else 1)
        analysis, cells = done.analysis, Cells(canvas, survey.inputs, monitor)
        results = _results(analysis, cells, threshold, limit, monitor)
        write_rasters(
            products, results, cells, analysis.model, outputs, mapping, sufficient_type(analysis)
        )
        if "OUTPUT_CONTOURS" in outputs:
            with closing(
                RasterInput(
                    str(outputs.path("OUTPUT")), survey.observations.field, "OUTPUT", canvas.crs
                )
            ) as raster:
                write_contours(raster, 1, interval, "OUTPUT_CONTOURS", outputs, mapping.stage(1, 1))
        if "OUTPUT_RESIDUALS" in outputs:
            done.write_residuals("OUTPUT_RESIDUALS", outputs, monitor.stage(0.8, 0.85))
        write_report(done, arguments, outputs, monitor.stage(0.85, 1), canvas)
        return done.conclude(outputs)


def _products(field: str, threshold: float | None) -> list[Product]:
    return [
        Product("OUTPUT_OVERLAY", f"{field} doubt", styles.VEIL),
        Product("OUTPUT", field, styles.VALUE),
        Product("OUTPUT_ERROR", f"{field} error", styles.ERROR),
        Product("OUTPUT_INCREMENT", f"{field} increment", styles.DIVERGING),
        Product(
            "OUTPUT_PROBABILITY",
            f"probability that {field} > {threshold or 0:g}",
            styles.PROBABILITY,
        ),
    ]


def _results(
    analysis: Analysis, cells: Cells, threshold: float | None, limit: float | None, monitor: Monitor
) -> Results:
    least, blanked, spread = np.inf, 0, _observed_spread(analysis)
    with closing(analysis.scan(cells.windows(), monitor)) as estimates:
        for places, found, _ in estimates:
            priors = np.maximum(places.operator.variance(analysis.kernel), 1e-12)
            relative = (
                found.latent[1]
                / analysis.model.signal
                / np.sqrt(priors).reshape(found.latent[1].shape)
            )
            least = np.fmin(least, np.fmin.reduce(relative, axis=None))
            blank = relative > (limit or np.inf)
            blanked += int(blank.sum())
            found.latent[:, blank] = np.nan
            yield [
                np.where(blank, np.nan, relative / spread),
                found.value,
                found.error,
                found.increment,
                *([] if threshold is None else [found.probability(threshold)]),
            ]
    if 0.97 < least < np.inf:
        monitor.warn(
            "The observations say next to nothing about any cell, so the map is only the mean. "
            "Check that the extent covers them"
            + ", and that LENGTH is in metres" * (analysis.advice.given.get("length") == "LENGTH")
            + "."
        )
    if blanked:
        say = monitor.warn if blanked == cells.wanted else monitor.info
        say(
            f"{blanked:,} of {cells.wanted:,} cells have an error over MAX_RELATIVE_ERROR and are no-data."
        )


def _observed_spread(analysis: Analysis) -> float:
    """About the trend, over the signal, and at most one. A long length can make the signal far larger."""
    residuals = analysis.solver.problem.loads(analysis.solver.trend)[:, 0]
    return float(np.clip(np.std(residuals), 0.05, 1)) if len(residuals) >= 10 else 1.0
