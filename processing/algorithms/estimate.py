"""oi:estimate: values and errors at chosen places."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.analysis import Request
from ..engine.support import Array, InterpolationError, Monitor
from ..inputs import targets
from ..inputs.survey import Survey, read_survey
from ..inputs.targets import Targets
from ..layers.output.vector_styles import value_style
from ..parameters import axes
from ..parameters import definitions as declare
from ..parameters.arguments import Arguments
from ..parameters.shared import input_definitions, output_definitions
from ..parameters.statistics import read_request
from ..parameters.support import Support, support_definition
from ..products.outputs import Outputs
from ..products.study import Study
from ..running.algorithm import Algorithm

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
        "measurement there, with its noise. Use oi_obs_err to compare with withheld data.\n"
        "A polygon also gains oi_area (m² on the ground), oi_total (the average times that area, such "
        "as a lake's volume) and its error, oi_tot_err."
    )

    def definitions(self) -> list[Any]:
        shared = input_definitions()
        own = targets.definitions()
        return [
            *shared[:2],
            own[0],
            *shared[2:],
            *own[1:],
            *axes.definitions(),
            declare.vector_output(
                "OUTPUT",
                "Estimates",
                "The places in their order, with oi_value, oi_error and oi_obs_err; "
                "for polygons also oi_area, oi_total and oi_tot_err.",
                needed=True,
            ),
            declare.file_output(
                "OUTPUT_COVARIANCE",
                "Error covariance between the places",
                "A square matrix in the field's unit squared, with the places' row numbers "
                "as its first row and column.",
                "CSV files (*.csv)",
            ),
            support_definition(),
            *output_definitions(),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        request = read_request(arguments)
        survey = read_survey(arguments, monitor)
        wanted = Targets(arguments, survey, monitor.stage(0.08, 0.1))
        outputs.require_fit_for("OUTPUT", wanted.points)
        with_covariance = "OUTPUT_COVARIANCE" in outputs
        if with_covariance:
            _require_room_for_covariance(wanted, request, survey)
        if Support.read(arguments).is_sample and wanted.are_averages:
            raise InterpolationError(
                "The SUPPORT of a single sample cannot go with lines or polygons as TARGETS, over which "
                "the nugget averages out. Choose the field, or give points."
            )
        study = Study.of(survey, request, arguments, outputs, monitor)
        supports, areas = wanted.supports(study.posterior, monitor)
        averages = study.analysis.averages(supports, monitor.stage(0.5, 0.75))
        found = study.support.applied_to(replace(averages.estimate, area=areas))
        if with_covariance:
            exact = study.analysis.solved_exactly(monitor)
            matrix = np.full((wanted.points.row_count,) * 2, np.nan)
            matrix[np.ix_(wanted.rows, wanted.rows)] = averages.covariances(
                exact, monitor.stage(0.75, 0.82)
            )
            # Samples do not share their nuggets.
            matrix[wanted.rows, wanted.rows] = found.error**2
            _write_matrix(matrix, outputs.path("OUTPUT_COVARIANCE"), monitor)
        columns = {
            "oi_value": wanted.by_row(found.value),
            "oi_error": wanted.by_row(found.error),
            "oi_obs_err": wanted.by_row(found.observation_error),
        }
        if wanted.has_polygons:
            totals = {"oi_area": areas, "oi_total": found.total, "oi_tot_err": found.total_error}
            columns.update({name: wanted.by_row(each) for name, each in totals.items()})
        table, points = wanted.table, wanted.points
        outputs.write_annotated("OUTPUT", table, points, columns, monitor.stage(0.82, 0.92))
        style = value_style(found.value, table.geometry_kind(points.from_columns))
        outputs.present("OUTPUT", f"{study.model.field} estimates", style)
        return study.conclude()


def _require_room_for_covariance(wanted: Targets, request: Request, survey: Survey) -> None:
    """Refuse before the fit what the global solver, which covariances need, cannot take."""
    sites = survey.observations.sites(False).places.operator
    request.exact_for("OUTPUT_COVARIANCE").solving.uses_patches(sites, None, False)
    if wanted.points.row_count > MOST_IN_COVARIANCE:
        raise InterpolationError(
            f"OUTPUT_COVARIANCE takes at most {MOST_IN_COVARIANCE:,} TARGETS, and here are "
            f"{wanted.points.row_count:,}. Select fewer."
        )


def _write_matrix(matrix: Array, path: Path, monitor: Monitor) -> None:
    with path.open("w", encoding="utf-8") as stream:
        stream.write(",".join(["row", *map(str, range(1, len(matrix) + 1))]) + "\n")
        for index, row in enumerate(matrix, 1):
            monitor.check()
            stream.write(",".join([str(index), *map(repr, row.tolist())]).replace("nan", "") + "\n")
