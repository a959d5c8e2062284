"""How the error follows the place: large where the field is lively, small where it is calm."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support import Array, number

# So many sites around a place speak for its error, with weights that fade to nothing at the next.
NEIGHBOURS = 16
# The model's own error counts for this much of one neighbour, which keeps the factor off zero.
_MODEL_WEIGHT = 0.3


def liveliness(distances: Array, scores: Array) -> Array:
    """Return the logarithm of the root mean square of the neighbours' scores, which may be NaN.

    Both have shape (places, neighbours + 1), nearest first.
    """
    weights = np.square(1 - np.square(distances[:, :-1] / np.maximum(distances[:, -1:], 1e-300)))
    weights *= np.isfinite(scores[:, :-1])
    squares = np.einsum("ij,ij->i", weights, np.square(np.nan_to_num(scores[:, :-1])))
    return np.log((_MODEL_WEIGHT + squares) / (_MODEL_WEIGHT + weights.sum(axis=1))) / 2


@dataclass(frozen=True)
class LocalError:
    """A factor on the error and on the noise, in the transformed unit.

    Its logarithm is a line in the transformed estimate, held flat beyond the `levels` that the data
    show, plus `exponent` times the `liveliness` of the standardised leave-one-out residuals nearby.
    """

    levels: tuple[float, float]
    factors: tuple[float, float]  # at those levels
    exponent: float
    reach: float  # the plain error of a measurement, up to which the residuals tested the model

    def at(self, levels: Array, lively: Any, spreads: Any = 0.0) -> Array:
        """Return the factor where a measurement has these plain errors."""
        line = np.interp(levels, self.levels, np.log(self.factors))
        factor = np.exp(line + self.exponent * lively)
        # Calm among the sites says nothing of the larger scales that a gap lets in.
        tested = np.square(self.reach / np.maximum(spreads, self.reach))
        return np.maximum(factor, np.sqrt(1 - tested + tested * factor**2))

    def tolerance(self, levels: Array, lively: Array) -> Array:
        """Return the factor on the limit for a suspect. Lively neighbours may clear a site."""
        return np.fmax(np.fmax(self.at(levels, lively), np.exp(lively)), 1)

    def describe(self) -> str:
        low, high = (number(each, 2) for each in self.factors)
        words = f"The error is multiplied by {low}"
        words += f" where the field is lowest and by {high} where it is highest" * (low != high)
        if self.exponent:
            words += (
                f", and by the root mean square of the {NEIGHBOURS} nearest sites' standardised "
                f"residuals to the power {self.exponent:.2f}"
            )
        return words + "."
