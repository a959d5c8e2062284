"""oi:explain: which observations made the value at one place."""

from __future__ import annotations

from contextlib import closing
from typing import Any

import numpy as np

from ..engine.posterior.error_covariance import Explanation
from ..engine.posterior.posterior import Analysis
from ..engine.solvers.choice import MOST_GLOBAL_BY_DEFAULT
from ..engine.solvers.global_solver import GlobalSolver
from ..engine.space.operators import Operator
from ..engine.space.places import Places
from ..engine.support.arrays import Array
from ..engine.support.errors import InterpolationError
from ..engine.support.monitor import Monitor
from ..engine.support.wording import number
from ..layers.output import styles, vector_styles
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
from ..steps.survey import Survey, read_survey


class ExplainAlgorithm(Algorithm):
    key = "explain"
    section = "statistics"
    keywords = ("weights", "influence", "representer", "error correlation")

    def displayName(self) -> str:
        return tr("Explain a value")

    def shortHelpString(self) -> str:
        return tr(
            "Click a place, and see which observations made its value, and how its error goes with the "
            "error elsewhere.\n"
            "Use it when a feature of the map surprises you. The estimate is the first guess there, plus "
            "each observation's difference from the first guess times its weight."
        )

    def definitions(self) -> list[Any]:
        shared = study.input_definitions()
        return [
            *shared[:2],
            declare.point(
                "LOCATION",
                tr("Place to explain"),
                tr("x,y in the CRS of the observations, unless it names its own."),
            ),
            *shared[2:],
            *grid.definitions(),
            declare.raster_output(
                "OUTPUT",
                tr("Error correlation"),
                tr("Of the error at the place with the error in each cell."),
                needed=True,
            ),
            declare.vector_output(
                "OUTPUT_WEIGHTS",
                tr("Weights"),
                tr("The observations, with oi_weight."),
                by_default=True,
            ),
            declare.raster_output(
                "OUTPUT_REPRESENTER",
                tr("Representer of the nearest observation"),
                tr(
                    "Its prior covariance with each cell, in the field's unit squared: the "
                    "shape that it adds to the map."
                ),
            ),
            *study.output_definitions(),
            declare.number_result("VALUE", tr("Estimate at the place")),
            declare.number_result("ERROR", tr("Its error")),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        settings = read_settings(arguments)
        grid.require_covariate_rasters(arguments)
        survey = read_survey(arguments, monitor.stage(0, 0.08))
        _read_place(arguments, survey)  # a refusal should come before the fit
        canvas = grid.read_canvas(arguments, survey.cover, settings, monitor.stage(0.08, 0.1))
        done = study.Study(survey, settings, monitor.stage(0.1, 0.5), "OUTPUT_REPORT" in outputs)
        place = _read_place(arguments, survey)
        analysis, nearby = _exact_nearby(done.analysis, place, monitor)
        explanation, found = (
            Explanation(analysis, place, monitor),
            analysis.estimate(place, monitor.quiet()),
        )
        monitor.info(
            f"At LOCATION the estimate is {number(found.value[0], 5)} ± {number(found.error[0])}. "
            f"The nearest observation is {analysis.observations.listing(np.array([explanation.nearest]))}."
        )
        cells = Cells(canvas, survey.inputs, monitor)
        field = survey.observations.field
        products = [
            Product("OUTPUT", f"{field} error correlation", styles.DIVERGING),
            Product("OUTPUT_REPRESENTER", f"{field} representer", styles.VALUE),
        ]
        results = _results(explanation, cells, monitor)
        write_rasters(
            products,
            results,
            cells,
            analysis.model,
            outputs,
            monitor.stage(0.5, 0.85),
            sufficient_type(analysis),
        )
        if "OUTPUT_WEIGHTS" in outputs:
            weights = np.zeros(len(done.kept))
            weights[np.flatnonzero(done.kept)[nearby]] = explanation.weights()
            _write_weights(weights, survey, outputs, monitor.stage(0.85, 0.9))
        write_report(done, arguments, outputs, monitor.stage(0.9, 1), canvas)
        return {
            **done.conclude(outputs),
            "VALUE": float(found.value[0]),
            "ERROR": float(found.error[0]),
        }


def _read_place(arguments: Arguments, survey: Survey) -> Places:
    x, y, crs = arguments["LOCATION"]
    x, y, crs = np.array([x]), np.array([y]), crs if crs.isValid() else survey.points.crs
    place = survey.inputs.at(Operator(survey.frame.place(x, y, crs)), x, y, crs)
    if not place.known().all():
        raise InterpolationError(
            "LOCATION is off the Earth, inside the BARRIERS or outside a raster. Check it and its CRS."
        )
    return place


def _exact_nearby(analysis: Analysis, place: Places, monitor: Monitor) -> tuple[Analysis, Array]:
    """An analysis by the global solver, and which observations it holds."""
    observations = analysis.observations
    if isinstance(analysis.solver, GlobalSolver):
        return analysis, np.arange(len(observations))
    kernel = analysis.solver.problem.kernel
    offsets = kernel.scaled(observations.places.operator.centres()) - kernel.scaled(
        place.operator.points
    )
    nearby = np.sort(np.argsort(np.square(offsets).sum(axis=1))[:MOST_GLOBAL_BY_DEFAULT])
    monitor.info(
        f"The explanation is that of the exact analysis of the {len(nearby):,} nearest observations."
    )
    return analysis.repeated(
        observations.take(nearby), monitor, solver="global", scheduler=None
    ), nearby


def _results(explanation: Explanation, cells: Cells, monitor: Monitor) -> Results:
    analysis = explanation.analysis
    with closing(analysis.scan(cells.windows(), monitor, explanation.site_weights)) as blocks:
        for places, estimate, (weighted,) in blocks:
            spreads = estimate.latent[1].ravel() / analysis.model.signal
            representer = np.where(np.isnan(spreads), np.nan, explanation.representer(places))
            yield explanation.correlation(places, spreads, weighted), representer


def _write_weights(weights: Array, survey: Survey, outputs: Outputs, monitor: Monitor) -> None:
    own, rows = weights[: len(survey.used)], survey.points.rows[survey.used]
    if len(own) < len(weights):
        monitor.info(
            "The AVERAGES, which are not in OUTPUT_WEIGHTS, have weights that sum to "
            f"{weights[len(own) :].sum():.3g}."
        )
    column = np.full(survey.points.row_count, np.nan)
    column[rows] = np.bincount(rows, own)[rows]
    outputs.write_annotated(
        "OUTPUT_WEIGHTS", survey.table, survey.points, {"oi_weight": column}, monitor
    )
    style = vector_styles.weight_style(
        float(np.abs(own).max()), survey.table.geometry_kind(survey.points.from_columns)
    )
    outputs.present("OUTPUT_WEIGHTS", f"{survey.observations.field} weights", style)
