"""Making values at a bound, such as dry gauges, as likely as they are in the data.

Where every gauge is dry the transformed estimate is the bound itself, so half of any Gaussian about
it would be wet. A measurement therefore counts as the bound from an edge a little inside it. Treating
those values as censored does the same, but predicted the amounts worse on real data.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model import Model
from ..solvers import Equations
from ..support import Array
from .bounds import piles_up
from .local_error import Residuals


def with_edges(model: Model, equations: Equations, found: Residuals) -> Model:
    """Return the model with an edge at each bound where values pile up."""
    transform, observed = model.transform, equations.observations.values
    lower, upper = transform.lower, transform.upper
    values = np.clip(observed, -np.inf if lower is None else lower, upper)
    spreads = found.spreads * equations.sites.average(equations.depth_factor)[found.sites]
    if model.local_error:
        spreads = spreads * model.local_error.at(found.predicted, found.sizes)
    edges: list[float | None] = [None, None]
    for index, (bound, inward) in enumerate(((lower, 1), (upper, -1))):
        if len(found.sites) and piles_up(values, bound):
            share = equations.sites.average((values == bound).astype(float))[found.sites].mean()
            inner = inward * transform.forward(values[values != bound])
            limits = inward * float(transform.forward(np.array(bound))), float(np.median(inner))
            edges[index] = inward * _quantile(inward * found.predicted, spreads, share, limits)
    return replace(model, transform=replace(transform, lower_edge=edges[0], upper_edge=edges[1]))


def _quantile(means: Array, spreads: Array, share: float, limits: tuple[float, float]) -> float:
    """Return the level, within the limits, under which a mixture of Gaussians has this share."""
    from scipy.special import ndtr

    low, high = limits
    for _ in range(40):
        middle = (low + high) / 2
        if ndtr((middle - means) / spreads).mean() < share:
            low = middle
        else:
            high = middle
    return low
