"""A form of covariance, with its free statistics as a bounded vector for the search."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ..covariance.families import FAMILIES
from ..model.model import Component
from ..model.specification import Settings
from ..support.arrays import Array
from .further import Open, further_statistics, with_further
from .likelihood import Statistics
from .sample import Sample

Guess = Mapping[str, float]

_MOST_STRETCH = 20.0
_BEYOND_SERIES = 5


def scale_is_free(sample: Sample, settings: Settings) -> bool:
    """Whether signal and noise may be multiplied by any one factor."""
    return settings.signal is None and not np.nan_to_num(sample.known_variance).any()


def noise_name(number: int) -> str:
    return f"{number} noise" if number else "noise"


@dataclass(frozen=True)
class Candidate:
    """Guesses hold natural values; the search sees their logarithms, and bearings in radians.

    A second family adds a second scale, with `length2` and its `share2` of the signal beside the
    first. Both have the same anisotropy.
    """

    sample: Sample
    settings: Settings
    families: tuple[str, ...]
    anisotropic: bool

    @cached_property
    def further(self) -> dict[str, Open]:
        return further_statistics(self.sample, self.settings)

    @cached_property
    def limits(self) -> dict[str, tuple[float, float]]:
        """Of each free statistic."""
        sample, settings = self.sample, self.settings
        limits = {}
        if settings.signal is None and not scale_is_free(sample, settings):
            limits["signal"] = (1e-3, 1e3)
        limits.update(dict.fromkeys(map(noise_name, sample.open_classes), (1e-4, 30.0)))
        if sample.shared and settings.noise_correlation is None:
            limits["shared_odds"] = (1e-3, 1e3)
        if settings.length is None:
            limits["length"] = self.length_limits(self.families[0])
        if len(self.families) > 1:
            limits.update(length2=self.length_limits(self.families[1]), share2=(1e-3, 1e3))
        if self.anisotropic and settings.minor_length is None:
            limits["ratio"] = (1 / _MOST_STRETCH, _MOST_STRETCH)
        if self.anisotropic and settings.bearing is None:
            limits["bearing"] = (-math.inf, math.inf)
        for suffix in ("", "2")[: len(self.families)]:
            limits.update(
                {name + suffix: (each.low, each.high) for name, each in self.further.items()}
            )
        return limits

    def length_limits(self, family: str) -> tuple[float, float]:
        """From well under the spacing of the sites to their extent: no more can be seen."""
        half = FAMILIES[family].half_distance
        longest = self.sample.span * max(1.0, FAMILIES["exponential"].half_distance / half)
        # Many short series show a curvature that one would hide.
        longest *= 1 if self.sample.groups is None else _BEYOND_SERIES
        return max(self.sample.spacing / 4, self.sample.span * 1e-7) / half, longest

    def first_guesses(self) -> list[Guess]:
        """Lengths across the whole range, since the likelihood may have several peaks."""
        shortest, longest = self.length_limits(self.families[0])
        count = 8 if self.families[0] == "spherical" and len(self.sample) < 1000 else 4
        choices: dict[str, Iterable[float]] = {
            "length": np.geomspace(min(6 * shortest, longest / 4), longest / 2, count),
            "signal": [1.0],
            **{noise_name(number): [0.3] for number in range(len(self.sample.spreads))},
            **{name: each.guesses for name, each in self.further.items()},
            "shared_odds": [1.0],
            "ratio": [0.6],
            "bearing": [0, 45, 90, 135],
        }
        return [
            dict(zip(self.limits, each))
            for each in product(*(choices[name] for name in self.limits))
        ]

    def encode(self, guess: Guess) -> Array:
        """What the guess lacks for a second component is taken from the first."""
        return np.array(
            [_encode(name, guess.get(name, guess.get(name[:-1], 0))) for name in self.limits]
        )

    def decode(self, vector: Array) -> Guess:
        return {name: _decode(name, value) for name, value in zip(self.limits, vector)}

    def bounds(self) -> Array:
        return np.array(
            [[_encode(name, end) for end in ends] for name, ends in self.limits.items()]
        )

    def statistics(self, guess: Guess) -> Statistics:
        """In the sample's unit."""
        settings = self.settings
        signal = settings.signal / self.sample.unit if settings.signal else guess.get("signal", 1.0)
        shares = np.array([1.0, guess.get("share2", 0.0)])
        shares *= signal / np.linalg.norm(shares)
        parts = []
        for suffix, family, share in zip(("", "2"), self.families, shares):
            length = settings.length or guess["length" + suffix]
            minor, bearing = None, 0.0
            if self.anisotropic:
                minor = settings.minor_length or length * guess["ratio"]
                bearing = guess.get("bearing", settings.bearing or 0.0)
                if minor > length and not settings.anisotropic:
                    length, minor, bearing = minor, length, bearing + 90
            part = Component(family, length, float(share), minor, bearing % 180)
            further = {name: guess[name + suffix] for name in self.further}
            parts.append(with_further(part, self.sample, settings, further))
        noises = tuple(
            guess.get(noise_name(number), 0.0) * float(spread)
            for number, spread in enumerate(self.sample.spreads)
        )
        odds = guess.get("shared_odds", 0.0)
        return Statistics(tuple(parts), noises, settings.noise_correlation or odds / (1 + odds))


def _encode(name: str, value: float) -> float:
    return (math.radians if name == "bearing" else math.asinh if "link" in name else math.log)(
        value
    )


def _decode(name: str, value: float) -> float:
    return (math.degrees if name == "bearing" else math.sinh if "link" in name else math.exp)(value)
