"""Gathering what the report shows, and writing it."""

from __future__ import annotations

import configparser
from dataclasses import replace
from pathlib import Path

import numpy as np
from qgis.core import Qgis

from ..engine.support.monitor import Monitor
from ..parameters.arguments import Arguments
from ..parameters.grid import Canvas, default_canvas
from ..report.analysis import Evidence, Suspect, analysis_report
from ..report.figures import View
from ..report.page import Page
from ..report.provenance import Provenance
from .mapping import Cells
from .outputs import Outputs
from .study import Study

_PICTURE_CELLS = 320


def provenance(arguments: Arguments) -> Provenance:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(Path(__file__).parents[2] / "metadata.txt", encoding="utf-8")
    software = f"Optimal Interpolation {metadata['general']['version']} in QGIS {Qgis.version()}"
    return Provenance(software, arguments.listing, arguments.log.notes, arguments.log.warnings)


def write_page(page: Page, outputs: Outputs, monitor: Monitor) -> None:
    if page.lacks_figures:
        monitor.warn("The report has no figures, because the Python package matplotlib is missing.")
    outputs.path("OUTPUT_REPORT").write_text(page.html(), encoding="utf-8")


def write_report(
    study: Study,
    arguments: Arguments,
    outputs: Outputs,
    monitor: Monitor,
    canvas: Canvas | None = None,
) -> None:
    if "OUTPUT_REPORT" not in outputs:
        return
    survey, found = study.survey, study.full_validation(monitor.stage(0, 0.2))
    x, y = survey.x, survey.y
    numbers = survey.observations.row_numbers()
    suspects = [
        Suspect(
            numbers[i],
            x[i],
            y[i],
            found.observed[i],
            found.predicted[i],
            found.scores[i],
            not study.kept[i],
        )
        for i in np.flatnonzero(found.suspect)
    ]
    view = _view(
        study,
        canvas or default_canvas(survey.cover, arguments.reproject, study.settings),
        monitor.quiet(),
    )
    evidence = Evidence(study.verdict, study.validation(monitor), study.sampling, suspects, view)
    write_page(
        analysis_report(study.analysis, evidence, provenance(arguments), monitor.stage(0.5, 1)),
        outputs,
        monitor,
    )


def _view(study: Study, canvas: Canvas, monitor: Monitor) -> View:
    survey, grid = study.survey, canvas.grid.coarsened(_PICTURE_CELLS)
    x, y = survey.frame.reproject(
        survey.x[study.kept], survey.y[study.kept], survey.points.crs, canvas.crs
    )
    corners, in_degrees = grid.corners(), canvas.crs.isGeographic()
    if in_degrees:
        x = x - 360 * np.round((x - corners[0].mean()) / 360)
    inputs = survey.inputs
    if (inputs.fields and not inputs.rasters) or None in inputs.local.rasters.values():
        return View(x, y, in_degrees)
    cells = Cells(replace(canvas, grid=grid), inputs, monitor).as_one_block()
    (estimate,) = cells.estimates(
        study.analysis, lambda places: [survey.pictured(places) if survey.pictured else places]
    )
    return View(x, y, in_degrees, corners, estimate.value, estimate.error)
