"""oi:geostrophic: heights and velocities, each informing the other."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.covariance.gradients import EQUATORIAL_BAND, balance, turned
from ..engine.model.specification import Settings
from ..engine.posterior.posterior import Analysis
from ..engine.space.grid import Block
from ..engine.space.places import Places
from ..engine.support.errors import InterpolationError
from ..engine.support.monitor import Monitor
from ..engine.support.wording import counted
from ..layers.output import styles
from ..parameters import definitions as declare
from ..parameters import grid
from ..parameters.arguments import Arguments
from ..parameters.definitions import tr
from ..parameters.statistics import read_settings
from ..steps import arrows, study
from ..steps.algorithm import Algorithm
from ..steps.mapping import Cells, Product, Results, sufficient_type, write_rasters
from ..steps.outputs import Outputs
from ..steps.place_inputs import PlaceInputs
from ..steps.quantities import read_quantities, require_any, with_quantities
from ..steps.reporting import write_report
from ..steps.survey import Survey, read_survey
from ..steps.velocities import NOT_FOR_FLOWS, true_directions


class GeostrophicAlgorithm(Algorithm):
    key = "geostrophic"
    section = "ocean"
    keywords = ("geopotential", "dynamic height", "sea level", "altimetry", "wind", "Coriolis")

    def displayName(self) -> str:
        return tr("Heights with geostrophic flow")

    def shortHelpString(self) -> str:
        return tr(
            "Maps a height and the velocity that it balances, from observations of either or both. A "
            "velocity gives the slope of the height, so it is worth a great deal between sparse heights.\n"
            "Use it for pressure surfaces and sea level, at scales where the Earth's rotation rules. A row "
            "may lack any of its three values."
        )

    def definitions(self) -> list[Any]:
        source, _, *shared = declare.tailored(
            study.input_definitions(),
            NOT_FOR_FLOWS,
            INPUT=tr(
                "A point layer, or a table with coordinate columns. It needs a CRS, for the latitude."
            ),
            BACKGROUND=tr("A raster of height in metres. It brings its own geostrophic flow."),
            COVARIANCE=tr("Of the height. It must be Gaussian or Matérn, to have a slope."),
            NOISE=tr(
                "The standard deviation of a height's error, in metres. Empty: fitted, or zero "
                "with NOISE_FIELD."
            ),
        )
        components = tr("Two bands: true east and north, in metres per second.")
        return [
            source,
            declare.field(
                "FIELD",
                tr("Height (m)"),
                tr(
                    "The height of a pressure surface or of the sea, in metres. Empty: velocities alone."
                ),
                basic=True,
            ),
            declare.field(
                "U_FIELD",
                tr("East velocity (m/s)"),
                tr("Towards true east, in metres per second."),
                basic=True,
            ),
            declare.field(
                "V_FIELD",
                tr("North velocity (m/s)"),
                tr("Towards true north, in metres per second."),
                basic=True,
            ),
            declare.number(
                "VELOCITY_NOISE",
                tr("Error of the velocities (m/s)"),
                tr(
                    "A standard deviation for each component, with all flow that is not geostrophic. "
                    "Empty: fitted, together with unbalanced flow that neighbours share."
                ),
            ),
            *shared,
            *grid.definitions(),
            declare.raster_output("OUTPUT", tr("Height"), tr("In metres."), needed=True),
            declare.raster_output(
                "OUTPUT_ERROR", tr("Error of the height"), tr("In metres."), by_default=True
            ),
            declare.raster_output("OUTPUT_VELOCITY", tr("Velocity"), components),
            declare.raster_output("OUTPUT_VELOCITY_ERROR", tr("Error of the velocity"), components),
            arrows.definition(),
            *study.output_definitions(),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        noise = arguments["VELOCITY_NOISE"]
        if not (arguments["U_FIELD"] or arguments["V_FIELD"]):
            arguments.refuse(("VELOCITY_NOISE",), "without U_FIELD or V_FIELD")
            noise = 0.0
        if noise is not None and not 0 <= noise < 1e100:
            raise InterpolationError(
                f"VELOCITY_NOISE is {noise:g}; it is a standard deviation, so zero or more."
            )
        settings = replace(read_settings(arguments), other_noises=(noise,), derivatives=1)
        survey = _read(arguments, monitor.stage(0, 0.05))
        settings = _without_heights(survey, settings, monitor)
        canvas = grid.read_canvas(arguments, survey.cover, settings, monitor.stage(0.05, 0.06))
        cells = Cells(canvas, survey.inputs, monitor, bands=3)
        _tell_of_the_equator(survey, cells, monitor)
        if arguments["BARRIERS"]:
            monitor.warn(
                "Within a few lengths of BARRIERS the velocity is no longer exactly that of the "
                "height's slope. Take it from OUTPUT_VELOCITY, not from the height map."
            )
        done = study.Study(survey, settings, monitor.stage(0.06, 0.5), "OUTPUT_REPORT" in outputs)
        analysis, field = done.analysis, survey.observations.field
        products = [
            Product("OUTPUT", field, styles.VALUE),
            Product("OUTPUT_ERROR", f"{field} error", styles.ERROR),
            Product(
                "OUTPUT_VELOCITY",
                "velocity",
                styles.DIVERGING,
                ["east", "north"],
                common_range=True,
            ),
            Product(
                "OUTPUT_VELOCITY_ERROR",
                "velocity error",
                styles.ERROR,
                ["east error", "north error"],
                common_range=True,
            ),
        ]
        count = 3 if any(each.output in outputs for each in products[2:]) else 1
        results = _results(analysis, cells, count)
        write_rasters(
            products,
            results,
            cells,
            analysis.model,
            outputs,
            monitor.stage(0.5, 0.9),
            sufficient_type(analysis),
        )
        arrows.write_arrows(
            analysis, cells, lambda places: _bands(places, survey.inputs)[1:], outputs, monitor
        )
        write_report(done, arguments, outputs, monitor.stage(0.9, 1), canvas)
        return done.conclude(outputs)


def _bands(places: Places, inputs: PlaceInputs, observed: bool = False) -> list[Places]:
    """Height, east and north."""
    points, raster = inputs.local.columns.position(places.operator.points), inputs.background
    latitude, north = inputs.frame.compass(points)
    located = places.with_columns(np.column_stack([latitude, np.full(len(latitude), observed)]))
    found = [located.with_columns(np.eye(3)[2])]
    if raster:
        step = inputs.cell_size(raster)
        changes = inputs.changes(raster, points, step)
        slopes = (changes[:, ::2] - changes[:, 1::2]) / (2 * step)
    for direction in true_directions(north):
        guess = balance(latitude)[0] * (turned(direction) * slopes).sum(axis=1) if raster else None
        found.append(
            replace(located.with_columns(np.pad(direction, ((0, 0), (0, 1)))), background=guess)
        )
    return found


def _read(arguments: Arguments, monitor: Monitor) -> Survey:
    parameters = ("FIELD", "U_FIELD", "V_FIELD")
    given = [(name, arguments[name]) for name in parameters if arguments[name]]
    if not given:
        raise InterpolationError(
            "Give the height as FIELD, the velocity as U_FIELD and V_FIELD, or both."
        )
    reading, names, numbers = read_quantities(arguments, given, monitor)
    if not reading.points.crs.isValid():
        raise InterpolationError(
            "Geostrophy needs the latitude, but the observations have no CRS. Give INPUT_CRS."
        )
    require_any(reading, names, numbers)
    by_parameter = dict(zip(dict(given), numbers))
    values = [by_parameter.get(name, numbers[0] * np.nan) for name in parameters]
    reading.needs_noise = np.isfinite(values[0])
    if not arguments["FIELD"]:
        arguments.refuse(("NOISE", "NOISE_FIELD"), "without FIELD")
    survey = read_survey(arguments, monitor, reading)
    columns = replace(
        survey.observations.columns.adding("latitude", "observed"),
        quantities=("east", "north", "height"),
        coupling="geostrophic",
    )
    survey = with_quantities(
        survey,
        columns,
        lambda places: _bands(places, survey.inputs, True),
        values,
        names[0] if arguments["FIELD"] else "height",
    )
    observed = survey.observations
    moving = observed.classes() == 1
    monitor.info(
        f"They hold {counted(int((~moving).sum()), 'height')} and "
        f"{counted(int(moving.sum()), 'velocity component')}."
    )
    if observed.own_noise is None:
        return survey
    return replace(survey, observations=replace(observed, own_noise=observed.own_noise * ~moving))


def _without_heights(survey: Survey, settings: Settings, monitor: Monitor) -> Settings:
    observed = survey.observations
    if (observed.classes() == 0).any():
        return settings
    if settings.trend not in (None, "none"):
        raise InterpolationError(
            "With no height in any row, a TREND cannot be fixed. Leave it automatic, or add a height."
        )
    if observed.places.background is None and settings.background_value is None:
        monitor.warn(
            "No row has a height, so heights are relative to a mean of zero. BACKGROUND_VALUE sets that mean."
        )
    return replace(settings, trend="none")


def _tell_of_the_equator(survey: Survey, cells: Cells, monitor: Monitor) -> None:
    coarse, observed = cells.canvas.grid.coarsened(60), survey.observations
    centres = survey.frame.place(
        *coarse.centres(Block(0, 0, coarse.rows, coarse.columns)), cells.canvas.crs
    )
    points = np.concatenate([centres, observed.columns.position(observed.places.operator.points)])
    if (np.abs(survey.frame.compass(points)[0]) < 2 * EQUATORIAL_BAND).any():
        monitor.warn(
            f"Geostrophy fails near the equator, so within {2 * EQUATORIAL_BAND:g}° of it the coupling of "
            "velocity and height fades, to none on the equator itself."
        )


def _results(analysis: Analysis, cells: Cells, count: int) -> Results:
    with closing(
        cells.stacks(analysis, lambda places: _bands(places, cells.inputs)[:count], count)
    ) as stacks:
        for values, errors in stacks:
            yield [values[0], errors[0], values[1:], errors[1:]]
