"""oi:validate: cross-validation, gross errors and the verdict."""

from __future__ import annotations

from typing import Any

from ..engine.support import Monitor, number
from ..parameters import definitions as declare
from ..parameters.arguments import Arguments
from ..parameters.shared import input_definitions, output_definitions
from ..parameters.statistics import read_request
from ..steps.algorithm import Algorithm
from ..steps.outputs import Outputs
from ..steps.study import Study
from ..steps.survey import read_survey


class ValidateAlgorithm(Algorithm):
    key = "validate"
    section = "statistics"
    keywords = ("cross-validation", "outliers", "quality control", "buddy check")
    title = "Check the observations and the statistics"
    summary = (
        "Predicts each observation from all the others, marks those that are far out of line, and "
        "gives a verdict on the statistics: pass, doubtful or reject.\n"
        "Use it before you trust a map. Each row gains oi_loo, the prediction; oi_z, the miss in "
        "standard deviations; and oi_flag, which is 1 for a suspect."
    )

    def definitions(self) -> list[Any]:
        return [
            *input_definitions(),
            declare.vector_output(
                "OUTPUT",
                "Checked observations",
                "Every row, with oi_loo, oi_z and oi_flag.",
                needed=True,
            ),
            *output_definitions(),
            declare.number_result("RMSE", "Root-mean-square error of the predictions"),
            declare.number_result("COVERAGE", "Share of observations inside their 95 % interval"),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        request, survey = read_request(arguments), read_survey(arguments, monitor)
        study = Study(survey, request, arguments, outputs, monitor, validated=True)
        found = study.analysis.validation(monitor)
        monitor.info(
            f"Leave-one-out: RMSE {number(found.rmse)}; {found.coverage:.1%} inside their 95 % interval."
        )
        study.write_residuals("OUTPUT")
        return {**study.conclude(), "RMSE": found.rmse, "COVERAGE": found.coverage}
