"""The steps shared by every algorithm that reads observations."""

from __future__ import annotations

from typing import Any

from ..engine.analysis import Analysis
from ..engine.model_file import model_text
from .outputs import Outputs
from .parameters import definitions as declare
from .parameters import mean, observations, statistics
from .parameters.definitions import tr
from .parameters.observations import Survey


def input_definitions() -> list[Any]:
    return [*observations.definitions(), *mean.definitions(), *statistics.definitions()]


def output_definitions() -> list[Any]:
    return [
        declare.file_output(
            "OUTPUT_MODEL",
            tr("Model"),
            tr("The statistics in use, as JSON, to give as MODEL in later runs."),
            statistics.MODEL_FILTER,
        ),
        declare.number_result("OBSERVATION_COUNT", tr("Observations used")),
        declare.number_result("SKIPPED_COUNT", tr("Rows left out")),
        declare.number_result("FITTED_LENGTH", tr("Correlation length (m)")),
        declare.number_result("FITTED_SIGNAL", tr("Signal")),
        declare.number_result("FITTED_NOISE", tr("Measurement error")),
    ]


def conclude(analysis: Analysis, survey: Survey, outputs: Outputs) -> dict[str, Any]:
    """Write the shared outputs, and return the shared results."""
    model = analysis.model
    if "OUTPUT_MODEL" in outputs:
        outputs.path("OUTPUT_MODEL").write_text(model_text(model), encoding="utf-8")
    return {
        "OBSERVATION_COUNT": len(analysis.observations),
        "SKIPPED_COUNT": survey.skipped_count,
        "FITTED_LENGTH": float(model.length),
        "FITTED_SIGNAL": float(model.signal),
        "FITTED_NOISE": float(model.typical_noise),
    }
