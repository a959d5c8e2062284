"""What the user fixes. A statistic that is None is fitted."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from ..covariance.families import FAMILIES
from ..space.columns import AXES, Columns
from ..support.errors import InterpolationError
from .mean import DEGREES
from .model import Component, Model
from .transform import POWERS

SOLVERS = ("global", "patches")


@dataclass(frozen=True)
class Settings:
    family: str | None = None
    length: float | None = None
    signal: float | None = None
    noise: float | None = None
    minor_length: float | None = None
    bearing: float | None = None
    trend: str | None = None
    background_value: float | None = None
    model: Model | None = None
    solver: str | None = None
    scheduler: str | None = None
    transform: str | None = None
    reject: float | None = None
    noise_correlation: float | None = None
    noise_length: float | None = None
    time_scale: float | None = None
    depth_scale: float | None = None
    elevation_scale: float | None = None
    divergent_share: float | None = None
    other_noises: tuple[float | None, ...] = ()  # of the classes after the first
    lacking: tuple[str, ...] = ()  # parameters that advice must not propose
    derivatives: int = 0  # how many a fitted field must have
    exact_for: str | None = None  # what it is that needs the global solver
    thorough: bool = True  # False for a quick first fit

    def __post_init__(self) -> None:
        for name, choice, choices in (
            ("COVARIANCE", self.family, FAMILIES),
            ("TREND", self.trend, DEGREES),
            ("SOLVER", self.solver, SOLVERS),
            ("TRANSFORM", self.transform, POWERS),
        ):
            if choice is not None and choice not in choices:
                raise InterpolationError(f'{name} is "{choice}"; choose from {", ".join(choices)}.')
        if self.solver == "global" and self.scheduler is not None:
            raise InterpolationError(
                "SCHEDULER shares out patches, so it cannot go with the global SOLVER. Change one."
            )
        for name in (
            "length",
            "signal",
            "minor_length",
            "noise_length",
            *(f"{axis}_scale" for axis in AXES),
        ):
            value = getattr(self, name)
            if value is not None and not 1e-100 < value < 1e100:
                raise InterpolationError(
                    f"{name.upper()} is {value:g}; it must be above zero and finite, or empty."
                )
        if self.noise is not None and not 0 <= self.noise < 1e100:
            raise InterpolationError(
                f"NOISE is {self.noise:g}; it is a standard deviation, so zero or more and finite. "
                "Leave it empty to have it fitted."
            )
        if self.noise_correlation is not None and not 0 <= self.noise_correlation <= 1:
            raise InterpolationError(
                f"NOISE_CORRELATION is {self.noise_correlation:g}; it is a share of the error "
                "variance, from 0 to 1."
            )
        if self.reject is not None and not 2 <= self.reject < math.inf:
            raise InterpolationError(
                f"REJECT is {self.reject:g}, but under 2 deviations it would drop sound observations. "
                "Give 4 or 5, or leave it empty to keep all."
            )
        for name in ("bearing", "background_value"):
            value = getattr(self, name)
            if value is not None and not math.isfinite(value):
                raise InterpolationError(f"{name.upper()} is {value:g}; give a finite number.")

    @property
    def first_family(self) -> str:
        """The roughest that will do."""
        return ("exponential", "matern32", "matern52")[self.derivatives]

    @property
    def anisotropic(self) -> bool:
        return self.minor_length is not None or self.bearing is not None

    def given_for(self, columns: Columns) -> dict[str, Any]:
        """The further statistics of a component that these columns need; None where they are open."""
        given = {f"{axis}_scale": getattr(self, f"{axis}_scale") for axis in columns.axes}
        shares = {"non-divergent": 0.0, "irrotational": 1.0, "mixed": self.divergent_share}
        if columns.coupling in shares:
            given["divergent_share"] = shares[columns.coupling]
        if columns.coupling == "geostrophic":
            # A given noise stands for all flow that is out of balance.
            given["ageostrophic_ratio"] = None if None in self.other_noises else 0.0
        return given

    def component(self, columns: Columns) -> Component:
        """Where all statistics are given."""
        return Component(
            self.family or "",
            self.length or 0.0,
            self.signal or 0.0,
            self.minor_length,
            (self.bearing or 0.0) % 180,
            **self.given_for(columns),
        )

    def override(self, model: Model) -> tuple[Component, ...]:
        """The saved components, changed by what is given beside them.

        LENGTH and SIGNAL rescale all components alike, so the model keeps its shape.
        """
        stretch = 1.0 if self.length is None else self.length / model.length
        gain = 1.0 if self.signal is None else self.signal / model.signal
        parts = []
        for part in model.components:
            minor = None if part.minor_length is None else part.minor_length * stretch
            if self.minor_length is not None:
                minor = self.minor_length * part.length / model.length
            parts.append(
                replace(
                    part.times(gain),
                    family=self.family or part.family,
                    length=part.length * stretch,
                    minor_length=minor,
                    bearing=part.bearing if self.bearing is None else self.bearing % 180,
                )
            )
        if self.bearing is not None and all(part.minor_length is None for part in parts):
            raise InterpolationError(
                "BEARING has no effect on this MODEL, which is the same in all directions. "
                "Give MINOR_LENGTH too, or leave BEARING empty."
            )
        return tuple(parts)
