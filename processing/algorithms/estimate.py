"""oi:estimate: values and errors at chosen places."""

from __future__ import annotations

from typing import Any

from ..engine.monitor import Monitor
from ..layers import styles
from ..layers.vector_output import AnnotatedRows
from . import study
from .arguments import Arguments
from .base import Algorithm
from .outputs import Outputs
from .parameters import definitions as declare
from .parameters import targets
from .parameters.definitions import tr
from .parameters.observations import read_survey
from .parameters.statistics import read_settings
from .reporting import write_report


class EstimateAlgorithm(Algorithm):
    key = "estimate"
    keywords = ("points", "predict", "sample")

    def displayName(self) -> str:
        return tr("Estimate at places")

    def shortHelpString(self) -> str:
        return tr(
            "Estimates the field at places of your choice, without making a raster.\n"
            "Each place keeps its fields and gains three: oi_value; oi_error, the standard "
            "deviation of the true field about that value; and oi_obs_err, the same for a new "
            "measurement there, with its noise. Use oi_obs_err to compare with withheld data."
        )

    def definitions(self) -> list[Any]:
        shared, own = study.input_definitions(), targets.definitions()
        return [
            *shared[:2],
            own[0],
            *shared[2:],
            *own[1:],
            declare.vector_output(
                "OUTPUT",
                tr("Estimates"),
                tr("The places in their order, with oi_value, oi_error and oi_obs_err."),
                needed=True,
            ),
            *study.output_definitions(),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        settings = read_settings(arguments)
        survey = read_survey(arguments, monitor.stage(0, 0.1))
        wanted = targets.read_targets(arguments, survey, monitor.stage(0.1, 0.2))
        done = study.Study(survey, settings, monitor.stage(0.2, 0.6), "OUTPUT_REPORT" in outputs)
        analysis = done.analysis
        found = analysis.estimate(wanted.places, monitor.stage(0.6, 0.85))
        columns = {
            "oi_value": wanted.by_row(found.value),
            "oi_error": wanted.by_row(found.error),
            "oi_obs_err": wanted.by_row(found.measurement_error(analysis.model.typical_noise)),
        }
        rows = AnnotatedRows(wanted.table, wanted.points, columns, monitor)
        outputs.write_rows("OUTPUT", rows, monitor.stage(0.85, 0.92))
        style = styles.point_style(styles.VALUE, "oi_value", found.value)
        outputs.present("OUTPUT", f"{survey.observations.field} estimates", style)
        write_report(done, arguments, outputs, monitor.stage(0.92, 1))
        return done.conclude(outputs)
