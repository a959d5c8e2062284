"""oi:derivatives: gradients and the Laplacian, with their errors."""

from __future__ import annotations

from typing import Any

from ..engine.posterior import roughness_advice
from ..engine.support import Monitor, distance
from ..layers.output import styles
from ..parameters import definitions as declare
from ..parameters import grid
from ..parameters.arguments import Arguments
from ..parameters.shared import input_definitions, output_definitions
from ..parameters.statistics import read_request
from ..steps.algorithm import Algorithm
from ..steps.arrows import downhill_definition, write_downhill_arrows
from ..steps.mapping import type_for, with_errors
from ..steps.outputs import Outputs
from ..steps.study import Study
from ..steps.survey import read_survey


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
                "true derivative, which only a smooth covariance has.",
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
        request = read_request(arguments).giving(linear_for="derivatives")
        step = arguments.positive("STEP")
        if step is None:
            request = request.giving(derivatives=2)
            for name in ("LENGTH_RASTER", "SIGNAL_RASTER", "ELEVATION", "BARRIERS"):
                if arguments[name]:
                    arguments.require(
                        "STEP", f"with {name}, which leaves the field no true derivative"
                    )
        study = Study(read_survey(arguments, monitor), request, arguments, outputs, monitor, 15)
        model, questions = study.model, {}
        if step is None and request.given.saved and request.given.saved.refined:
            step = _step_for_automatic(study, monitor)
        for name in model.variables.derived:
            # Without a gradient the run is refused. Without a Laplacian it goes on.
            advice = name == "Laplacian" and not step and roughness_advice(name, model)
            questions[f"{model.field} {name}"] = None if advice else study.question(name, step)
            if advice:
                monitor.warn(f"Band 3 is no-data. {advice}")
        products = with_errors(f"{model.field} derivatives", styles.DIVERGING, questions)
        sizes = (model.signal / (step or model.shortest) ** order for order in (1, 2))
        study.write_maps(products, dtype=type_for(*sizes))
        write_downhill_arrows(study, step)
        return study.conclude()


def _step_for_automatic(study: Study, monitor: Monitor) -> float | None:
    """The automatic fit includes a rough scale, which must not be a reason to refuse its model."""
    if not roughness_advice("east gradient", study.model):
        return None
    step = study.sampling.spacing if study.sampling else study.model.shortest
    monitor.warn(
        "The MODEL has a rough scale with no true derivative, so differences are taken over "
        f"{distance(step, study.model.length_unit)}. Give STEP to choose, or leave MODEL empty."
    )
    return step
