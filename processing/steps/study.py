"""The steps shared by every algorithm that reads observations: read, fit, solve, check, report."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.diagnostics.cross_validation import CrossValidation, cross_validate, with_rejected
from ..engine.diagnostics.rejection import analyse
from ..engine.diagnostics.sampling import assess_sampling
from ..engine.diagnostics.verdict import Verdict, judge
from ..engine.model.draft import open_statistics
from ..engine.model.model import Model
from ..engine.model.model_file import model_text
from ..engine.model.specification import Settings
from ..engine.posterior.posterior import rough_model
from ..engine.space.places import Observations
from ..engine.support.arrays import Array
from ..engine.support.monitor import Monitor
from ..layers.output import vector_styles
from ..parameters import definitions as declare
from ..parameters import local, mean, observations, spelling, statistics
from ..parameters.definitions import tr
from .outputs import Outputs
from .survey import Survey


def input_definitions(needed: bool = True) -> list[Any]:
    return [
        *observations.definitions(needed),
        *mean.definitions(),
        *statistics.definitions(),
        *local.definitions(),
        *spelling.definitions(),
    ]


def located(survey: Survey, settings: Settings, monitor: Monitor) -> tuple[Survey, Settings]:
    """With the local statistics in force, and a first guess at the ways around any barriers."""
    local, observed = survey.inputs.local, survey.observations
    settings = local.fixing(settings)
    if not local.barriers:
        return survey, settings
    model = rough_model(observed, survey.frame.geometry, settings, monitor)
    is_final = not open_statistics(observed, settings)
    return replace(
        survey,
        observations=local.rerouted(observed, model, monitor if is_final else monitor.quiet()),
    ), settings


def output_definitions(by_default: tuple[str, ...] = ()) -> list[Any]:
    return [
        declare.file_output(
            "OUTPUT_MODEL",
            tr("Model"),
            tr("The statistics in use, as JSON, to give as MODEL in later runs."),
            statistics.MODEL_FILTER,
            by_default="OUTPUT_MODEL" in by_default,
        ),
        declare.report_output(
            tr("One HTML page: the verdict, the evidence for it, and the methods."),
            by_default="OUTPUT_REPORT" in by_default,
        ),
        declare.number_result("OBSERVATION_COUNT", tr("Observations used")),
        declare.number_result(
            "SKIPPED_COUNT", tr("Rows left out for lack of a value or a position")
        ),
        declare.number_result("REJECTED_COUNT", tr("Observations dropped by REJECT")),
        declare.number_result("FITTED_LENGTH", tr("Correlation length (m)")),
        declare.number_result("FITTED_SIGNAL", tr("Signal")),
        declare.number_result("FITTED_NOISE", tr("Measurement error")),
        declare.text_result("VERDICT", tr("Verdict: pass, doubtful or reject")),
    ]


class Study:
    def __init__(
        self, survey: Survey, settings: Settings, monitor: Monitor, validated: bool = False
    ) -> None:
        """With `validated`, every observation is cross-validated, where else a sample is checked."""
        solved, start = 0.7 if validated else 0.95, 0.2 if survey.inputs.local.barriers else 0
        self.survey, self.settings = located(survey, settings, monitor.stage(0, start))
        self.analysis, self.kept = analyse(
            self.survey.observations,
            survey.frame.geometry,
            self.settings,
            monitor.stage(start, solved - start / 2),
        )
        if survey.inputs.local.barriers and self.analysis.fitted:
            self._reroute(monitor.stage(solved - start / 2, solved))
        self._validation: CrossValidation | None = None
        suspect = self.validation(monitor.stage(solved, 0.95)).suspect if validated else None
        self.verdict: Verdict = judge(self.analysis, monitor, suspect)
        self.sampling = assess_sampling(self.analysis)
        tell_verdict(self.verdict, self.analysis.observations, monitor)
        if self.sampling:
            (monitor.warn if self.sampling.is_sparse else monitor.info)(self.sampling.describe())

    def _reroute(self, monitor: Monitor) -> None:
        """For the final model, so that the same model in a later run gives the same map."""
        first, survey = self.analysis, self.survey
        self.survey = replace(
            survey,
            observations=survey.inputs.local.rerouted(survey.observations, first.model, monitor),
        )
        self.analysis = first.repeated(self.survey.observations.take(self.kept), monitor)
        for name in ("fitted", "assumed", "advice", "is_saved"):
            setattr(self.analysis, name, getattr(first, name))

    def validation(self, monitor: Monitor) -> CrossValidation:
        """Of the observations that were kept."""
        if self._validation is None:
            self._validation = cross_validate(self.analysis, monitor)
        return self._validation

    def full_validation(self, monitor: Monitor) -> CrossValidation:
        """With the rejected ones too, as predicted by the rest."""
        return with_rejected(
            self.validation(monitor),
            self.analysis,
            self.survey.observations,
            self.kept,
            monitor.quiet(),
        )

    def write_residuals(self, name: str, outputs: Outputs, monitor: Monitor) -> None:
        survey, found = self.survey, self.full_validation(monitor.stage(0, 0.3))
        # The worst point speaks for a multipoint. AVERAGES have no rows here.
        own = slice(0, len(survey.used))
        order = np.lexsort((np.nan_to_num(np.abs(found.scores[own])), found.suspect[own]))
        rows = survey.points.rows[survey.used][order]

        def by_row(values: Array) -> Array:
            column = np.ma.masked_all(survey.points.row_count, values.dtype)
            column[rows] = values[order]
            return column

        columns = {
            "oi_loo": found.predicted,
            "oi_z": found.scores,
            "oi_flag": found.suspect.astype(int),
        }
        columns = {key: by_row(values) for key, values in columns.items()}
        outputs.write_annotated(name, survey.table, survey.points, columns, monitor.stage(0.3, 1))
        style = vector_styles.residual_style(survey.table.geometry_kind(survey.points.from_columns))
        outputs.present(name, f"{survey.observations.field} residuals", style)

    def conclude(self, outputs: Outputs) -> dict[str, Any]:
        # The components of a vector are one observation.
        coupled = self.analysis.model.coupling
        count = (
            len(np.unique(self.survey.used[self.kept]))
            if coupled
            else len(self.analysis.observations)
        )
        return {
            **conclude_unobserved(self.analysis.model, outputs),
            "OBSERVATION_COUNT": count,
            "SKIPPED_COUNT": self.survey.skipped_count,
            "REJECTED_COUNT": int((~self.kept).sum()),
            "VERDICT": self.verdict.grade,
        }


def conclude_unobserved(model: Model, outputs: Outputs) -> dict[str, Any]:
    """Write the model if it is wanted, and return the shared results as they are without observations."""
    if "OUTPUT_MODEL" in outputs:
        outputs.path("OUTPUT_MODEL").write_text(model_text(model), encoding="utf-8")
    return {
        **dict.fromkeys(("OBSERVATION_COUNT", "SKIPPED_COUNT", "REJECTED_COUNT"), 0),
        "FITTED_LENGTH": float(model.length),
        "FITTED_SIGNAL": float(model.signal),
        "FITTED_NOISE": float(model.typical_noise),
        "VERDICT": "",
    }


def tell_verdict(verdict: Verdict, kept: Observations, monitor: Monitor) -> None:
    say = monitor.warn if verdict.grade == "reject" else monitor.info
    say(f"Verdict: {verdict.grade}. {verdict.explain()}")
    if len(verdict.suspects):
        monitor.warn(
            f"Suspect, being far from what their neighbours predict: {kept.listing(verdict.suspects)}. "
            "They are kept in the analysis."
        )
