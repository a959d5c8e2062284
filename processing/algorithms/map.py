"""oi:map: the map and its error."""

from __future__ import annotations

from typing import Any

from ..engine.analysis import Analysis
from ..engine.errors import InterpolationError
from ..engine.monitor import Monitor
from ..layers import styles
from . import analysing
from .arguments import Arguments
from .base import Algorithm
from .mapping import Product, write_maps
from .outputs import Outputs
from .parameters import definitions as declare
from .parameters import grid
from .parameters.definitions import tr
from .parameters.observations import read_survey
from .parameters.statistics import read_settings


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
            *analysing.input_definitions(),
            *grid.definitions(),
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
            *analysing.output_definitions(),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        settings, limit = read_settings(arguments), arguments["MAX_RELATIVE_ERROR"]
        if limit is not None and not limit > 0:
            raise InterpolationError(
                f"MAX_RELATIVE_ERROR is {limit:g}; give a share above zero, such as 0.8, or leave it empty."
            )
        if arguments["COVARIATE_FIELDS"] and not arguments["COVARIATES"]:
            raise InterpolationError(
                "A map needs each covariate at every cell, so COVARIATE_FIELDS needs COVARIATES: "
                "give one raster for each field."
            )
        survey = read_survey(arguments, monitor.stage(0, 0.08))
        canvas = grid.read_canvas(arguments, survey, settings, monitor.stage(0.08, 0.1))
        analysis = Analysis(
            survey.observations, survey.frame.geometry, settings, monitor.stage(0.1, 0.5)
        )
        field = survey.observations.field
        products = [
            Product("OUTPUT", field, styles.VALUE, lambda found: found.value),
            Product("OUTPUT_ERROR", f"{field} error", styles.ERROR, lambda found: found.error),
            Product(
                "OUTPUT_INCREMENT",
                f"{field} increment",
                styles.DIVERGING,
                lambda found: found.increment,
            ),
        ]
        write_maps(products, analysis, survey, canvas, outputs, limit, monitor.stage(0.5, 1))
        return analysing.conclude(analysis, survey, outputs)
