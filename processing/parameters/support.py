"""SUPPORT: whether errors, probabilities and draws are of the field or of a single sample."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ..engine.posterior import Estimate
from ..engine.support import Monitor
from . import definitions as declare
from .arguments import Arguments


def support_definition() -> Any:
    return declare.choice(
        "SUPPORT",
        "Errors and probabilities are of",
        "The field leaves out the nugget: measurement error, and variation finer than the sites can "
        "show. A single sample has it, so choose that to ask whether a sample would exceed a limit. "
        "The chance of passing a bound, such as of any rain, is always a sample's.",
        ("the field, without the nugget", "a single sample, with the nugget"),
        optional=True,
    )


@dataclass(frozen=True)
class Support:
    """The user's choice, and the words for it."""

    is_sample: bool = False

    @classmethod
    def read(cls, arguments: Arguments) -> Support:
        return cls(bool(arguments["SUPPORT"]))

    @property
    def subject(self) -> str:
        return "a single sample" if self.is_sample else "the true field"

    def error_title(self, field: str) -> str:
        return f"{field} error of a sample" if self.is_sample else f"{field} error"

    def applied_to(self, estimate: Estimate) -> Estimate:
        return replace(estimate, is_of_sample=True) if self.is_sample else estimate

    def tell(self, monitor: Monitor) -> None:
        if self.is_sample:
            monitor.info("Errors, probabilities and draws are of a single sample, with the nugget.")
        else:
            monitor.info(
                "Errors, probabilities and draws are of the true field, without the nugget. "
                "For those of a single sample, change SUPPORT."
            )
