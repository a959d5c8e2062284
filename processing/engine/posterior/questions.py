"""The third of the three steps: naming what is wanted at some places."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Callable

from ..model import Specification
from ..space import Places, Surroundings
from ..support import InterpolationError, require_choice, require_positive
from ..variables import Fields
from .derivatives import Circulation, Stencil
from .posterior import Posterior

# From plain places to the rows that stand for one quantity there.
Question = Callable[[Places], Places]


def question(
    posterior: Posterior, quantity: Any, surroundings: Surroundings, step: float | None = None
) -> Question:
    """Return the question for a quantity of the variables, or a derivative of them.

    None is the first quantity. `step` is the distance over which a derivative takes differences.
    """
    variables = posterior.domain.variables
    if isinstance(quantity, str) and quantity in variables.derived:
        _require_linear(posterior, "derivatives")
        kind = Circulation if variables.quantities else Stencil
        return kind(quantity, posterior, surroundings, require_positive("STEP", step))
    if step is not None:
        raise InterpolationError("STEP would have no effect without a derivative. Leave it empty.")
    if isinstance(quantity, Mapping) and isinstance(variables, Fields):
        _require_linear(posterior, "COMBINATION")
        if not any(quantity.values()):
            raise InterpolationError("COMBINATION is all zeros. Give a weight to some field.")
        for name in quantity:
            require_choice("A field of the combination", name, variables.quantities)
    else:
        require_choice("The quantity", quantity, (*variables.quantities, *variables.derived))
    if quantity is None and variables.quantities:
        quantity = variables.quantities[variables.class_of_quantity.index(0)]
    return lambda places: variables.ask(quantity, places, surroundings)


def _require_linear(posterior: Posterior, what: str) -> None:
    Specification(saved=posterior.model, linear_for=what)
