"""The part of the mean that is estimated: a polynomial in space, and covariates."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from . import wording
from .arrays import Array
from .errors import InterpolationError
from .geometry import EARTH_RADIUS, Geometry, Sphere
from .places import Observations, Places

# The order is that of the TREND choices.
DEGREES = {"none": -1, "constant": 0, "linear": 1, "quadratic": 2}


class Trend:
    """The trend's basis functions, centred and scaled on the observations."""

    def __init__(self, kind: str, observations: Observations, geometry: Geometry) -> None:
        self.kind, self.geometry = kind, geometry
        self.degree = DEGREES[kind]
        places = observations.places
        points = places.operator.points
        # Beyond some 70° from the centre a tangent plane folds over, so use 3-D polynomials.
        self.worldwide = isinstance(geometry, Sphere) and bool(
            (points @ geometry.frame()[2]).min() < EARTH_RADIUS / 3
        )
        coordinates = self._coordinates(points)
        self.origin = coordinates.mean(axis=0)
        self.reach = float(np.abs(coordinates - self.origin).max()) or 1.0
        self.covariate_names = observations.covariate_names
        if places.covariates is not None:
            self.covariate_origin = places.covariates.mean(axis=0) * (self.degree >= 0)
            spread = np.abs(places.covariates - self.covariate_origin).max(axis=0)
            size = np.abs(places.covariates).max(axis=0)
            self.covariate_scale = np.where(spread > 1e-9 * size, spread, np.inf)
        self._require_determined(self.design(places))

    def _coordinates(self, points: Array) -> Array:
        return points if self.worldwide else self.geometry.flatten(points)

    def design(self, places: Places) -> Array:
        """The basis functions at each row, shape (rows, terms). Covariates come last."""
        points = places.operator.points
        columns = [np.ones(len(points))] if self.degree >= 0 else []
        if self.degree >= 1:
            axes = list(((self._coordinates(points) - self.origin) / self.reach).T)
            columns += axes
            if self.degree >= 2:
                products = [a * b for a, b in combinations_with_replacement(axes, 2)]
                # On the sphere z² follows from x² and y².
                columns += products[:-1] if self.worldwide else products
        if places.covariates is not None:
            columns += list(((places.covariates - self.covariate_origin) / self.covariate_scale).T)
        return places.operator.apply(np.array(columns).reshape(len(columns), len(points)).T)

    def _require_determined(self, design: Array) -> None:
        rows, terms = design.shape
        if rows < terms:
            raise InterpolationError(
                f"The trend has {terms} terms, but there are only "
                f"{wording.counted(rows, 'observation')}. Choose a simpler TREND or fewer "
                "COVARIATES."
            )
        if terms == 0:
            return
        independent = np.abs(np.diag(np.linalg.qr(design, mode="r"))) > 1e-6 * np.sqrt(rows)
        if independent.all():
            return
        covariate = int(np.argmin(independent)) - (terms - len(self.covariate_names))
        if covariate < 0:
            raise InterpolationError(
                f"The sites lie at one place or along one line or curve, so they cannot fix a "
                f"{self.kind} trend. Choose a simpler TREND."
            )
        raise InterpolationError(
            f'At the observations, the covariate "{self.covariate_names[covariate]}" is constant '
            "or repeats another covariate or the trend. Remove it from COVARIATES."
        )

    def describe(self, fit: TrendFit, signal: float) -> str:
        """The estimated terms with their errors, in the field's unit."""
        values, errors = fit.coefficients * signal, np.linalg.norm(fit.root, axis=1) * signal
        parts = [f"a {self.kind} trend"] if self.degree > 0 else []
        if self.degree == 0:
            parts.append("a constant")
        first = len(values) - len(self.covariate_names)
        for index, name in enumerate(self.covariate_names):
            slope, error = (
                a[first + index] / self.covariate_scale[index] for a in (values, errors)
            )
            parts.append(
                f'{wording.number(slope)} ± {wording.number(error, 2)} per unit of "{name}"'
            )
        return " and ".join(parts)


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
