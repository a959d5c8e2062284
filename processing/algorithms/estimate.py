"""oi:estimate: values and errors at chosen places."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.analysis import Request
from ..engine.posterior import covariance_matrix
from ..engine.solvers import MOST_GLOBAL, Solving
from ..engine.support import Array, InterpolationError, Monitor
from ..layers.output.vector_styles import value_style
from ..parameters import axes
from ..parameters import definitions as declare
from ..parameters.arguments import Arguments
from ..parameters.shared import input_definitions, output_definitions
from ..parameters.statistics import read_request
from ..steps import targets
from ..steps.algorithm import Algorithm
from ..steps.outputs import Outputs
from ..steps.study import Study
from ..steps.survey import read_survey
from ..steps.targets import Targets

MOST_IN_COVARIANCE = 5000


class EstimateAlgorithm(Algorithm):
    key = "estimate"
    keywords = ("points", "predict", "sample", "block kriging", "zonal mean", "average")
    # The toolbox sorts by title, and a search for "kriging" must list the map first.
    title = "Point estimates and area averages"
    summary = (
        "Estimates the field at points, or its average over lines and polygons. The error of an "
        "average is far less than the average of the error map, and only this algorithm gives it.\n"
        "Each place keeps its fields and gains three: oi_value; oi_error, the standard "
        "deviation of the true field about that value; and oi_obs_err, the same for a new "
        "measurement there, with its noise. Use oi_obs_err to compare with withheld data."
    )

    def definitions(self) -> list[Any]:
        shared, own = input_definitions(), targets.definitions()
        return [
            *shared[:2],
            own[0],
            *shared[2:],
            *own[1:],
            *axes.definitions(),
            declare.vector_output(
                "OUTPUT",
                "Estimates",
                "The places in their order, with oi_value, oi_error and oi_obs_err.",
                needed=True,
            ),
            declare.file_output(
                "OUTPUT_COVARIANCE",
                "Error covariance between the places",
                "A square matrix in the field's unit squared, with the places' row numbers "
                "as its first row and column.",
                "CSV files (*.csv)",
            ),
            *output_definitions(),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        request, survey = read_request(arguments), read_survey(arguments, monitor)
        wanted = Targets(arguments, survey, monitor.stage(0.08, 0.1))
        with_covariance = "OUTPUT_COVARIANCE" in outputs
        request = _request_for(wanted, request, len(survey.observations), with_covariance)
        study = Study(survey, request, arguments, outputs, monitor)
        places = wanted.places(study.model, monitor)
        found = study.posterior.estimate(places, monitor.stage(0.5, 0.75))
        if with_covariance:
            matrix = np.full((wanted.points.row_count,) * 2, np.nan)
            known = covariance_matrix(study.posterior, places, monitor.stage(0.75, 0.82))
            matrix[np.ix_(wanted.rows, wanted.rows)] = known
            _write_matrix(matrix, outputs.path("OUTPUT_COVARIANCE"), monitor)
        columns = {
            "oi_value": wanted.by_row(found.value),
            "oi_error": wanted.by_row(found.error),
            "oi_obs_err": wanted.by_row(found.observation_error),
        }
        table, points = wanted.table, wanted.points
        outputs.write_annotated("OUTPUT", table, points, columns, monitor.stage(0.82, 0.92))
        style = value_style(found.value, table.geometry_kind(points.from_columns))
        outputs.present("OUTPUT", f"{study.model.field} estimates", style)
        return study.conclude()


def _request_for(wanted: Targets, request: Request, count: int, with_covariance: bool) -> Request:
    if with_covariance:
        request = request.giving(linear_for="OUTPUT_COVARIANCE").exact_for("OUTPUT_COVARIANCE")
        if wanted.points.row_count > MOST_IN_COVARIANCE:
            raise InterpolationError(
                f"OUTPUT_COVARIANCE takes at most {MOST_IN_COVARIANCE:,} TARGETS, and here are "
                f"{wanted.points.row_count:,}. Select fewer."
            )
    if wanted.are_averages:
        request = request.giving(linear_for="averages over TARGETS")
        if request.solving == Solving() and count <= MOST_GLOBAL // 2:
            return replace(request, solving=Solving("global"))
        if not with_covariance and request.solving.solver != "global":
            wanted.require_few_sites_each()
    return request


def _write_matrix(matrix: Array, path: Path, monitor: Monitor) -> None:
    with path.open("w", encoding="utf-8") as stream:
        stream.write(",".join(["row", *map(str, range(1, len(matrix) + 1))]) + "\n")
        for index, row in enumerate(matrix, 1):
            monitor.check()
            stream.write(",".join([str(index), *map(repr, row.tolist())]).replace("nan", "") + "\n")
