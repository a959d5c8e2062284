"""The bounds at which data clearly stop."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..model import Guesses, Model
from ..support import Array, Monitor

# A Gaussian like the data must put so many of them below zero, for their absence to mean a bound.
_MISSING_BELOW = 3
# So many values exactly at a bound show that it is one.
_AT_A_BOUND = 3


def evident_bounds(values: Array) -> tuple[float | None, float | None]:
    """Return zero if the values stop there, and 1 or 100 if shares or percentages stop there."""
    if len(values) == 0 or values.min() < 0 or np.ptp(values) == 0:
        return None, None
    top = float(values.max())
    is_share = top in (1, 100) and (values == top).sum() >= _AT_A_BOUND
    expected = len(values) * math.erfc(values.mean() / values.std() / math.sqrt(2)) / 2
    stops = is_share or expected > _MISSING_BELOW or (values == 0).sum() >= _AT_A_BOUND
    return 0.0 if stops else None, top if is_share else None


def with_evident_bounds(model: Model, values: Array, monitor: Monitor) -> Model:
    """Return the model with a guess of each bound that the values show and the user has not given."""
    (lower, upper), transform = evident_bounds(values), model.transform
    if transform.power is None and transform.lower is None and lower is not None:
        monitor.info(
            "The values stop at zero, so the field is kept from going below it. LOWER_BOUND overrides that."
        )
        transform = replace(transform, lower=lower)
    if transform.upper is None and upper is not None:
        monitor.info(
            f"The values stop at {upper:g}, so the field is kept from going above it. "
            "UPPER_BOUND overrides that."
        )
        transform = replace(transform, upper=upper)
    return replace(model, transform=transform, guesses=Guesses.between(model.transform, transform))
