"""oi:simulate: fields that the data and the statistics allow."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.model.model import Model
from ..engine.model.transform import Transform
from ..engine.posterior.posterior import Analysis
from ..engine.posterior.random_fields import Conditioning, RandomFields
from ..engine.space.places import Places
from ..engine.support.arrays import Array
from ..engine.support.errors import InterpolationError
from ..engine.support.monitor import Monitor
from ..engine.support.parallel import ordered_map
from ..layers.output import styles
from ..parameters import definitions as declare
from ..parameters import grid
from ..parameters.arguments import Arguments
from ..parameters.definitions import tr
from ..parameters.statistics import read_settings
from ..steps import study
from ..steps.algorithm import Algorithm
from ..steps.mapping import Cells, Product, Results, sufficient_type, write_rasters
from ..steps.outputs import Outputs
from ..steps.reporting import write_report
from ..steps.survey import read_survey
from ..steps.unobserved import read_ground

MOST_DRAWS = 1000


class SimulateAlgorithm(Algorithm):
    key = "simulate"
    keywords = ("ensemble", "realisation", "conditional simulation", "Monte Carlo", "random field")

    def displayName(self) -> str:
        return tr("Simulate possible fields")

    def shortHelpString(self) -> str:
        return tr(
            "Draws fields that fit both the observations and the statistics, one to a band. The map is "
            "smoother than the truth; each draw is as rough as the truth.\n"
            "Run a calculation on every draw to get the error of its result, such as the area above a "
            "threshold. Without observations, give the statistics and an extent."
        )

    def definitions(self) -> list[Any]:
        return [
            *study.input_definitions(needed=False),
            *grid.definitions(),
            declare.whole("COUNT", tr("Number of draws"), tr("From 1 to 1,000."), default=10),
            declare.whole(
                "SEED",
                tr("Seed"),
                tr("The same seed gives the same draws."),
                default=0,
                basic=False,
            ),
            declare.raster_output(
                "OUTPUT", tr("Draws"), tr("A band for each draw, in the field's unit."), needed=True
            ),
            *study.output_definitions(),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        count, seed = arguments.whole("COUNT", 1, MOST_DRAWS), arguments.whole("SEED", 0, 2**31)
        settings = replace(read_settings(arguments), exact_for="conditional draws")
        if arguments["LENGTH_RASTER"]:
            raise InterpolationError(
                "Draws need one length everywhere. Give LENGTH in place of LENGTH_RASTER."
            )
        if arguments["INPUT"] is None:
            arguments.refuse(("NOISE",), "without INPUT")
            outputs.refuse("OUTPUT_REPORT", "without INPUT")
            ground = read_ground(arguments, settings, monitor.stage(0, 0.05))
            model, cells = (
                ground.model,
                Cells(ground.canvas, ground.inputs, monitor, count),
            )
            fields = RandomFields(
                model.components, ground.frame.geometry, ground.inputs.local.columns, count, seed
            )
            results = _unconditional(fields, model, cells, monitor)
            plain = 1e-20 < model.signal < 1e15 and not isinstance(model.background, float)
            write_rasters(
                _products(model, count),
                results,
                cells,
                model,
                outputs,
                monitor.stage(0.05, 1),
                "float32" if plain else "float64",
            )
            return study.conclude_unobserved(model, outputs)
        arguments.require("FIELD", "with INPUT")
        grid.require_covariate_rasters(arguments)
        survey = read_survey(arguments, monitor.stage(0, 0.05))
        canvas = grid.read_canvas(arguments, survey.cover, settings, monitor.stage(0.05, 0.06))
        cells = Cells(canvas, survey.inputs, monitor, count)
        done = study.Study(survey, settings, monitor.stage(0.06, 0.3), "OUTPUT_REPORT" in outputs)
        analysis, model = done.analysis, done.analysis.model
        results = _conditional(
            RandomFields(
                model.components, analysis.geometry, analysis.observations.columns, count, seed
            ),
            analysis,
            cells,
            monitor,
        )
        write_rasters(
            _products(model, count),
            results,
            cells,
            model,
            outputs,
            monitor.stage(0.3, 0.9),
            sufficient_type(analysis),
        )
        write_report(done, arguments, outputs, monitor.stage(0.9, 1), canvas)
        return done.conclude(outputs)


def _products(model: Model, count: int) -> list[Product]:
    bands = [f"draw {number + 1}" for number in range(count)]
    return [Product("OUTPUT", f"{model.field} draws", styles.VALUE, bands, common_range=True)]


def _draw(fields: RandomFields, places: Places, wanted: Array, monitor: Monitor) -> Array:
    """Shape (draws, cells), and NaN where a cell is not wanted."""
    quiet, points = monitor.quiet(), places.operator.points[wanted]
    values = np.full((fields.count, len(places)), np.nan)
    parts = np.array_split(points, 1 + len(points) // 2000)
    values[:, wanted] = np.concatenate(
        list(ordered_map(lambda part: fields.at(part, quiet), parts))
    ).T
    return values


def _unconditional(fields: RandomFields, model: Model, cells: Cells, monitor: Monitor) -> Results:
    transform = Transform(model.power)
    for places, wanted in cells.windows():
        guess = (
            places.background
            if places.background is not None
            else np.array(model.background or 0.0)
        )
        mean = 0.0 if model.background is None else transform.forward(guess)
        if places.background is None and np.isnan(mean):
            raise InterpolationError(
                "The TRANSFORM cannot take this BACKGROUND_VALUE. Give one above zero."
            )
        yield [
            model.back_transform()(
                mean
                + model.signal * _draw(fields, places, wanted.ravel() & places.known(), monitor)
            )
        ]


def _conditional(
    fields: RandomFields, analysis: Analysis, cells: Cells, monitor: Monitor
) -> Results:
    conditioning = Conditioning(analysis, fields, monitor)
    with closing(analysis.scan(cells.windows(), monitor, conditioning.weights)) as blocks:
        for places, estimate, weighted in blocks:
            mean = estimate.latent[0].ravel()
            errors = _draw(fields, places, np.isfinite(mean), monitor)
            errors -= conditioning.mapped(analysis.mean.trend.design(places), weighted)
            yield [analysis.model.back_transform()(mean + analysis.model.signal * errors)]
