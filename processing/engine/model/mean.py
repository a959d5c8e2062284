"""The mean of the field: a first guess, and a trend that is estimated on top of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..space import Operator, Places, Polynomials
from ..support import Array, InterpolationError, counted, listed, number
from ..variables import Fields
from .observations import Observations
from .profiles import PROFILES, Profile, profile_axis

# The order is that of the TREND choices.
DEGREES = {"none": -1, "constant": 0, "linear": 1, "quadratic": 2}


@dataclass(frozen=True)
class Mean:
    """The form of the field's mean: a first guess, a polynomial trend, covariates and profiles.

    Without a trend this is simple kriging; with a constant, ordinary; with more, universal.
    """

    trend: str = "constant"
    background: float | str | None = None  # a number, or the name of a first-guess raster
    covariates: tuple[str, ...] = ()
    profiles: tuple[str, ...] = ()  # in depth and time, as `PROFILES` names them


class Trend:
    """The trend's basis functions, centred and scaled on the observations."""

    def __init__(self, mean: Mean, observations: Observations) -> None:
        self.kind = mean.trend
        self.degree = DEGREES[mean.trend]
        self.domain = observations.domain
        self._profiles: list[Profile] = []
        places, self.covariate_names = observations.places, observations.covariate_names
        if len(observations) == 0:
            return
        self.monomials = Polynomials(
            places.operator.points, self.domain.geometry, self.domain.columns
        )
        if places.covariates is not None:
            # Only a constant term can make up for centring the covariates.
            means = places.covariates.mean(axis=0)
            self._origin = means if self.degree >= 0 else np.zeros_like(means)
            spread = np.abs(places.covariates - self._origin).max(axis=0)
            size = np.abs(places.covariates).max(axis=0)
            self._scale = np.where(spread > 1e-9 * size, spread, np.inf)
        self._require_determined(design := self.design(places))
        if mean.profiles:
            points = places.operator.points
            get = self.domain.columns.get
            self._profiles = [Profile(n, get(points, profile_axis(n))[:, 0]) for n in mean.profiles]
            terms = np.column_stack([design, self._profile_terms(places.operator)])
            # Daily readings cannot fix a daily cycle.
            sizes = np.abs(np.diag(np.linalg.qr(terms, mode="r")))[design.shape[1] :]
            self._fixed = np.flatnonzero(sizes > 1e-2 * np.sqrt(len(terms)))

    def _profile_terms(self, operator: Operator) -> Array:
        get = self.domain.columns.get
        return operator.apply(
            np.hstack([p(get(operator.points, p.axis)[:, 0]) for p in self._profiles])
        )

    def design(self, places: Places) -> Array:
        """Return the basis functions at each row, shape (rows, terms). Covariates come last."""
        operator = places.operator
        variables = self.domain.variables
        design: Array = np.zeros((len(places), 0))
        if self.degree >= 0:
            terms = variables.trend_terms(self.monomials, self.degree, operator.points)
            design = operator.apply(terms.T)
        if self._profiles:
            design = np.column_stack([design, self._profile_terms(operator)[:, self._fixed]])
        if places.covariates is None:
            return design
        origins = np.outer(operator.apply(np.ones(len(operator.points))), self._origin)
        terms = ((places.covariates / places.unit - origins) / self._scale).T
        weights = self.domain.columns.weights(operator.points)
        return np.column_stack([design, variables.for_each_field(terms, weights).T])

    def _require_determined(self, design: Array) -> None:
        rows, terms = design.shape
        if rows < terms:
            raise InterpolationError(
                f"The trend has {terms} terms, but there are only {counted(rows, 'observation')}. "
                "Choose a simpler TREND or fewer COVARIATES."
            )
        if terms == 0:
            return
        independent = np.abs(np.diag(np.linalg.qr(design, mode="r"))) > 1e-6 * np.sqrt(rows)
        if independent.all():
            return
        each = len(self.domain.variables.classes)
        covariate = (int(np.argmin(independent)) - terms) // each + len(self.covariate_names)
        if covariate < 0:
            raise InterpolationError(
                f"The sites lie at one place or along one line or curve, so they cannot fix a "
                f"{self.kind} trend. Choose a simpler TREND."
            )
        raise InterpolationError(
            f'At the observations, the covariate "{self.covariate_names[covariate]}" is constant '
            "or repeats another covariate or the trend. Remove it from COVARIATES."
        )

    def describe(self, background: float | str | None, fit: TrendFit, signal: float) -> str:
        """Describe the whole mean, with each covariate's slope and its error in the field's unit."""
        terms = {-1: [], 0: ["a constant"]}.get(self.degree, [f"a {self.kind} trend"])
        terms += [PROFILES[each.name] for each in self._profiles]
        several = isinstance(self.domain.variables, Fields)
        for index, name in enumerate(self.covariate_names, -len(self.covariate_names)):
            slope = fit.coefficients[index]
            error = np.linalg.norm(fit.root[index])
            slope, error = np.array([slope, error]) * signal / self._scale[index]
            measured = f'{number(slope)} ± {number(error, 2)} per unit of "{name}"'
            terms.append(f'a term in "{name}"' if several else measured)
        parts = []
        if background is not None:
            guess = f'"{background}"' if isinstance(background, str) else number(background, 6)
            parts.append(f"the first guess {guess}")
        if terms:
            each = " for each field" if several else ""
            if self.domain.geometry.apart:
                each += " for each group"
            parts.append(
                f"{listed(terms)}{each}, estimated from the data (that uncertainty is in the error)"
            )
        return " plus ".join(parts) or "zero"


@dataclass(frozen=True)
class TrendFit:
    """Generalised least-squares coefficients, whose covariance is root · rootᵀ."""

    coefficients: Array
    root: Array

    @classmethod
    def from_whitened(cls, design: Array, values: Array) -> TrendFit:
        if design.shape[1] == 0:
            return cls(np.zeros(0), np.zeros((0, 0)))
        orthogonal, triangle = np.linalg.qr(design)
        root = np.linalg.inv(triangle)
        return cls(root @ (orthogonal.T @ values), root)
