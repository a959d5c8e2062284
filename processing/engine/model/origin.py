"""Where a model's statistics came from, and so what its user can do about them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..support import listed


@dataclass(frozen=True)
class Origin:
    """Where a model's statistics came from (the user, a saved model or a fit), for use in messages."""

    given: Mapping[str, str] = field(default_factory=dict)  # the parameter that set each statistic
    is_saved: bool = False  # whether the others come from a saved model
    fitted: tuple[str, ...] = ()  # the names of those that were left to the data
    is_assumed: bool = False  # whether defaults stand in for those, the data being too few
    untried: tuple[str, ...] = ()  # parameters that offer other ways to describe the field
    cautions: tuple[str, ...] = ()  # on fitted lengths that lie at a bound
    priors: tuple[str, ...] = ()  # the statistics that a prior helped to fit
    is_held: bool = False  # whether the user has asked for one set of statistics everywhere

    def describe(self) -> str:
        if self.is_saved:
            return "Those that were not given came from a saved model."
        if self.is_assumed:
            return f"The data could not fix the {listed(self.fitted)}, so defaults stood in."
        if self.priors:
            return (
                f"The {listed(self.fitted)} came from a fit that maximised the restricted likelihood "
                f"times weak priors on the {listed(self.priors)} (a posterior mode)."
            )
        if self.fitted:
            return f"The {listed(self.fitted)} came from a fit by restricted maximum likelihood."
        return "They were given."

    def change(self, **verbs: str) -> str:
        """Advise how to move some statistics, such as `noise="lower"`, or what to do instead."""
        moves = [f"{verb} {self.given[name]}" for name, verb in verbs.items() if name in self.given]
        freed = [self.given[name] for name in verbs if name in self.given] or [*self.given.values()]
        if self.is_saved:
            return _sentence([*moves, "leave MODEL empty to fit the statistics to these data"])
        if freed:
            return _sentence([*moves, f"leave {listed(freed)} empty for a fit"])
        ways = self.explore("TRANSFORM", "TREND", "COVARIATES", "REJECT")
        return f"The fit has found no one set of statistics that suits all these data. {ways}"

    def localise(self) -> str:
        """Advise how to get an error that suits each part of the data."""
        if self.is_saved:
            return self.change()
        if self.is_held:
            return "Leave the statistics empty and STATIONARY off, so that the error can follow the place."
        return self.explore("TRANSFORM", "COVARIATES", "REJECT")

    def explore(self, *parameters: str) -> str:
        """Propose those of the parameters that this run offers and has not used."""
        left = [f"try {name}" for name in parameters if name in self.untried]
        return _sentence([*left, "map unlike parts of the data apart"])


def _sentence(options: list[str]) -> str:
    text = ", or ".join(options)
    return f"{text[0].upper()}{text[1:]}."
