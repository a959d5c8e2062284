"""Which parts of a transform were guessed from the data, and whether new values bear them out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support import Array
from .transform import Transform

# Noise may carry a value past a true bound, by up to this share of the values' range.
SLACK = 0.01


@dataclass(frozen=True)
class Guesses:
    """Which of a transform's power and bounds were guessed from the data, not given by the user.

    A guess is dropped if new values contradict it. What the user gave is kept or refused.
    """

    power: bool = False
    lower: bool = False
    upper: bool = False
    # Under a guessed power: the typical change of the field for a unit change of the transformed one.
    slope: float = 1.0

    @classmethod
    def between(cls, given: Transform, used: Transform, slope: float = 1.0) -> Guesses:
        """Return as guesses whatever `used` has and `given` lacks."""
        power = used.power != given.power
        return cls(
            power, used.lower != given.lower, used.upper != given.upper, slope if power else 1.0
        )

    def contradicted(self, transform: Transform, values: Array) -> dict[str, Array]:
        """Return, for each guess that fails, the indexes of the values that contradict it."""
        slack = SLACK * np.ptp(values) if len(values) else 0.0
        beyond = {}
        if self.power:
            beyond["power"] = ~transform.accepts(values)
        if self.lower and transform.lower is not None:
            beyond["lower"] = values < transform.lower - slack
        if self.upper and transform.upper is not None:
            beyond["upper"] = values > transform.upper + slack
        return {name: np.flatnonzero(mask) for name, mask in beyond.items() if mask.any()}
