"""oi:fit: the statistics, for use in other runs."""

from __future__ import annotations

from typing import Any

from ..engine.support.monitor import Monitor
from ..parameters.arguments import Arguments
from ..parameters.definitions import tr
from ..parameters.statistics import read_settings
from ..steps import study
from ..steps.algorithm import Algorithm
from ..steps.outputs import Outputs
from ..steps.reporting import write_report
from ..steps.survey import read_survey


class FitAlgorithm(Algorithm):
    key = "fit"
    section = "statistics"
    keywords = ("variogram", "covariance", "model", "likelihood")

    def displayName(self) -> str:
        return tr("Fit the statistics")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the covariance and the noise that the observations support best, and saves them "
            "as a model.\n"
            "The other algorithms fit by themselves. Use this one to look at the statistics first, or "
            "to fit once and use the same model for many maps."
        )

    def definitions(self) -> list[Any]:
        return [
            *study.input_definitions(),
            *study.output_definitions(("OUTPUT_MODEL", "OUTPUT_REPORT")),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        settings = read_settings(arguments)
        survey = read_survey(arguments, monitor.stage(0, 0.1))
        done = study.Study(survey, settings, monitor.stage(0.1, 0.7), "OUTPUT_REPORT" in outputs)
        write_report(done, arguments, outputs, monitor.stage(0.7, 1))
        return done.conclude(outputs)
