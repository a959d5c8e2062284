"""oi:multivariate: several fields, each informing the others."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.fitting.fit import refuse_transform
from ..engine.model.model_file import MOST_FIELDS
from ..engine.model.specification import Settings
from ..engine.posterior.posterior import Analysis
from ..engine.space.places import Places
from ..engine.support.arrays import Array
from ..engine.support.errors import InterpolationError
from ..engine.support.monitor import Monitor
from ..engine.support.wording import listed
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
from ..steps.place_inputs import PlaceInputs
from ..steps.quantities import OF_ONE_FIELD, read_quantities, require_any, with_quantities
from ..steps.reporting import write_report
from ..steps.survey import Survey, read_survey

_LEAST_VALUES = 5


class MultivariateAlgorithm(Algorithm):
    key = "multivariate"
    keywords = ("cokriging", "cross-covariance", "coregionalisation", "density")

    def displayName(self) -> str:
        return tr("Several fields together")

    def shortHelpString(self) -> str:
        return tr(
            "Maps two to five fields that go together, each from its own observations and the others'.\n"
            "Use it when a cheap variable is measured more densely than the costly one that you want, or "
            "for a weighted sum of fields, whose error depends on how theirs correlate. A row may hold any "
            "of the fields. The fitted results are those of the first."
        )

    def definitions(self) -> list[Any]:
        source, *shared = declare.tailored(
            study.input_definitions(),
            (*OF_ONE_FIELD, "FIELD", "NOISE_FIELD"),
            INPUT=tr("A point layer, or a table such as a CSV with coordinate columns."),
            BACKGROUND=tr("A raster with a band for each field, that the observations correct."),
            BACKGROUND_VALUE=tr(
                "A known mean that all the fields share, such as zero for anomalies."
            ),
            NOISE=tr(
                "One standard deviation for every field. Empty: FIELD_NOISES, or each is fitted."
            ),
            SIGNAL=tr("One standard deviation for every field. Empty: each is fitted."),
            TRANSFORM=tr(
                "Of every field. Outputs are in the fields' units. A Box-Cox power cannot be fitted here."
            ),
        )
        bands = tr("A band for each field, then one for the combination.")
        return [
            source,
            declare.field(
                "FIELDS",
                tr("Measured values"),
                tr("Two to five fields, in any units."),
                needed=True,
                several=True,
            ),
            declare.text(
                "COMBINATION",
                tr("Weights of a combination"),
                tr(
                    "One for each field, such as -0.2,0.78 for density from temperature and salinity."
                ),
                basic=True,
            ),
            declare.text(
                "FIELD_NOISES",
                tr("Measurement error of each field"),
                tr("Standard deviations in the fields' units, with commas between them."),
            ),
            *shared,
            *grid.definitions(),
            declare.raster_output("OUTPUT", tr("Maps"), bands, needed=True),
            declare.raster_output("OUTPUT_ERROR", tr("Error maps"), bands, by_default=True),
            *study.output_definitions(),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        count = len(arguments["FIELDS"])
        if not 2 <= count <= MOST_FIELDS:
            raise InterpolationError(
                f"FIELDS has {count}; choose 2 to {MOST_FIELDS}, separated by semicolons on the command line."
            )
        settings, weights = _settings(arguments, count), list(np.eye(count))
        if arguments["COMBINATION"]:
            settings = refuse_transform(settings, "COMBINATION")
            weights.append(np.array(arguments.numbers("COMBINATION", count, "field")))
            if not weights[-1].any():
                raise InterpolationError("COMBINATION is all zeros. Give a weight to some field.")
        grid.require_covariate_rasters(arguments)
        survey = _read(arguments, settings, monitor.stage(0, 0.05))
        canvas = grid.read_canvas(arguments, survey.cover, settings, monitor.stage(0.05, 0.06))
        cells = Cells(canvas, survey.inputs, monitor, bands=len(weights))
        done = study.Study(survey, settings, monitor.stage(0.06, 0.6), "OUTPUT_REPORT" in outputs)
        analysis, title = done.analysis, survey.observations.field
        names = [*survey.observations.columns.quantities, "combination"][: len(weights)]
        products = [
            Product("OUTPUT", title, styles.VALUE, names),
            Product(
                "OUTPUT_ERROR", f"{title} error", styles.ERROR, [f"{name} error" for name in names]
            ),
        ]
        results = _results(analysis, cells, weights)
        write_rasters(
            products,
            results,
            cells,
            analysis.model,
            outputs,
            monitor.stage(0.6, 0.9),
            sufficient_type(analysis),
        )
        write_report(done, arguments, outputs, monitor.stage(0.9, 1), canvas)
        return done.conclude(outputs)


def _settings(arguments: Arguments, count: int) -> Settings:
    settings, noises = read_settings(arguments), [arguments["NOISE"]] * count
    if settings.transform == "box-cox":
        raise InterpolationError(
            "One Box-Cox TRANSFORM cannot be fitted to several FIELDS. Choose the logarithm or "
            "the square root."
        )
    if arguments["FIELD_NOISES"]:
        arguments.refuse(("NOISE",), "beside FIELD_NOISES")
        noises = arguments.numbers("FIELD_NOISES", count, "field")
        if min(noises) < 0:
            raise InterpolationError("FIELD_NOISES are standard deviations, so zero or more.")
    return replace(settings, noise=noises[0], other_noises=tuple(noises[1:]))


def _band(places: Places, weights: Array, inputs: PlaceInputs) -> Places:
    if inputs.background:
        points = inputs.local.columns.position(places.operator.points)
        terms = [
            weight * inputs.sample(inputs.background, points, band)
            for band, weight in enumerate(weights, 1)
            if weight
        ]
        places = replace(places, background=np.sum(terms, axis=0))
    return places.with_columns(weights)


def _read(arguments: Arguments, settings: Settings, monitor: Monitor) -> Survey:
    reading, names, values = read_quantities(
        arguments, [("FIELDS", each) for each in arguments["FIELDS"]], monitor
    )
    require_any(reading, names, values)
    survey = read_survey(arguments, monitor, reading, bands=len(names))
    columns = replace(survey.observations.columns, quantities=tuple(names), coupling="fields")

    def bands(places: Places) -> list[Places]:
        return [_band(places, each, survey.inputs) for each in np.eye(len(names))]

    coupled = with_quantities(survey, columns, bands, values, ", ".join(names))
    observed = coupled.observations
    each = [observed.values[observed.classes() == index] for index in range(len(names))]
    monitor.info(
        "They hold " + listed([f'{len(own):,} of "{name}"' for name, own in zip(names, each)]) + "."
    )
    for name, own in zip(names, each):
        if len(own) == 0 or (
            settings.model is None and (len(own) < _LEAST_VALUES or np.ptp(own) == 0)
        ):
            raise InterpolationError(
                f'"{name}" has {len(own):,} numbers, and needs {_LEAST_VALUES} that are not all the same to '
                "show how it goes with the others. Remove it from FIELDS."
            )
    return coupled


def _results(analysis: Analysis, cells: Cells, weights: list[Array]) -> Results:
    def bands(places: Places) -> list[Places]:
        return [_band(places, each, cells.inputs) for each in weights]

    with closing(cells.stacks(analysis, bands, len(weights))) as stacks:
        yield from map(list, stacks)
