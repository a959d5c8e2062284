"""oi:design: the error of a network, and where to add to it."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.fitting.fit import refuse_transform
from ..engine.model.specification import Settings
from ..engine.posterior.design import Plan, choose_sites
from ..engine.posterior.error_covariance import Errors
from ..engine.posterior.posterior import Analysis
from ..engine.space.places import Observations, Places
from ..engine.support import wording
from ..engine.support.errors import InterpolationError
from ..engine.support.monitor import Monitor
from ..layers.output import styles, vector_styles
from ..parameters import definitions as declare
from ..parameters import grid
from ..parameters.arguments import Arguments
from ..parameters.definitions import tr
from ..parameters.statistics import read_settings
from ..report.design import design_report
from ..steps import design_points, study
from ..steps.algorithm import Algorithm
from ..steps.mapping import Cells, Product, Results, write_rasters
from ..steps.outputs import Outputs
from ..steps.reporting import provenance, write_page
from ..steps.survey import read_survey
from ..steps.unobserved import Ground, read_ground, require_statistics

MOST_SITES, MOST_NEW = 5000, 1000


class DesignAlgorithm(Algorithm):
    key = "design"
    section = "statistics"
    keywords = ("sampling", "network", "survey planning", "monitoring", "sensor placement")

    def displayName(self) -> str:
        return tr("Design a survey")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the new sites that most lower the mean error variance over an area, and maps the error "
            "with them added.\n"
            "The error depends on where you measure, not on what you find. So with the statistics given, "
            "you need no measured values, nor even an existing network."
        )

    def definitions(self) -> list[Any]:
        return [
            *study.input_definitions(needed=False),
            *grid.definitions(),
            declare.whole(
                "COUNT",
                tr("Sites to add"),
                tr(
                    "Up to 1,000; zero gives the error map alone. Empty: ten, or as many as "
                    "TARGET_ERROR needs."
                ),
            ),
            declare.number(
                "TARGET_ERROR",
                tr("Stop at this error"),
                tr("The root-mean-square error over the area, in the field's unit."),
            ),
            declare.table(
                "CANDIDATES",
                tr("Possible sites"),
                tr("Points to choose from, each at most once. Empty: anywhere in the area."),
                needed=False,
            ),
            declare.vector_output(
                "OUTPUT",
                tr("New sites"),
                tr("With oi_rank, and oi_rms_err once each is added."),
                needed=True,
            ),
            declare.raster_output(
                "OUTPUT_ERROR",
                tr("Error map"),
                tr("With the new sites added, in the field's unit."),
                by_default=True,
            ),
            *study.output_definitions(),
            declare.number_result(
                "ERROR_BEFORE", tr("Root-mean-square error without the new sites")
            ),
            declare.number_result("ERROR_AFTER", tr("Root-mean-square error with them")),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        settings = replace(read_settings(arguments), exact_for="survey design")
        settings = refuse_transform(settings, "survey design")
        grid.require_covariate_rasters(arguments)
        target = arguments.positive("TARGET_ERROR")
        most = (
            (MOST_NEW if target else 10)
            if arguments["COUNT"] is None
            else arguments.whole("COUNT", 0, MOST_NEW)
        )
        if most == 0:
            arguments.refuse(("TARGET_ERROR", "CANDIDATES"), "with a COUNT of zero")
        ground, analysis, results = _network(arguments, settings, outputs, monitor.stage(0, 0.35))
        model, cells = ground.model, Cells(ground.canvas, ground.inputs, monitor)
        if model.noise_length:
            raise InterpolationError(
                "New sites are taken to have errors of their own, so leave NOISE_LENGTH empty."
            )
        area, shares = design_points.area_points(cells, model)
        offered = design_points.read_candidates(arguments, cells, most)

        def errors(places: Places, start: float) -> Errors:
            if analysis is None:
                return Errors.unobserved(ground.kernel, places.operator)
            return Errors.at(analysis, places, monitor.stage(start, start + 0.08))

        noise, enough = (model.typical_noise / model.signal) ** 2, (target or 0) / model.signal
        plan = choose_sites(
            errors(area, 0.35),
            shares,
            errors(offered.places, 0.43),
            noise,
            most,
            enough,
            monitor.stage(0.51, 0.75),
        )
        rms = plan.errors * model.signal
        _tell(plan, rms, most, target, monitor)
        columns = {"oi_rank": np.arange(1, len(plan.chosen) + 1), "oi_rms_err": rms[1:]}
        outputs.write_rows("OUTPUT", offered.rows(plan.chosen, columns, monitor), monitor.quiet())
        outputs.present("OUTPUT", "new sites", vector_styles.rank_style())
        if "OUTPUT_ERROR" in outputs:
            final = _with_sites(analysis, ground, offered.places.take(plan.chosen), monitor)
            product = Product("OUTPUT_ERROR", "error with the new sites", styles.ERROR)
            dtype = "float32" if 1e-20 < model.signal < 1e15 else "float64"
            write_rasters(
                [product],
                _error_map(final, cells, ground),
                cells,
                model,
                outputs,
                monitor.stage(0.75, 0.95),
                dtype,
            )
        if "OUTPUT_REPORT" in outputs:
            sites = offered.x[plan.chosen], offered.y[plan.chosen]
            write_page(
                design_report(model, rms, target, sites, provenance(arguments)), outputs, monitor
            )
        return {**results, "ERROR_BEFORE": float(rms[0]), "ERROR_AFTER": float(rms[-1])}


def _network(
    arguments: Arguments, settings: Settings, outputs: Outputs, monitor: Monitor
) -> tuple[Ground, Analysis | None, dict[str, Any]]:
    """The ground, the analysis of the sites there are, and the shared results."""
    if arguments["FIELD"] is None:
        require_statistics(
            arguments,
            settings,
            ("LENGTH", "SIGNAL") + ("NOISE",) * (not arguments["NOISE_FIELD"]),
            "FIELD",
        )
    if arguments["INPUT"] is None:
        ground = read_ground(arguments, settings, monitor)
        return ground, None, study.conclude_unobserved(ground.model, outputs)
    survey = read_survey(arguments, monitor.stage(0, 0.1))
    if len(survey.observations) > MOST_SITES:
        raise InterpolationError(
            f"For survey design the limit is {MOST_SITES:,} observations, and here are "
            f"{len(survey.observations):,}. Select those in and around the area to improve."
        )
    canvas = grid.read_canvas(arguments, survey.cover, settings, monitor.stage(0.1, 0.12))
    if arguments["FIELD"]:
        done = study.Study(survey, settings, monitor.stage(0.12, 1))
        analysis, results = done.analysis, done.conclude(outputs)
    else:
        arguments.refuse(("REJECT",), "without FIELD")
        if arguments["NOISE_GROUP_FIELD"] and settings.model is None:
            arguments.require("NOISE_CORRELATION", "with NOISE_GROUP_FIELD and no FIELD")
        survey, settings = study.located(survey, settings, monitor.stage(0.12, 0.12))
        analysis = Analysis(
            survey.observations, survey.frame.geometry, settings, monitor.stage(0.12, 1)
        )
        counts = {
            "OBSERVATION_COUNT": len(survey.observations),
            "SKIPPED_COUNT": survey.skipped_count,
        }
        results = {**study.conclude_unobserved(analysis.model, outputs), **counts}
    return Ground(canvas, survey.frame, survey.inputs, analysis.model), analysis, results


def _tell(plan: Plan, rms: Any, most: int, target: float | None, monitor: Monitor) -> None:
    added = wording.counted(len(plan.chosen), "new site")
    monitor.info(
        f"The root-mean-square error over the area is {wording.number(rms[0])} now, and "
        f"{wording.number(rms[-1])} with {added}."
    )
    if target and rms[-1] > target:
        monitor.warn(
            f"With {added}, TARGET_ERROR is not reached. Allow more sites or CANDIDATES, or a larger error."
        )
    elif not target and len(plan.chosen) < most:
        monitor.warn(f"There were CANDIDATES for only {added}.")


def _with_sites(
    analysis: Analysis | None, ground: Ground, new: Places, monitor: Monitor
) -> Analysis | None:
    model, count = ground.model, len(new)
    if count == 0:
        return analysis
    more = Observations(
        new,
        np.zeros(count),
        whole_noise=np.full(count, model.typical_noise),
        columns=ground.inputs.local.columns,
    )
    if analysis is None:
        return Analysis(
            more, ground.frame.geometry, Settings(model=model, trend="none"), monitor.quiet()
        )
    return analysis.repeated(analysis.observations.then(more), monitor)


def _error_map(analysis: Analysis | None, cells: Cells, ground: Ground) -> Results:
    if analysis is None:
        for places, wanted in cells.windows():
            prior = ground.model.signal * np.sqrt(places.operator.variance(ground.kernel))
            yield [np.where(wanted.ravel() & places.known(), prior, np.nan)]
        return
    with closing(analysis.estimate_windows(cells.windows(), cells.monitor)) as estimates:
        yield from ([each.error] for each in estimates)
