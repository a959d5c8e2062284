"""oi:validate: cross-validation, gross errors and the verdict."""

from __future__ import annotations

from typing import Any

from ..engine.support.monitor import Monitor
from ..engine.support.wording import number
from ..parameters import definitions as declare
from ..parameters.arguments import Arguments
from ..parameters.definitions import tr
from ..parameters.statistics import read_settings
from ..steps import study
from ..steps.algorithm import Algorithm
from ..steps.outputs import Outputs
from ..steps.reporting import write_report
from ..steps.survey import read_survey


class ValidateAlgorithm(Algorithm):
    key = "validate"
    section = "statistics"
    keywords = ("cross-validation", "outliers", "quality control", "buddy check")

    def displayName(self) -> str:
        return tr("Check the observations and the statistics")

    def shortHelpString(self) -> str:
        return tr(
            "Predicts each observation from all the others, marks those that are far out of line, and "
            "gives a verdict on the statistics: pass, doubtful or reject.\n"
            "Use it before you trust a map. Each row gains oi_loo, the prediction; oi_z, the miss in "
            "standard deviations; and oi_flag, which is 1 for a suspect."
        )

    def definitions(self) -> list[Any]:
        return [
            *study.input_definitions(),
            declare.vector_output(
                "OUTPUT",
                tr("Checked observations"),
                tr("Every row, with oi_loo, oi_z and oi_flag."),
                needed=True,
            ),
            *study.output_definitions(),
            declare.number_result("RMSE", tr("Root-mean-square error of the predictions")),
            declare.number_result(
                "COVERAGE", tr("Share of observations inside their 95 % interval")
            ),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        settings = read_settings(arguments)
        survey = read_survey(arguments, monitor.stage(0, 0.1))
        done = study.Study(survey, settings, monitor.stage(0.1, 0.7), validated=True)
        found = done.validation(monitor)
        monitor.info(
            f"Leave-one-out: RMSE {number(found.rmse)}; {found.coverage:.1%} inside their 95 % interval."
        )
        done.write_residuals("OUTPUT", outputs, monitor.stage(0.7, 0.8))
        write_report(done, arguments, outputs, monitor.stage(0.8, 1))
        return {**done.conclude(outputs), "RMSE": found.rmse, "COVERAGE": found.coverage}
