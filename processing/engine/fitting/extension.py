"""A simple covariance, extended by a second scale and an anisotropy.

In the automatic model, priors keep the lengths moderate and the field isotropic where the data say
little. That predicts better than switching each feature on or off, which stakes all on a close call.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..covariance import FAMILIES
from ..support import Array
from .candidates import Candidate, Guess, roughest_family
from .likelihood import Statistics
from .sample import Sample

# Prior standard deviations: of each of the two components of the logarithm of the lengths' ratio,
# and of the logarithms of each length, of the ratio of the signals, and of the noise.
_STRETCH, _LENGTH, _SHARE, _NOISE = 0.4, 1.0, 1.0, 2.0
# Under a transform or a bound, a sill far above the data's variance would lift the map wherever nobody
# sampled. Other fields, such as heads and terrain, need one to keep their slopes.
# This is the width of a one-sided prior on the logarithm of the signal over the data's spread.
_SIGNAL_EXCESS = 0.15
# The priors put the rough scale below that of the simple fit, and the smooth one above it.
_SHORTER, _LONGER = 1 / 3, 2.5
# The noise that is expected before the data are seen, as a share of the signal.
_USUAL_NOISE = 0.25
_STRETCHES = ("north stretch", "diagonal stretch")
_MOST_STRETCH = 6.0
# Sites that spread so many times further one way than the other follow a river, a road or a coast.
_ELONGATED = 5.0
# Where the search starts: factors on the two lengths, and the smooth signal over the rough one.
_STARTS = (
    (_SHORTER, _LONGER, 1.5),
    (1, 1, 1),
    (1, 1, 20),
    (0.15, 1.3, 4),
    (1, 2, 0.4),
    (3, 0.3, 0.3),
)


@dataclass(frozen=True)
class Extension(Candidate):
    """Its anisotropy is a vector, which passes through zero where a ratio and a bearing could not."""

    is_stretched: bool = True
    centre: Guess = field(default_factory=dict)  # of the priors, from the simple fit
    weight: float = 0.0  # of the priors against the likelihood

    @cached_property
    def limits(self) -> dict[str, tuple[float, float]]:
        stretches = _STRETCHES if self.is_stretched else ()
        return {**super().limits, **dict.fromkeys(stretches, (-_MOST_STRETCH, _MOST_STRETCH))}

    def statistics(self, guess: Guess) -> Statistics:
        found = super().statistics(guess)
        if not self.is_stretched:
            return found
        north, diagonal = (guess[name] for name in _STRETCHES)
        factor = math.exp(math.hypot(north, diagonal) / 2)
        bearing = math.degrees(math.atan2(diagonal, north)) / 2 % 180
        parts = (
            replace(p, length=p.length * factor, minor_length=p.length / factor, bearing=bearing)
            for p in found.components
        )
        return replace(found, components=tuple(parts))

    @property
    def priors(self) -> tuple[str, ...]:
        if not self.weight:
            return ()
        shape: tuple[str, ...] = ("lengths", "anisotropy", "shares of the two scales")
        if not self.draft.model.transform.is_linear:
            shape += ("signal",)
        return (*shape, "noise") if "noise" in self.limits else shape

    def prior_scores(self, guess: Guess, scale: float) -> Array:
        if not self.weight:
            return np.zeros(0)
        scores = [guess[name] / _STRETCH for name in _STRETCHES]
        widths = {"length": _LENGTH, "length2": _LENGTH, "share2": _SHARE, "noise": _NOISE}
        scores += [math.log(guess[n] / self.centre[n]) / w for n, w in widths.items() if n in guess]
        return np.sqrt(self.weight) * np.array([*scores, self.signal_excess(guess, scale)])

    def signal_excess(self, guess: Guess, scale: float) -> float:
        """Return by how many of its prior's deviations the signal exceeds the data's spread."""
        if self.draft.model.transform.is_linear:
            return 0.0
        return max(math.log(scale * guess.get("signal", 1.0)), 0) / _SIGNAL_EXCESS


def stretched(simple: Candidate, guess: Guess) -> tuple[Extension, list[Guess]]:
    """Return a simple fit with an anisotropy, and where its search should start."""
    starts = [guess, *_along_the_sites(simple.sample, guess)]
    return Extension(simple.sample, simple.draft, simple.families, False), starts


def _along_the_sites(sample: Sample, guess: Guess) -> list[Guess]:
    """Return starts that are stretched as the sites are, if those lie in a narrow band.

    An isotropic fit takes all that varies across the band for noise, and no small step improves on it.
    """
    domain = sample.domain
    flat = domain.geometry.flatten(domain.columns.position(sample.operator.centres()))
    variances, axes = np.linalg.eigh(np.cov(flat.T))
    if not 0 < _ELONGATED**2 * variances[0] < variances[1]:
        return []
    bearing = math.atan2(*axes[:, 1])
    starts: list[Guess] = []
    for share in (0.6, 1.0):
        stretch = min(share * math.log(variances[1] / variances[0]) / 2, _MOST_STRETCH)
        lengths = {n: guess[n] / math.exp(stretch / 2) for n in ("length", "length2") if n in guess}
        vector = zip(_STRETCHES, (stretch * math.cos(2 * bearing), stretch * math.sin(2 * bearing)))
        starts.append({**guess, **lengths, **dict(vector), "noise": 0.03})
    return starts


def with_two_scales(
    simple: Candidate, guess: Guess, is_stretched: bool, weight: float = 0.0
) -> tuple[Extension, list[Guess]]:
    """Return a rough scale plus a smooth one in place of a simple fit, and where to start."""
    family, least = simple.family(0), simple.draft.given.derivatives
    is_smooth = family.derivatives > least
    families = (
        roughest_family(least),
        family.key if is_smooth else roughest_family(min(least + 1, 2)),
    )
    rough, smooth = (
        guess["length"] * family.half_distance / FAMILIES[k]().half_distance for k in families
    )
    # A field that has shown itself smooth is expected to stay much as that fit found it.
    centre = {
        "length": _SHORTER * rough,
        "length2": smooth * (1.2 if is_smooth else _LONGER),
        "share2": 5.0 if is_smooth else 1.0,
        "noise": _USUAL_NOISE * guess.get("signal", 1.0),
    }
    start = {**guess, "noise": max(guess.get("noise", 0), 0.03)}
    starts: list[Guess] = [
        {**start, "length": a * rough, "length2": b * smooth, "share2": share}
        for a, b, share in _STARTS
    ]
    if is_stretched:
        starts += _along_the_sites(simple.sample, starts[2])
    # Each scale may also last its own time, or reach its own depth.
    for name in simple.scales:
        factors = itertools.product(starts, ((1, 1), (5, 0.5), (0.5, 5)))
        starts = [
            {**s, name: a * guess[name], f"{name}2": b * guess[name]} for s, (a, b) in factors
        ]
    extension = Extension(
        simple.sample, simple.draft, families, False, is_stretched, centre, weight
    )
    return extension, starts
