"""Averages over features that have several parts, such as multipoints."""

from __future__ import annotations

import numpy as np

from ..support import Array
from .operators import Operator


def mean_of_parts(operator: Operator, areas: Array, counts: Array) -> tuple[Operator, Array]:
    """Merge consecutive rows, `counts[i]` of them into row i, each with the same weight.

    Returns the operator for those means, and the sum of each one's `areas`.
    """
    starts = np.cumsum(counts) - counts
    sizes = operator.sizes()
    weights = operator.weights() / np.repeat(np.repeat(counts, counts), sizes)
    merged = Operator.of(operator.points, weights, np.add.reduceat(sizes, starts))
    return merged, np.add.reduceat(areas, starts)
