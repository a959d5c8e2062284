"""oi:vectors: currents and winds, with their streamfunction, vorticity and divergence."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.covariance.families import FAMILIES
from ..engine.fitting.flow_choice import choose_flow
from ..engine.model.specification import Settings
from ..engine.model.suitability import given_families
from ..engine.posterior.circulation import Circulation
from ..engine.posterior.derivatives import rough_advice
from ..engine.posterior.posterior import Analysis
from ..engine.space.columns import FLOWS
from ..engine.space.geometry import EARTH_RADIUS, Sphere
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
from ..steps import arrows, study
from ..steps.algorithm import Algorithm
from ..steps.mapping import Cells, Product, Results, sufficient_type, write_rasters
from ..steps.outputs import Outputs
from ..steps.quantities import with_quantities
from ..steps.reporting import write_report
from ..steps.survey import Survey, read_survey
from ..steps.velocities import NOT_FOR_FLOWS, circulation_places, read_velocities, velocity_places

_STREAM, _RINGS = "OUTPUT_STREAMFUNCTION", ("OUTPUT_VORTICITY", "OUTPUT_DIVERGENCE")
_POLAR_LATITUDE = 80


class VectorsAlgorithm(Algorithm):
    key = "vectors"
    section = "ocean"
    keywords = (
        "wind",
        "current",
        "velocity",
        "streamfunction",
        "vorticity",
        "divergence",
        "HF radar",
    )

    def displayName(self) -> str:
        return tr("Currents and winds")

    def shortHelpString(self) -> str:
        return tr(
            "Maps a velocity and its error, from east and north components or from speed and direction.\n"
            "Use it in place of two separate maps: in a real flow each component says something of the "
            "other. Components are true east and north in every CRS."
        )

    def definitions(self) -> list[Any]:
        source, *shared = declare.tailored(
            study.input_definitions(),
            (*NOT_FOR_FLOWS, "FIELD"),
            INPUT=tr("A point layer, or a table such as a CSV with coordinate columns."),
            BACKGROUND=tr(
                "A raster with two bands, east and north, that the observations correct."
            ),
            BACKGROUND_VALUE=tr(
                "Zero, for a flow known to have no mean. For any other, give BACKGROUND."
            ),
            COVARIANCE=tr(
                "Of the streamfunction and the potential, which must be Gaussian or Matérn; with an "
                "independent FLOW, of each component. LENGTH is theirs too."
            ),
            SIGNAL=tr("The standard deviation of each component about its mean. Empty: fitted."),
            NOISE=tr(
                "The standard deviation of each component's error. Empty: fitted, or zero with NOISE_FIELD."
            ),
        )
        components, derived = (
            tr("Two bands: east and north."),
            tr(" Two bands: the value and its error."),
        )
        return [
            source,
            declare.field(
                "U_FIELD", tr("East component"), tr("Towards true east, in any unit."), basic=True
            ),
            declare.field(
                "V_FIELD",
                tr("North component"),
                tr("Towards true north, in the same unit."),
                basic=True,
            ),
            declare.field(
                "SPEED_FIELD",
                tr("Or speed"),
                tr("With DIRECTION_FIELD, in place of the components."),
                basic=True,
            ),
            declare.field(
                "DIRECTION_FIELD",
                tr("And direction"),
                tr("Degrees clockwise from true north."),
                basic=True,
            ),
            declare.choice(
                "DIRECTION_SENSE",
                tr("The direction is where the flow"),
                tr(
                    "Winds are usually named by where they come from, and currents by where they go."
                ),
                [tr("Comes from (winds)"), tr("Goes towards (currents)")],
                basic=True,
            ),
            declare.choice(
                "FLOW",
                tr("Kind of flow"),
                tr("Automatic: independent components or a fitted mix, whichever the data favour."),
                [
                    tr("Automatic"),
                    tr("Independent components"),
                    tr("Non-divergent"),
                    tr("Irrotational"),
                    tr("Fitted mix"),
                ],
            ),
            declare.number(
                "DIVERGENT_SHARE",
                tr("Divergent part of a mix"),
                tr("Of the variance, from 0 to 1. Empty: fitted."),
            ),
            declare.number(
                "STEP",
                tr("Take vorticity and divergence over (m)"),
                tr(
                    "Differences between places this far to each side, in metres. Empty: the "
                    "true derivatives."
                ),
            ),
            *shared,
            *grid.definitions(),
            declare.raster_output("OUTPUT", tr("Velocity"), components, needed=True),
            declare.raster_output(
                "OUTPUT_ERROR", tr("Error of the velocity"), components, by_default=True
            ),
            arrows.definition(),
            declare.raster_output(
                _STREAM,
                tr("Streamfunction"),
                tr("ψ, with u = −∂ψ/∂y and v = ∂ψ/∂x, in the velocity's unit times metres.")
                + derived,
            ),
            declare.raster_output(
                _RINGS[0],
                tr("Vorticity"),
                tr("Positive anticlockwise, in the velocity's unit per metre.") + derived,
            ),
            declare.raster_output(
                _RINGS[1], tr("Divergence"), tr("In the velocity's unit per metre.") + derived
            ),
            *study.output_definitions(),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        settings = replace(read_settings(arguments), divergent_share=arguments["DIVERGENT_SHARE"])
        flow, step = _given_flow(arguments, settings, outputs), arguments.positive("STEP")
        survey = _read(arguments, _STREAM in outputs, monitor.stage(0, 0.05))
        canvas = grid.read_canvas(arguments, survey.cover, settings, monitor.stage(0.05, 0.06))
        cells, observed = Cells(canvas, survey.inputs, monitor, bands=8), survey.observations
        flow = flow or choose_flow(
            observed, survey.frame.geometry, settings, monitor.stage(0.06, 0.15)
        )
        monitor.info(f"Flow: {flow}.")
        _require_derivatives(flow, settings, step, outputs)
        survey = replace(
            survey, observations=replace(observed, columns=replace(observed.columns, coupling=flow))
        )
        settings = replace(settings, derivatives=1 if flow == "independent" else 2)
        done = study.Study(survey, settings, monitor.stage(0.15, 0.5), "OUTPUT_REPORT" in outputs)
        analysis, count = done.analysis, len(observed.columns.quantities)
        titles = {_STREAM: "streamfunction", _RINGS[0]: "vorticity", _RINGS[1]: "divergence"}
        products = [
            Product("OUTPUT", "velocity", styles.DIVERGING, ["east", "north"], common_range=True),
            Product(
                "OUTPUT_ERROR",
                "velocity error",
                styles.ERROR,
                ["east error", "north error"],
                common_range=True,
            ),
            *(
                Product(
                    name,
                    title,
                    styles.VALUE if name == _STREAM else styles.DIVERGING,
                    [title, f"{title} error"],
                )
                for name, title in titles.items()
                if name in outputs
            ),
        ]
        results = _results(analysis, cells, outputs, step)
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
            analysis,
            cells,
            lambda places: velocity_places(places, survey.inputs, count),
            outputs,
            monitor,
        )
        write_report(done, arguments, outputs, monitor.stage(0.9, 1), canvas)
        return done.conclude(outputs)


def _given_flow(arguments: Arguments, settings: Settings, outputs: Outputs) -> str | None:
    """None if the data must choose."""
    flow, share, saved = arguments.choice("FLOW", FLOWS), settings.divergent_share, settings.model
    if share is not None and (not 0 <= share <= 1 or flow not in (None, "mixed")):
        raise InterpolationError(
            "DIVERGENT_SHARE is from 0 to 1, and only for a mixed FLOW. Change the one or the other."
        )
    if settings.background_value:
        raise InterpolationError(
            "One number cannot be a velocity. Give a BACKGROUND_VALUE of zero, or a BACKGROUND "
            "with two bands."
        )
    if share is not None:
        flow = "mixed"
    elif flow is None and saved:
        flow = saved.coupling if saved.coupling in FLOWS else "independent"
    elif flow is None and settings.family and not FAMILIES[settings.family].derivatives:
        flow = "independent"
    if _STREAM in outputs:
        if flow in ("independent", "irrotational"):
            outputs.refuse(_STREAM, f"with an {flow} FLOW, which has none")
        if arguments["BACKGROUND"]:
            outputs.refuse(_STREAM, "with a BACKGROUND, whose own is unknown")
        flow = flow or "mixed"
        if arguments["BARRIERS"]:
            outputs.refuse(_STREAM, "with BARRIERS, near which the flow does not follow it")
    if arguments["BARRIERS"] and flow in ("non-divergent", "irrotational"):
        raise InterpolationError(
            f"Near BARRIERS a FLOW cannot stay {flow}. Choose the fitted mix, or leave BARRIERS empty."
        )
    if not any(name in outputs for name in _RINGS):
        arguments.refuse(("STEP",), "without OUTPUT_VORTICITY or OUTPUT_DIVERGENCE")
    return flow


def _require_derivatives(
    flow: str, settings: Settings, step: float | None, outputs: Outputs
) -> None:
    for family in given_families(settings):
        rough = FAMILIES[family].derivatives < (1 if flow == "independent" else 2)
        if rough and step is None and any(name in outputs for name in _RINGS):
            raise InterpolationError(rough_advice(family, "vorticity or a divergence"))


def _read(arguments: Arguments, with_stream: bool, monitor: Monitor) -> Survey:
    reading, values = read_velocities(arguments, monitor)
    survey = read_survey(arguments, monitor, reading, bands=2)
    quantities = ("east", "north", "streamfunction")[: 2 + with_stream]
    points = survey.observations.places.operator.points
    polar = isinstance(survey.frame.geometry, Sphere) and bool(
        np.abs(points[:, 2]).max() > EARTH_RADIUS * np.sin(np.radians(_POLAR_LATITUDE))
    )
    columns = replace(survey.observations.columns, quantities=quantities, polar=polar)
    return with_quantities(
        survey,
        columns,
        lambda places: velocity_places(places, survey.inputs, len(quantities)),
        values,
        "velocity",
    )


def _results(analysis: Analysis, cells: Cells, outputs: Outputs, step: float | None) -> Results:
    count, inputs = len(analysis.observations.columns.quantities), cells.inputs
    rings = [Circulation(name == _RINGS[0], analysis, step) for name in _RINGS if name in outputs]

    solved = [each for each in rings if not each.vanishes]
    guesses: deque[Array] = deque()

    def bands(places: Places) -> Iterator[Places]:
        for each in rings:
            if each.vanishes:
                guesses.append(
                    each.unit * analysis.mean.first_guess(circulation_places(places, inputs, each))
                )
        yield from velocity_places(places, inputs, count)
        if _STREAM in outputs:
            yield places.with_columns(np.eye(3)[2])
        yield from (circulation_places(places, inputs, each) for each in solved)

    units = np.array([1.0] * count + [each.unit for each in solved])[:, None, None]
    with closing(cells.stacks(analysis, bands, len(units))) as stacks:
        for stack in stacks:
            derived, zero = list((stack * units)[:, 2:].swapaxes(0, 1)), 0 * stack[1, 0]
            for index, each in enumerate(rings, count - 2):
                if each.vanishes:
                    derived.insert(
                        index, np.array([zero + guesses.popleft().reshape(zero.shape), zero])
                    )
            yield [stack[0, :2], stack[1, :2], *derived]
