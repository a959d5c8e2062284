"""The steps shared by every algorithm that reads observations: fit, solve, check, map, report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..engine.analysis import Analysis, Request
from ..engine.diagnostics import Verdict
from ..engine.model import SavedModel, model_text
from ..engine.posterior import Question, question
from ..engine.support import Array, Monitor
from ..inputs.grid_cells import Cells
from ..inputs.survey import Survey
from ..layers.output.vector_styles import residual_style
from ..parameters.arguments import Arguments
from ..parameters.grid import Canvas, default_canvas, read_canvas
from ..report.analysis import Evidence, analysis_report
from .outputs import Outputs
from .rasters import Product, Results, estimated_bands, write_rasters
from .reporting import provenance, report_view, write_page

_MOST_FIELDS = 40


class Study:
    """An analysis of a survey. It takes the run's progress from a twelfth to a half."""

    def __init__(
        self,
        survey: Survey,
        request: Request,
        arguments: Arguments,
        outputs: Outputs,
        monitor: Monitor,
        bands: int = 0,
        validated: bool = False,
    ) -> None:
        """`bands` is how many rasters' worth the run maps; with none, it has no grid.

        `validated` tells that an output needs every observation cross-validated, as a report does.
        """
        self.survey, self.arguments, self.outputs, self.monitor = (
            survey,
            arguments,
            outputs,
            monitor,
        )
        self._length, self._canvas = request.given.likely_length, None
        if bands:
            self._canvas = read_canvas(
                arguments, survey.cover, self._length, monitor.stage(0.08, 0.1)
            )
            self.cells = Cells(self._canvas, survey.inputs, monitor, bands)
            self._tell_cautions(self._canvas)
        validated = validated or "OUTPUT_REPORT" in outputs
        solved = 0.38 if validated else 0.48
        local = survey.inputs.local
        self.analysis = Analysis.of(
            survey.observations, local.fixing(request), monitor.stage(0.1, solved), local.routes
        )
        self.posterior, self.model = self.analysis.posterior, self.analysis.posterior.model
        self.verdict = None
        if survey.has_values:
            if validated:
                self.analysis.validation(monitor.stage(solved, 0.48))
            self.verdict = self.analysis.tell_verdict(monitor.stage(0.48, 0.5), self._groupings)

    def _tell_cautions(self, canvas: Canvas) -> None:
        observed, inputs = self.survey.observations, self.survey.inputs
        if observed.domain.columns.quantities:
            cells = inputs.frame.place(*canvas.grid.coarsened(60).centres(), canvas.crs)
            latitudes, _ = inputs.compass(np.concatenate([cells, observed.positions()]))
            for each in observed.domain.variables.cautions(latitudes, observed.domain.columns):
                self.monitor.warn(each)

    def _groupings(self) -> dict[str, Array]:
        """Number the kept observations by each of INPUT's other fields, since one may name tracks."""
        survey, table, found = self.survey, self.survey.table, {}
        names = [each for each in table.names if each not in survey.points.columns][:_MOST_FIELDS]
        if not names or len(survey.used) != len(survey.observations):
            return {}
        rows = survey.points.rows[survey.used][self.analysis.kept]
        for name, cells in table.read(names, False, self.monitor.quiet()).columns.items():
            codes: dict[str, int] = {}
            found[name] = np.array([codes.setdefault(str(cells[row]), len(codes)) for row in rows])
        return found

    def question(self, quantity: Any = None, step: float | None = None) -> Question:
        return question(self.posterior, quantity, self.survey.inputs, step)

    def write_maps(
        self, products: Sequence[Product], results: Results | None = None, **options: Any
    ) -> None:
        """Write rasters, from `results` or else from the questions that the products name."""
        if results is None:
            products = [each for each in products if each.output in self.outputs]
            results = estimated_bands(self.cells, self.posterior, products)
        monitor = self.monitor.stage(0.5, 0.88 if "OUTPUT_REPORT" in self.outputs else 1)
        write_rasters(
            products, results, self.cells, self.posterior, self.outputs, monitor, **options
        )

    def write_residuals(self, name: str) -> None:
        survey, found = self.survey, self.analysis.full_validation(self.monitor.quiet())
        # The worst point speaks for a multipoint. AVERAGES have no rows here.
        own = slice(0, len(survey.used))
        order = np.lexsort((np.nan_to_num(np.abs(found.scores[own])), found.suspect[own]))

        def by_row(values: Array) -> Array:
            column = np.ma.masked_all(survey.points.row_count, values.dtype)
            column[survey.points.rows[survey.used][order]] = values[order]
            return column

        columns = {"oi_loo": found.predicted, "oi_z": found.scores, "oi_flag": 1 * found.suspect}
        columns = {key: by_row(values) for key, values in columns.items()}
        monitor = self.monitor.stage(0.88, 0.92)
        self.outputs.write_annotated(name, survey.table, survey.points, columns, monitor)
        style = residual_style(survey.table.geometry_kind(survey.points.from_columns))
        self.outputs.present(name, f"{self.model.field} residuals", style)

    def conclude(self) -> dict[str, Any]:
        """Write the report and the model if they are wanted, and return the shared results."""
        if self.verdict and "OUTPUT_REPORT" in self.outputs:
            survey, arguments, monitor = self.survey, self.arguments, self.monitor.stage(0.92, 1)
            canvas = self._canvas or default_canvas(survey.cover, arguments.reproject, self._length)
            if survey.axes:
                monitor.info(f"The report's map is for {survey.pictured_at}.")
            view = report_view(self.analysis, survey, canvas, monitor.quiet())
            evidence = Evidence(
                self.verdict,
                self.analysis.sampling,
                (survey.x, survey.y),
                view,
                survey.pictured_at,
                (arguments["LAG_WIDTH"], arguments["MAX_LAG"]),
            )
            page = analysis_report(self.analysis, evidence, provenance(arguments), monitor)
            write_page(page, self.outputs, monitor)
        return self.results()

    def results(self) -> dict[str, Any]:
        kept = self.analysis.kept
        # The components of a vector are one observation.
        coupled = self.model.variables.quantities
        count = len(np.unique(self.survey.used[kept])) if coupled else int(kept.sum())
        counts = count, self.survey.skipped_count, int(self.analysis.rejected.sum())
        return shared_results(self.analysis.saved, self.outputs, counts, self.verdict)


def shared_results(
    model: SavedModel,
    outputs: Outputs,
    counts: tuple[int, int, int] = (0, 0, 0),
    verdict: Verdict | None = None,
) -> dict[str, Any]:
    """Write the model if it is wanted, and return the results that algorithms share."""
    if "OUTPUT_MODEL" in outputs:
        outputs.path("OUTPUT_MODEL").write_text(model_text(model), encoding="utf-8")
    return {
        **dict(zip(("OBSERVATION_COUNT", "SKIPPED_COUNT", "REJECTED_COUNT"), counts)),
        "FITTED_LENGTH": float(model.length),
        "FITTED_SIGNAL": float(model.signal),
        "FITTED_NOISE": float(model.errors.typical[0]),
        "FITTED_NUGGET": float(model.nugget),
        "FITTED_PARTIAL_SILL": float(model.partial_sill),
        "FITTED_RANGE": model.range,
        "VERDICT": verdict.grade if verdict else "",
    }
