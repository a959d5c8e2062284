"""oi:slices: maps at chosen times and depths."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ..engine.posterior.posterior import Analysis
from ..engine.space.places import Places
from ..engine.support.arrays import Array
from ..engine.support.errors import InterpolationError
from ..engine.support.monitor import Monitor
from ..layers.output import styles
from ..parameters import definitions as declare
from ..parameters import grid
from ..parameters.arguments import Arguments
from ..parameters.definitions import tr
from ..parameters.statistics import read_settings
from ..steps import study
from ..steps.algorithm import Algorithm
from ..steps.levels import MOST_SLICES, Levels, date_order_definition, read_levels
from ..steps.mapping import Cells, Product, Results, sufficient_type, write_rasters
from ..steps.outputs import Outputs
from ..steps.reporting import write_report
from ..steps.survey import Survey, read_input, read_survey


class SlicesAlgorithm(Algorithm):
    key = "slices"
    section = "ocean"
    keywords = ("time", "depth", "space-time", "3D", "4D", "NetCDF", "profiles", "animation")

    def displayName(self) -> str:
        return tr("Maps through time and depth")

    def shortHelpString(self) -> str:
        return tr(
            "Maps a field at chosen times or depths, one to a band. Each map also draws on the observations "
            "before and after it, or above and below.\n"
            "Use it for a survey that took time, for floats and casts, or for stations with gaps. End an "
            "output's name in .nc for CF NetCDF."
        )

    def definitions(self) -> list[Any]:
        source, field, *shared = declare.tailored(
            study.input_definitions(),
            ("AVERAGES", "AVERAGES_FIELD", "AVERAGES_NOISE"),
            TREND=tr(
                "A polynomial in space, time and depth that is estimated on top of the first guess. "
                "Automatic: none with a first guess, else constant."
            ),
        )
        bands = tr("A band for each slice; for each time, all its depths.")
        return [
            source,
            field,
            declare.field(
                "TIME_FIELD",
                tr("Time"),
                tr(
                    "Dates, text such as 2024-02-01T12:00Z, or numbers of hours. Without a zone, UTC."
                ),
                basic=True,
            ),
            declare.text(
                "TIMES",
                tr("Times to map"),
                tr(
                    "A list with commas, or start/stop/step with the step in hours, like "
                    "2024-02-01/2024-02-03/6. Empty: at the data's own interval, up to 100 maps; "
                    "about twelve if they are irregular."
                ),
                basic=True,
            ),
            declare.field(
                "DEPTH_FIELD",
                tr("Depth"),
                tr("Numbers in any unit; heights or pressures serve too."),
                basic=True,
            ),
            declare.text(
                "DEPTHS",
                tr("Depths to map"),
                tr(
                    "In the unit of DEPTH_FIELD, like 0,10,50 or 0/100/10. Empty: as for the times."
                ),
                basic=True,
            ),
            declare.number(
                "TIME_SCALE",
                tr("Time that counts as one length (hours)"),
                tr("In hours. Empty: fitted."),
            ),
            declare.number(
                "DEPTH_SCALE",
                tr("Depth that counts as one length"),
                tr("In the unit of DEPTH_FIELD. Empty: fitted."),
            ),
            date_order_definition(),
            *shared,
            *grid.definitions(),
            declare.raster_output("OUTPUT", tr("Maps"), bands, needed=True),
            declare.raster_output("OUTPUT_ERROR", tr("Error maps"), bands, by_default=True),
            *study.output_definitions(),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        settings = read_settings(arguments)
        grid.require_covariate_rasters(arguments)
        survey, axes = _read(arguments, monitor.stage(0, 0.05))
        slices = list(product(*(each.wanted for each in axes)))
        labels = [
            ", ".join(axis.label(value) for axis, value in zip(axes, each)) for each in slices
        ]
        monitor.info(f"Slices: {len(labels):,}, from {labels[0]} to {labels[-1]}.")
        canvas = grid.read_canvas(arguments, survey.cover, settings, monitor.stage(0.05, 0.06))
        cells = Cells(canvas, survey.inputs, monitor, bands=len(slices), in_turn=True)
        done = study.Study(survey, settings, monitor.stage(0.06, 0.35), "OUTPUT_REPORT" in outputs)
        analysis, field = done.analysis, survey.observations.field
        # The temporal controller shows one band at a time, so the first depth.
        per_time = len(slices) // len(axes[0].wanted)
        periods = (
            dict(zip(range(1, len(slices) + 1, per_time), axes[0].periods()))
            if axes[0].are_dates
            else {}
        )
        maps = Product(
            "OUTPUT",
            field,
            styles.VALUE,
            labels,
            True,
            [each.dimension() for each in axes],
            periods,
        )
        products = [
            maps,
            replace(maps, output="OUTPUT_ERROR", title=f"{field} error", ramp=styles.ERROR),
        ]
        results, dtype = _results(analysis, cells, np.array(slices)), sufficient_type(analysis)
        write_rasters(
            products,
            results,
            cells,
            analysis.model,
            outputs,
            monitor.stage(0.35, 0.95),
            dtype,
            len(slices),
        )
        write_report(done, arguments, outputs, monitor.stage(0.95, 1), canvas)
        return done.conclude(outputs)


def _read(arguments: Arguments, monitor: Monitor) -> tuple[Survey, list[Levels]]:
    fields = {}
    for axis in ("TIME", "DEPTH"):
        name = f"{axis}_FIELD"
        if arguments[name]:
            fields[axis.lower()] = arguments["INPUT"].require(arguments[name], name)
        else:
            ordered = ("DATE_ORDER",) * bool(axis == "TIME" and arguments["DATE_ORDER"])
            arguments.refuse((f"{axis}S", f"{axis}_SCALE", *ordered), f"without {name}")
    if not fields:
        raise InterpolationError("Give TIME_FIELD, DEPTH_FIELD or both. With neither, use oi:map.")
    if len({*fields.values(), arguments["INPUT"].find(arguments["FIELD"])}) <= len(fields):
        raise InterpolationError("FIELD, TIME_FIELD and DEPTH_FIELD must be different fields.")
    reading = read_input(arguments, monitor, list(fields.values()))
    axes = [read_levels(axis, field, reading, arguments, monitor) for axis, field in fields.items()]
    count = int(np.prod([len(each.wanted) for each in axes]))
    if count > MOST_SLICES:
        raise InterpolationError(
            f"TIMES and DEPTHS make {count:,} slices; the limit is {MOST_SLICES:,}. Ask for fewer."
        )
    survey = read_survey(arguments, monitor, reading)
    observed, first = survey.observations, np.array([each.wanted[0] for each in axes])
    values = np.column_stack([each.observed[survey.used] for each in axes])
    places = observed.places.with_columns(
        np.repeat(values, observed.places.operator.sizes(), axis=0)
    )
    observed = replace(observed, places=places, columns=observed.columns.adding(*fields))
    return replace(
        survey, observations=observed, pictured=lambda cells: cells.with_columns(first)
    ), axes


def _results(analysis: Analysis, cells: Cells, slices: Array) -> Results:
    def bands(places: Places) -> Iterator[Places]:
        return (places.with_columns(each) for each in slices)

    with closing(cells.estimates(analysis, bands)) as estimates:
        yield from ([each.value, each.error] for each in estimates)
