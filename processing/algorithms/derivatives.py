"""oi:derivatives: gradients and the Laplacian, with their errors."""

from __future__ import annotations

from typing import Any

from ..engine.posterior import roughness_advice
from ..engine.support import Monitor
from ..inputs.survey import read_survey
from ..layers.output import styles
from ..parameters import definitions as declare
from ..parameters import grid
from ..parameters.arguments import Arguments
from ..parameters.shared import input_definitions, output_definitions
from ..parameters.statistics import read_request
from ..products.arrows import downhill_definition, write_downhill_arrows
from ..products.outputs import Outputs
from ..products.rasters import type_for, with_errors
from ..products.study import Study
from ..running.algorithm import Algorithm


class DerivativesAlgorithm(Algorithm):
    key = "derivatives"
    keywords = (
        "gradient",
        "slope",
        "Laplacian",
        "front",
        "curvature",
        "flow direction",
        "water table",
    )
    title = "Gradients with error"
    summary = (
        "Maps the field's east and north gradients (per metre) and its Laplacian (per square metre), "
        "each with its true error.\n"
        "Use it for fronts, slopes and sources. The errors of neighbouring cells are correlated, so "
        "the error of a slope cannot be had from the error map."
    )

    def definitions(self) -> list[Any]:
        bands = "Three bands: east gradient, north gradient, Laplacian."
        return [
            *input_definitions(),
            *grid.definitions(),
            declare.number(
                "STEP",
                "Take differences over (m)",
                "Central differences between the places this far to each side, in metres. Empty: the "
                "true derivative of a smooth covariance; for a fitted rough one, a quarter of the "
                "sites' spacing, and a whole spacing for the Laplacian.",
                basic=True,
            ),
            declare.raster_output("OUTPUT", "Derivatives", bands, needed=True),
            declare.raster_output(
                "OUTPUT_ERROR", "Errors of the derivatives", bands, by_default=True
            ),
            downhill_definition(),
            *output_definitions(),
        ]

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        request = read_request(arguments)
        step = arguments.positive("STEP")
        if step is None:
            for name in ("LENGTH_RASTER", "SIGNAL_RASTER", "ELEVATION", "BARRIERS"):
                if arguments[name]:
                    arguments.require(
                        "STEP", f"with {name}, which leaves the field no true derivative"
                    )
        study = Study.of(
            read_survey(arguments, monitor), request, arguments, outputs, monitor, bands=15
        )
        model = study.model
        questions = {}
        steps = {
            name: study.analysis.step_for(name, step, monitor) for name in model.variables.derived
        }
        for name, own in steps.items():
            # Without a gradient the run is refused. Without a Laplacian it goes on.
            advice = name == "Laplacian" and not own and roughness_advice(name, model)
            questions[f"{model.field} {name}"] = None if advice else study.question(name, own)
            if advice:
                monitor.warn(f"Band 3 is no-data. {advice}")
        products = with_errors(f"{model.field} derivatives", styles.DIVERGING, questions)
        sizes = (model.signal / (step or model.shortest) ** order for order in (1, 2))
        study.write_maps(products, dtype=type_for(*sizes))
        write_downhill_arrows(study, steps["east gradient"])
        return study.conclude()
