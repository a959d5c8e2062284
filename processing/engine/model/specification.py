"""What the user says of the statistics: which are given, and which come from a saved model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..covariance import FAMILIES, Component
from ..support import InterpolationError, require_choice, require_deviation, require_positive
from .mean import DEGREES
from .observations import Observations
from .saved_model import SavedModel
from .transform import POWERS


@dataclass(frozen=True)
class Specification:
    """What the user has stated of the model. None leaves a statistic to a saved model or to the fit.

    Lengths are in the geometry's unit, and signal and noises are standard deviations.
    """

    family: str | None = None
    smoothness: float | None = None
    length: float | None = None
    signal: float | None = None
    minor_length: float | None = None
    bearing: float | None = None
    ratio: float | None = None  # of the minor length to the length, where both are open
    fits_anisotropy: bool = False
    scales: Mapping[str, float | None] = field(default_factory=dict)  # by axis
    coupling: Mapping[str, float] = field(default_factory=dict)  # by the variables' own names
    noises: tuple[float | None, ...] = (None,)  # by class
    noise_correlation: float | None = None
    noise_length: float | None = None
    trend: str | None = None
    background: float | None = None
    transform: str | None = None  # None is automatic
    power: float | None = None  # of a Box-Cox transform
    lower: float | None = None
    upper: float | None = None
    stationary: bool = False  # whether to make no automatic choices
    saved: SavedModel | None = None
    derivatives: int = 0  # how many a fitted field must have

    def __post_init__(self) -> None:
        require_choice("COVARIANCE", self.family, FAMILIES)
        require_choice("TREND", self.trend, DEGREES)
        require_choice("TRANSFORM", self.transform, POWERS)
        for name in ("length", "signal", "minor_length", "noise_length"):
            require_positive(name.upper(), getattr(self, name))
        for axis, scale in self.scales.items():
            require_positive(f"{axis.upper()}_SCALE", scale)
        for noise in self.noises:
            require_deviation("NOISE", noise)
        if self.noise_correlation is not None and not 0 <= self.noise_correlation <= 1:
            raise InterpolationError(
                f"NOISE_CORRELATION is {self.noise_correlation:g}; it is a share of the error "
                "variance, from 0 to 1."
            )
        numbers = {
            "BEARING": self.bearing,
            "BACKGROUND_VALUE": self.background,
            "LOWER_BOUND": self.lower,
            "UPPER_BOUND": self.upper,
        }
        for name, value in numbers.items():
            if value is not None and not math.isfinite(value):
                raise InterpolationError(f"{name} is {value:g}; give a finite number.")
        self._require_bounds()
        self._require_smoothness()

    def _require_bounds(self) -> None:
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise InterpolationError(
                f"LOWER_BOUND is {self.lower:g} and UPPER_BOUND {self.upper:g}. The first must be less."
            )

    def _require_smoothness(self) -> None:
        if self.smoothness is None:
            return
        saved = self.saved.components if self.saved else ()
        keys = [self.family] if self.family else [part.family for part in saved]
        limits = next(filter(None, (FAMILIES[key].smoothness_range for key in keys)), None)
        if limits is None:
            raise InterpolationError(
                "SMOOTHNESS would have no effect with this COVARIANCE. Choose the Matérn that has one."
            )
        if not limits[0] <= self.smoothness <= limits[1]:
            raise InterpolationError(
                f"SMOOTHNESS is {self.smoothness:g}; give {limits[0]:g} to {limits[1]:g}, or leave it empty."
            )

    @property
    def is_transformed(self) -> bool:
        return self.transform not in (None, "none") or bool(
            self.saved and self.saved.power is not None
        )

    @property
    def is_textbook(self) -> bool:
        """Whether the user has ruled out the automatic choices, by saying so or by giving a statistic."""
        return self.stationary or self.fixes_covariance or any(n is not None for n in self.noises)

    @property
    def fixes_covariance(self) -> bool:
        """Whether any statistic of the field's own covariance is given."""
        shape = self.family, self.smoothness, self.minor_length, self.bearing, *self.scales.values()
        return any(each is not None for each in (*shape, self.length, self.signal))

    def may_guess_bounds(self, observations: Observations) -> bool:
        """Tell whether bounds may be read from the values. A known noise does not rule them out."""
        is_one_field = len(observations) > 0 and not observations.domain.variables.quantities
        is_ruled_out = self.stationary or self.fixes_covariance or observations.has_averages
        return is_one_field and not is_ruled_out

    def of_class(self, index: int) -> Specification:
        """Return what is given for one of several fields."""
        return replace(self, noises=tuple(self.noises[index : index + 1]) or (None,))

    @property
    def is_anisotropic(self) -> bool:
        return self.fits_anisotropy or (self.minor_length, self.bearing) != (None, None)

    @property
    def is_rough(self) -> bool:
        """Whether the family that is given has no derivative."""
        if self.family is None or self.fits_smoothness:
            return False
        return not FAMILIES[self.family](self.smoothness).derivatives

    @property
    def fits_smoothness(self) -> bool:
        has_one = self.family and FAMILIES[self.family].smoothness_range
        return bool(has_one) and self.smoothness is None

    @property
    def fits_power(self) -> bool:
        return self.transform == "box-cox" and self.power is None and self.saved is None

    @property
    def likely_length(self) -> float | None:
        """The length, where it is known before any fit."""
        return self.length or (self.saved.length if self.saved else None)

    def component(
        self, family: str, length: float, signal: float, axes: Sequence[str]
    ) -> Component:
        """Return a component with these three statistics, and whatever else is given."""
        scales: dict[str, Any] = {f"{axis}_scale": self.scales.get(axis) for axis in axes}
        bearing = (self.bearing or 0.0) % 180
        return Component(
            family, length, signal, self.minor_length, bearing, self.smoothness, **scales
        )
