"""Remedies that name only what the user of this run can change."""

from __future__ import annotations

from dataclasses import dataclass

from ..space.places import Observations
from ..support.wording import listed
from .first_guess import Mean
from .specification import Settings


@dataclass(frozen=True)
class Advice:
    given: dict[str, str]  # the parameter that set each statistic, where one did
    is_saved: bool  # whether the others come from a model
    untried: tuple[str, ...]  # other ways to describe the field

    @classmethod
    def of(cls, observations: Observations, mean: Mean, settings: Settings) -> Advice:
        given = {
            name: name.upper() + "_RASTER" * (name in observations.columns.names)
            for name in ("length", "signal", "noise")
            if getattr(settings, name) is not None
        }
        if observations.own_noise is not None:
            given.setdefault("noise", "NOISE_FIELD")
        possible = {
            "TRANSFORM": mean.transform.power is None and observations.values.min() >= 0,
            "TREND": mean.trend.degree < 1,
            "COVARIATES": not observations.covariate_names,
            "REJECT": settings.reject is None,
        }
        untried = (name for name, may in possible.items() if may and name not in settings.lacking)
        return cls(given, settings.model is not None, tuple(untried))

    def change(self, **verbs: str) -> str:
        """Say how to move some statistics, such as `noise="lower"`, or what to do instead."""
        moves = [f"{verb} {self.given[name]}" for name, verb in verbs.items() if name in self.given]
        freed = [self.given[name] for name in verbs if name in self.given] or [*self.given.values()]
        if self.is_saved:
            return _sentence([*moves, "leave MODEL empty to fit the statistics to these data"])
        if freed:
            return _sentence([*moves, f"leave {listed(freed)} empty for a fit"])
        return "The fit has found no one set of statistics that suits all these data. " + (
            self.explore("TRANSFORM", "TREND", "COVARIATES", "REJECT")
        )

    def explore(self, *parameters: str) -> str:
        """Propose those of the parameters that this run offers and has not used."""
        left = [f"try {name}" for name in parameters if name in self.untried]
        return _sentence([*left, "map unlike parts of the data apart"])


def _sentence(options: list[str]) -> str:
    text = ", or ".join(options)
    return f"{text[0].upper()}{text[1:]}."
