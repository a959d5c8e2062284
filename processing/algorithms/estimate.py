"""oi:estimate: values and errors at chosen places."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.fitting.fit import refuse_transform
from ..engine.model.specification import Settings
from ..engine.posterior.error_covariance import Errors
from ..engine.posterior.posterior import Analysis
from ..engine.solvers.choice import MOST_GLOBAL
from ..engine.space.places import Places
from ..engine.support.errors import InterpolationError
from ..engine.support.monitor import Monitor
from ..layers.output import vector_styles
from ..parameters import definitions as declare
from ..parameters.arguments import Arguments
from ..parameters.definitions import tr
from ..parameters.statistics import read_settings
from ..steps import study, targets
from ..steps.algorithm import Algorithm
from ..steps.outputs import Outputs
from ..steps.reporting import write_report
from ..steps.survey import read_survey

MOST_IN_COVARIANCE = 5000


class EstimateAlgorithm(Algorithm):
    key = "estimate"
    keywords = ("points", "predict", "sample", "block kriging", "zonal mean", "average")

    def displayName(self) -> str:
        return tr("Estimate at points or average over areas")

    def shortHelpString(self) -> str:
        return tr(
            "Estimates the field at points, or its average over lines and polygons. The error of an "
            "average is far less than the average of the error map, and only this algorithm gives it.\n"
            "Each place keeps its fields and gains three: oi_value; oi_error, the standard "
            "deviation of the true field about that value; and oi_obs_err, the same for a new "
            "measurement there, with its noise. Use oi_obs_err to compare with withheld data."
        )

    def definitions(self) -> list[Any]:
        shared, own = study.input_definitions(), targets.definitions()
        return [
            *shared[:2],
            own[0],
            *shared[2:],
            *own[1:],
            declare.vector_output(
                "OUTPUT",
                tr("Estimates"),
                tr("The places in their order, with oi_value, oi_error and oi_obs_err."),
                needed=True,
            ),
            declare.file_output(
                "OUTPUT_COVARIANCE",
                tr("Error covariance between the places"),
                tr(
                    "A square matrix in the field's unit squared, with the places' row numbers "
                    "as its first row and column."
                ),
                "CSV files (*.csv)",
            ),
            *study.output_definitions(),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        settings = read_settings(arguments)
        survey = read_survey(arguments, monitor.stage(0, 0.1))
        wanted = targets.Targets(arguments, survey, monitor.stage(0.1, 0.2))
        settings = _settings_for(
            wanted, settings, len(survey.observations), "OUTPUT_COVARIANCE" in outputs
        )
        done = study.Study(survey, settings, monitor.stage(0.2, 0.6), "OUTPUT_REPORT" in outputs)
        analysis, places = done.analysis, wanted.places(done.analysis.model, monitor)
        found = analysis.estimate(places, monitor.stage(0.6, 0.8))
        if "OUTPUT_COVARIANCE" in outputs:
            _write_covariance(
                analysis,
                places,
                wanted,
                outputs.path("OUTPUT_COVARIANCE"),
                monitor.stage(0.8, 0.85),
            )
        columns = {
            "oi_value": wanted.by_row(found.value),
            "oi_error": wanted.by_row(found.error),
            "oi_obs_err": wanted.by_row(found.measurement_error(analysis.model.typical_noise)),
        }
        outputs.write_annotated(
            "OUTPUT", wanted.table, wanted.points, columns, monitor.stage(0.85, 0.92)
        )
        style = vector_styles.value_style(
            found.value, wanted.table.geometry_kind(wanted.points.from_columns)
        )
        outputs.present("OUTPUT", f"{survey.observations.field} estimates", style)
        write_report(done, arguments, outputs, monitor.stage(0.92, 1))
        return done.conclude(outputs)


def _settings_for(
    wanted: targets.Targets, settings: Settings, count: int, with_covariance: bool
) -> Settings:
    if with_covariance:
        settings = refuse_transform(settings, "OUTPUT_COVARIANCE")
        if wanted.points.row_count > MOST_IN_COVARIANCE:
            raise InterpolationError(
                f"OUTPUT_COVARIANCE takes at most {MOST_IN_COVARIANCE:,} TARGETS, and here are "
                f"{wanted.points.row_count:,}. Select fewer."
            )
        settings = replace(settings, exact_for="OUTPUT_COVARIANCE")
    if wanted.are_averages:
        settings = refuse_transform(settings, "averages over TARGETS")
        if settings.solver is None and settings.scheduler is None and count <= MOST_GLOBAL // 2:
            return replace(settings, solver="global")
        if not with_covariance and settings.solver != "global":
            wanted.require_few_sites_each()
    return settings


def _write_covariance(
    analysis: Analysis, places: Places, wanted: targets.Targets, path: Path, monitor: Monitor
) -> None:
    known = np.flatnonzero(places.known())
    errors = Errors.at(analysis, places.take(known), monitor.stage(0, 0.2))
    matrix = np.full((wanted.points.row_count,) * 2, np.nan)
    covariance = analysis.model.signal**2 * errors.covariance(errors, monitor.stage(0.2, 1))
    matrix[np.ix_(wanted.rows[known], wanted.rows[known])] = (covariance + covariance.T) / 2
    with path.open("w", encoding="utf-8") as stream:
        stream.write(",".join(["row", *map(str, range(1, len(matrix) + 1))]) + "\n")
        for number, row in enumerate(matrix, 1):
            monitor.check()
            stream.write(
                ",".join([str(number), *map(repr, row.tolist())]).replace("nan", "") + "\n"
            )
