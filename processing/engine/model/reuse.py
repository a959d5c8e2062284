"""How much of a saved model's automatic choices a new run can keep."""

from __future__ import annotations

from dataclasses import replace

from ..support import Monitor, number
from .guesses import Guesses
from .model import Model
from .observations import Observations
from .saved_model import SavedModel
from .specification import Specification


def model_to_reuse(
    saved: SavedModel, observations: Observations, given: Specification, monitor: Monitor
) -> Model:
    """Return the saved model, less the choices that this run rules out or its values contradict."""
    model = saved.model
    if model == saved.textbook:
        return model
    variables = observations.domain.variables
    has_first_guess = observations.places.background is not None or given.background is not None
    obstacles = {
        "statistics are given beside it, or STATIONARY is on": given.is_textbook,
        "observed averages must be linear in the field": observations.has_averages,
        "they are of one field": variables.quantities and not variables.is_vector,
        "they need observations": len(observations) == 0,
        "TRANSFORM is given": model.guesses.power and given.transform,
        "a first guess is given": model.guesses.power and has_first_guess,
        "LOWER_BOUND is below zero": model.guesses.power and (given.lower or 0) < 0,
    }
    if obstacle := next(filter(obstacles.get, obstacles), None):
        if not given.may_guess_bounds(observations):
            monitor.info(f"The MODEL's automatic choices are set aside: {obstacle}.")
            return saved.textbook
        monitor.info(f"Of the MODEL's automatic choices, only its bounds are kept: {obstacle}.")
        model = _with_bounds_alone(saved)
    return borne_out(replace(saved, model=model), observations, monitor)


def borne_out(saved: SavedModel, observations: Observations, monitor: Monitor) -> Model:
    """Return the model without the guesses that these values contradict, and warn of each."""
    model = saved.model
    failed = model.guesses.contradicted(model.transform, observations.values)
    # A power has a floor of its own, so it falls with the lower bound.
    if model.guesses.power and failed.keys() & {"power", "lower"}:
        rows = failed["power"] if "power" in failed else failed["lower"]
        monitor.warn(
            f"The MODEL's transform, {model.transform.label}, was guessed from other values and "
            f"does not suit {observations.listing(rows)}. It is set aside; a new fit may do better."
        )
        model = _with_bounds_alone(saved)
        failed = model.guesses.contradicted(model.transform, observations.values)
    for side, rows in failed.items():
        monitor.warn(
            f"The MODEL's {side} bound of {number(getattr(model.transform, side), 6)} was guessed "
            f"from other values, and these pass it: {observations.listing(rows)}. It is set aside. "
            f"Give {side.upper()}_BOUND to keep one."
        )
        if side == "lower":
            transform = model.transform.bounded(None, model.transform.upper)
            guesses = replace(model.guesses, lower=False)
        else:
            transform = model.transform.bounded(model.transform.lower, None)
            guesses = replace(model.guesses, upper=False)
        model = replace(model, transform=transform, guesses=guesses)
    return model


def _with_bounds_alone(saved: SavedModel) -> Model:
    plain, used = saved.textbook.transform, saved.model.transform
    transform = replace(plain, lower=used.lower, upper=used.upper)
    return replace(saved.textbook, transform=transform, guesses=Guesses.between(plain, transform))
