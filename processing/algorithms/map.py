"""oi:map: the map and its error."""

from __future__ import annotations

import math
from typing import Any

from ..engine.errors import InterpolationError
from ..engine.monitor import Monitor
from ..layers import styles
from . import study
from .arguments import Arguments
from .base import Algorithm
from .mapping import Product, write_maps
from .outputs import Outputs
from .parameters import definitions as declare
from .parameters import grid
from .parameters.definitions import tr
from .parameters.observations import read_survey
from .parameters.statistics import read_settings
from .reporting import write_report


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
        settings, limit = read_settings(arguments), arguments["MAX_RELATIVE_ERROR"]
        if limit is not None and not limit > 0:
            raise InterpolationError(
                f"MAX_RELATIVE_ERROR is {limit:g}; give a share above zero, such as 0.8, or leave it empty."
            )
        threshold = arguments["THRESHOLD"]
        if (threshold is not None and math.isfinite(threshold)) != (
            "OUTPUT_PROBABILITY" in outputs
        ):
            raise InterpolationError(
                "THRESHOLD and OUTPUT_PROBABILITY go together. Give both, or neither."
            )
        grid.require_covariate_rasters(arguments)
        validated = "OUTPUT_RESIDUALS" in outputs or "OUTPUT_REPORT" in outputs
        survey = read_survey(arguments, monitor.stage(0, 0.08))
        canvas = grid.read_canvas(arguments, survey, settings, monitor.stage(0.08, 0.1))
        done = study.Study(survey, settings, monitor.stage(0.1, 0.5), validated)
        products = _products(survey.observations.field, threshold)
        mapping = monitor.stage(0.5, 0.8 if validated else 1)
        write_maps(products, done.analysis, survey, canvas, outputs, limit, mapping)
        if "OUTPUT_RESIDUALS" in outputs:
            done.write_residuals("OUTPUT_RESIDUALS", outputs, monitor.stage(0.8, 0.85))
        write_report(done, arguments, outputs, monitor.stage(0.85, 1), canvas)
        return done.conclude(outputs)


def _products(field: str, threshold: float | None) -> list[Product]:
    level = threshold or 0.0
    return [
        Product("OUTPUT", field, styles.VALUE, lambda found: found.value),
        Product("OUTPUT_ERROR", f"{field} error", styles.ERROR, lambda found: found.error),
        Product(
            "OUTPUT_INCREMENT",
            f"{field} increment",
            styles.DIVERGING,
            lambda found: found.increment,
        ),
        Product(
            "OUTPUT_PROBABILITY",
            f"probability that {field} > {level:g}",
            styles.PROBABILITY,
            lambda found: found.probability(level),
        ),
    ]
