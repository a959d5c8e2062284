"""A rough scale plus a smooth one, with anisotropy, all shrunk towards the simple case.

Where the data say little, priors keep the lengths moderate and the field isotropic. That predicts
better than switching each feature on or off, which stakes all on a close call.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..covariance import FAMILIES, Exponential, Matern32
from ..support import Array
from .candidates import Candidate, Guess
from .likelihood import Statistics

# Prior standard deviations: of each of the two components of the logarithm of the lengths' ratio,
# and of the logarithms of each length, of the ratio of the signals, and of the noise.
_STRETCH, _LENGTH, _SHARE, _NOISE = 0.4, 1.0, 1.0, 2.0
# The priors put the rough scale below that of the simple fit, and the smooth one above it.
_SHORTER, _LONGER = 1 / 3, 2.5
# The noise that is expected before the data are seen, as a share of the signal.
_USUAL_NOISE = 0.25


@dataclass(frozen=True)
class Blend(Candidate):
    """Its anisotropy is a vector, which passes through zero where a ratio and a bearing could not."""

    centre: Guess = field(default_factory=dict)  # of the priors, from the simple fit
    weight: float = 1.0  # of the priors against the likelihood

    @cached_property
    def limits(self) -> dict[str, tuple[float, float]]:
        return {**super().limits, "north stretch": (-2.5, 2.5), "diagonal stretch": (-2.5, 2.5)}

    def statistics(self, guess: Guess) -> Statistics:
        found = super().statistics(guess)
        north, diagonal = guess["north stretch"], guess["diagonal stretch"]
        factor = math.exp(math.hypot(north, diagonal) / 2)
        bearing = math.degrees(math.atan2(diagonal, north)) / 2 % 180
        parts = (
            replace(p, length=p.length * factor, minor_length=p.length / factor, bearing=bearing)
            for p in found.components
        )
        return replace(found, components=tuple(parts))

    @property
    def priors(self) -> tuple[str, ...]:
        shape = ("lengths", "anisotropy", "shares of the two scales")
        return (*shape, "noise") if "noise" in self.limits else shape

    def prior_scores(self, guess: Guess) -> Array:
        scores = [guess["north stretch"] / _STRETCH, guess["diagonal stretch"] / _STRETCH]
        spreads = {"length": _LENGTH, "length2": _LENGTH, "share2": _SHARE, "noise": _NOISE}
        scores += [
            math.log(guess[n] / self.centre[n]) / s for n, s in spreads.items() if n in guess
        ]
        return np.sqrt(self.weight) * np.array(scores)


def blend_of(simple: Candidate, guess: Guess, weight: float) -> tuple[Blend, list[Guess]]:
    """Return the blend that extends a simple fit, and where its search should start."""
    family = simple.family(0)
    families = Exponential.key, family.key if family.derivatives else Matern32.key
    rough, smooth = (
        guess["length"] * family.half_distance / FAMILIES[k]().half_distance for k in families
    )
    # A field that has shown itself smooth is expected to stay much as that fit found it.
    centre = {
        "length": _SHORTER * rough,
        "length2": smooth * (1.2 if family.derivatives else _LONGER),
        "share2": 5.0 if family.derivatives else 1.0,
        "noise": _USUAL_NOISE * guess.get("signal", 1.0),
    }
    start = {
        **guess,
        "noise": max(guess.get("noise", 0), 0.03),
        "north stretch": 0,
        "diagonal stretch": 0,
    }
    trials = (_SHORTER, _LONGER, 1.5), (1, 1, 1), (1, 1, 20), (0.15, 1.3, 4), (1, 2, 0.4)
    starts: list[Guess] = [
        {**start, "length": a * rough, "length2": b * smooth, "share2": share}
        for a, b, share in trials
    ]
    return Blend(simple.sample, simple.draft, families, False, centre, weight), starts
