"""The automatic model of a flow: no Gaussian covariance for lone features, and a local error."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..covariance import Gaussian, Matern52
from ..fitting import Effort, fitted_model
from ..model import Model, Observations, Specification, draft_model
from ..solvers import Equations
from ..support import Monitor
from .local_error import residuals_of, sound_tiles, with_local_error

# A Gaussian field's kurtosis is 3, and its samples seldom show twice that. A lone eddy's is over 10.
_PATCHY_KURTOSIS = 6.0


def automatic_flow(
    model: Model, observations: Observations, given: Specification, effort: Effort, monitor: Monitor
) -> Model:
    """Return a fitted flow's model, with errors that follow the place."""
    is_gaussian = [part.family for part in model.components] == [Gaussian.key]
    if is_gaussian and _is_patchy(Equations(model, observations)):
        monitor.info(
            "The flow is strong in only a few places, too few to bear out a Gaussian covariance. "
            "Matérn 5/2 is used, whose errors between the sites are larger."
        )
        model = _as_matern(model, observations, given, effort, monitor.quiet())
    equations = Equations(model, observations)
    found = residuals_of(equations, sound_tiles(equations, monitor))
    # A component's level depends on which way the axes point, so it can say nothing of the error.
    return with_local_error(model, equations, replace(found, predicted=0 * found.predicted))


def _is_patchy(equations: Equations) -> bool:
    design, values = equations.problem.design, equations.problem.values
    if design.size:
        values = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    return bool(np.mean(values**4) > _PATCHY_KURTOSIS * np.mean(values**2) ** 2)


def _as_matern(
    model: Model, observations: Observations, given: Specification, effort: Effort, monitor: Monitor
) -> Model:
    """Fit again with the noise held, since the rougher family would take all of it for signal."""
    given = replace(
        given,
        family=Matern52.key,
        noises=model.errors.common,
        fits_anisotropy=model.main.minor_length is not None,
    )
    found = fitted_model(observations, draft_model(observations, given, monitor), effort, monitor)
    origin = replace(model.origin, cautions=found.origin.cautions)
    return replace(model, components=found.components, origin=origin)
