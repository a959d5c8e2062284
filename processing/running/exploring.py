"""The work behind the explorer: the steps of oi:map, one at a time and on any thread."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProject,
    QgsVectorLayerFeatureSource,
)

from ..engine.analysis import Analysis, Request
from ..engine.diagnostics import CrossValidation, Variogram, Verdict, empirical_variogram
from ..engine.model import Model, SavedModel, Specification, Transform
from ..engine.space import Extent, Grid
from ..engine.steering import histograms
from ..engine.support import Array, Monitor, import_aside
from ..inputs.grid_cells import Cells
from ..inputs.survey import read_survey
from ..layers.spatial.reprojection import Crs
from ..layers.tables.formats.file_table import FileTable
from ..parameters.arguments import Arguments
from ..parameters.grid import Canvas
from ..parameters.spelling import open_tables

# A first look takes about so many observations and cells, which answer within a slider's move.
_FEW_OBSERVATIONS = 600
_FEW_CELLS = 1500
_MANY_CELLS = 160_000
_MOST_DOTS = 3000


@dataclass(frozen=True)
class View:
    extent: Extent
    crs: Crs

    def grid(self, cells: int) -> Grid:
        return Grid.covering(self.extent, (self.extent.width * self.extent.height / cells) ** 0.5)


@dataclass(frozen=True)
class Preview:
    grid: Grid
    value: Array
    error: Array
    sites: Array  # some of them, in the view's CRS
    is_sharp: bool


@dataclass(frozen=True)
class Findings:
    histograms: list[tuple[Array, Array]]
    variograms: list[Variogram]
    validation: CrossValidation  # of every observation
    shown: Array  # the observations to plot: a sample, and the suspects
    verdict: Verdict


class Exploration:
    """One field of a layer, read once and then mapped under many models.

    It is made on the main thread, where it takes a snapshot of the layer. `read` comes next.
    """

    def __init__(self, algorithm: Any, layer: Any, field: str) -> None:
        self._context = QgsProcessingContext()
        self._context.setProject(QgsProject.instance())
        self._arguments = Arguments(algorithm, {"INPUT": layer, "FIELD": field}, self._context)
        self._features = None
        if not isinstance(self._arguments["INPUT"], FileTable):
            self._features = QgsVectorLayerFeatureSource(layer)
            self._arguments["INPUT"].read_from(self._features)
        self._latest: tuple[Model, Analysis] | None = None
        self._findings: tuple[Model, Findings] | None = None
        self._sites: tuple[Crs, Array] | None = None
        self._variograms: dict[Transform, list[Variogram]] = {}
        self.ids: list[int] = []

    def read(self, monitor: Monitor) -> None:
        import_aside("scipy.spatial")
        open_tables(self._arguments, monitor)
        self.survey = read_survey(self._arguments, monitor)
        self.observations = self.survey.observations
        self._shuffled = np.random.default_rng(0).permutation(len(self.observations))
        if self._features is not None:
            request = (
                QgsFeatureRequest().setNoAttributes().setFlags(QgsFeatureRequest.Flag.NoGeometry)
            )
            self.ids = [each.id() for each in self._features.getFeatures(request)]
        # That lets go of the layer's file.
        self._arguments["INPUT"].read_from(None)
        self._features = None

    def automatic(self, transform: str | None, monitor: Monitor) -> Model:
        analysis = Analysis.of(
            self.observations, Request(Specification(transform=transform)), monitor
        )
        self._latest = analysis.model, analysis
        return analysis.model

    def _analysis(self, model: Model, monitor: Monitor) -> Analysis:
        if self._latest is None or self._latest[0] is not model:
            request = Request(Specification(saved=SavedModel.of(model)))
            self._latest = model, Analysis.of(self.observations, request, monitor.quiet())
        return self._latest[1]

    def preview(self, model: Model, view: View, is_sharp: bool, monitor: Monitor) -> Preview:
        survey = self.survey
        extent = view.extent
        if self._sites is None or self._sites[0] != view.crs:
            moved = survey.inputs.frame.reproject(survey.x, survey.y, survey.points.crs, view.crs)
            self._sites = view.crs, np.column_stack(moved)[self._shuffled]
        sites = self._sites[1]
        middle = (extent.west + extent.east) / 2, (extent.south + extent.north) / 2
        outside = np.nan_to_num(np.abs(sites - middle) / [extent.width, extent.height], nan=9).max(
            axis=1
        )
        nearest = np.argsort(np.maximum(outside, 0.55), kind="stable")
        if is_sharp or len(sites) <= _FEW_OBSERVATIONS:
            analysis = self._analysis(model, monitor)
        else:
            few = self.observations.take(self._shuffled[nearest[:_FEW_OBSERVATIONS]])
            analysis = Analysis.of(
                few, Request(Specification(saved=SavedModel.of(model))), monitor.quiet()
            )
        grid = view.grid(_MANY_CELLS if is_sharp else _FEW_CELLS)
        cells = Cells(
            Canvas(grid, view.crs, survey.points.crs, None), survey.inputs, monitor.quiet()
        )
        (found,) = cells.as_one_block().estimates(analysis.posterior, [lambda places: places])
        dots = sites[outside <= 0.5]
        if len(dots) > _MOST_DOTS:
            dots = dots[:0]  # so many would hide the map
        return Preview(grid, found.value, found.error, dots, is_sharp)

    def findings(self, model: Model, monitor: Monitor) -> Findings:
        if self._findings is None or self._findings[0] is not model:
            analysis = self._analysis(model, monitor)
            found = analysis.full_validation(monitor)
            shown = np.union1d(
                self._shuffled[:_MOST_DOTS], np.flatnonzero(found.suspect)[:_MOST_DOTS]
            )
            # The data's own variogram changes only with the transform.
            if (key := analysis.posterior.model.transform) not in self._variograms:
                self._variograms[key] = empirical_variogram(analysis.posterior)
            self._findings = (
                model,
                Findings(
                    histograms(self.observations, model),
                    self._variograms[key],
                    found,
                    shown[np.isfinite(found.predicted[shown])],
                    analysis.verdict(monitor),
                ),
            )
        return self._findings[1]

    def row_of(self, observation: int) -> int:
        return int(self.survey.points.rows[self.survey.used[observation]])
