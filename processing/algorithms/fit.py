"""oi:fit: the statistics, for use in other runs."""

from __future__ import annotations

from typing import Any

from ..engine.support import Monitor
from ..parameters import axes
from ..parameters.arguments import Arguments
from ..parameters.shared import input_definitions, output_definitions
from ..parameters.statistics import read_request
from ..steps.algorithm import Algorithm
from ..steps.outputs import Outputs
from ..steps.study import Study
from ..steps.survey import read_survey


class FitAlgorithm(Algorithm):
    key = "fit"
    section = "statistics"
    keywords = ("variogram", "covariance", "model", "likelihood")
    title = "Fit the statistics"
    summary = (
        "Finds the covariance and the noise that the observations support best, and saves them "
        "as a model.\n"
        "The other algorithms fit by themselves. Use this one to look at the statistics first, or "
        "to fit once and use the same model for many maps."
    )

    def definitions(self) -> list[Any]:
        return [
            *input_definitions(),
            *axes.definitions(),
            *output_definitions(("OUTPUT_MODEL", "OUTPUT_REPORT")),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        request = read_request(arguments)
        return Study(
            read_survey(arguments, monitor), request, arguments, outputs, monitor
        ).conclude()
