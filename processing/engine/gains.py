"""What each of several fields gains from the others."""

from __future__ import annotations

import numpy as np

from .analysis import Analysis
from .diagnostics import cross_validate
from .fit import fit
from .model import Model, Observations
from .posterior import Posterior
from .solvers import Solving
from .space import neighbour_tree
from .support import Array, InterpolationError, Monitor, number

# With more observations, a part of them is compared: so many of the field, and as many of each other.
_MOST_COMPARED, _COMPARED_PART = 3000, 500
# A smaller change in the RMSE is not worth a word, and a greater loss is worth a warning.
_NOTABLE, _HARMFUL = 0.02, 0.05


def tell_gains(analysis: Analysis, monitor: Monitor) -> None:
    """Compare each field's cross-validation with that of the map that it would get alone."""
    observations = analysis.posterior.observations
    names = observations.domain.variables.classes
    for index, name in enumerate(names):
        try:
            together, alone = _errors(analysis, index, monitor.quiet())
        except InterpolationError:
            monitor.check()
            monitor.info(f'"{name}" cannot be mapped alone, so its gain is unknown.')
            continue
        monitor.progress((index + 1) / len(names))
        if not alone > 0:
            continue
        change = together / alone - 1
        figures = (
            f"at withheld sites its RMSE is {number(together)} together, and {number(alone)} alone."
        )
        if change > _HARMFUL:
            monitor.warn(
                f'"{name}" loses {change:.0%} here: {figures} Map it alone, or choose a TRANSFORM '
                "if all the fields are skewed."
            )
        else:
            gain = f"{-change:.0%}" if change < -_NOTABLE else "nothing"
            monitor.info(f'"{name}" gains {gain} from the other fields: {figures}')


def _errors(analysis: Analysis, index: int, monitor: Monitor) -> tuple[float, float]:
    """Return a field's RMSE together and alone, with all fields withheld at each site in turn."""
    observations = analysis.posterior.observations
    given = analysis.request.given.of_class(index)
    model_alone = fit(observations.of_one_field(index), given, monitor)
    if len(observations) <= _MOST_COMPARED:
        predicted = analysis.validation(monitor).predicted
    else:
        observations = observations.take(_part_around(observations, index))
        predicted = _predicted(analysis.model, observations, monitor)
    own = observations.of_one_field(index)
    misses = own.values - [
        predicted[observations.classes == index],
        _predicted(model_alone, own, monitor),
    ]
    usable = np.isfinite(misses).all(axis=0)
    together, alone = np.sqrt(np.square(misses[:, usable]).sum(axis=1) / max(usable.sum(), 1))
    return float(together), float(alone)


def _predicted(model: Model, observations: Observations, monitor: Monitor) -> Array:
    posterior = Posterior(model, observations, Solving(), monitor)
    return cross_validate(posterior, None, monitor).predicted


def _part_around(observations: Observations, index: int) -> Array:
    """Return the rows of a field near the middle of its sites, and the others' nearest to those."""
    positions, classes = observations.positions(), observations.classes
    own = np.flatnonzero(classes == index)
    distances = np.linalg.norm(positions[own] - np.median(positions[own], axis=0), axis=1)
    own = own[np.argsort(distances, kind="stable")[:_COMPARED_PART]]
    chosen, tree = [own], neighbour_tree(positions[own])
    for other in observations.observed_classes - {index}:
        rows = np.flatnonzero(classes == other)
        nearest = np.argsort(tree.query(positions[rows])[0], kind="stable")
        chosen.append(rows[nearest[:_COMPARED_PART]])
    return np.sort(np.concatenate(chosen))
