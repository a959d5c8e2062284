"""The part of the mean that is estimated: a polynomial in space, and covariates."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Callable

import numpy as np

from ..covariance.gradients import balance, turned
from ..space.geometry import EARTH_RADIUS, Geometry, Sphere, tangents
from ..space.places import Observations, Places
from ..support import wording
from ..support.arrays import Array
from ..support.errors import InterpolationError

# The order is that of the TREND choices.
DEGREES = {"none": -1, "constant": 0, "linear": 1, "quadratic": 2}


class Trend:
    """The trend's basis functions, centred and scaled on the observations."""

    def __init__(self, kind: str, observations: Observations, geometry: Geometry) -> None:
        self.kind, self.geometry = kind, geometry
        self.degree = DEGREES[kind]
        places, self.columns = observations.places, observations.columns
        points = places.operator.points
        self._axes = [
            axis
            for axis in self.columns.axes
            if axis != "elevation" and np.ptp(self.columns.get(points, axis))
        ]
        # Beyond some 70° from the centre a tangent plane folds over, so use 3-D polynomials.
        self.worldwide = isinstance(geometry, Sphere) and bool(
            (points[:, :3] @ geometry.frame()[2]).min() < EARTH_RADIUS / 3
        )
        self._middles = None
        if (groups := geometry.groups(points)) is not None:
            self._middles = np.bincount(groups, points[:, 0]) / np.maximum(np.bincount(groups), 1)
        coordinates = self._coordinates(points)
        self.origin = coordinates.mean(axis=0)
        self.reach = np.abs(coordinates - self.origin).max(axis=0)
        space = slice(0, len(self.reach) - len(self._axes))
        self.reach[space] = self.reach[space].max() or 1.0
        self.covariate_names = observations.covariate_names
        if places.covariates is not None:
            self.covariate_origin = places.covariates.mean(axis=0) * (self.degree >= 0)
            spread = np.abs(places.covariates - self.covariate_origin).max(axis=0)
            size = np.abs(places.covariates).max(axis=0)
            self.covariate_scale = np.where(spread > 1e-9 * size, spread, np.inf)
        self._require_determined(self.design(places))

    def _coordinates(self, points: Array) -> Array:
        space = points[:, :3] if self.worldwide else self.geometry.flatten(points)
        if self._middles is not None:
            space = space - self._middles[self.geometry.groups(points), None]
        return (
            np.column_stack([space, self.columns.get(points, *self._axes)]) if self._axes else space
        )

    def _monomials(self, points: Array, lowest: int, highest: int) -> Array:
        """Shape (terms, points)."""
        terms = [np.ones(len(points))] if lowest <= 0 <= highest else []
        if highest > 0:
            axes = ((self._coordinates(points) - self.origin) / self.reach).T
            for degree in range(max(lowest, 1), highest + 1):
                for factors in combinations_with_replacement(range(len(axes)), degree):
                    # On the sphere z² follows from x² and y².
                    if not (self.worldwide and factors.count(2) > 1):
                        terms.append(axes[list(factors)].prod(axis=0))
        return np.array(terms).reshape(len(terms), len(points))

    def _slopes(
        self, function: Callable[[Array], Array], points: Array, directions: Array
    ) -> Array:
        """By a step along the imaginary axis, which loses nothing to rounding."""
        step = 1e-9 * self.reach[0]
        position = self.columns.position(points) + 1j * step * tangents(
            self.geometry, points, directions
        )
        return function(position).imag / step

    def _flow_terms(self, points: Array) -> Array:
        """From a polynomial streamfunction and potential, so that the mean flow is of the flow's kind."""
        weights, coupling = self.columns.weights(points), self.columns.coupling

        def whole(at: Array) -> Array:
            return self._monomials(at, 1, self.degree + 1)

        def spreading(at: Array) -> Array:
            # On a plane, the flows of other potentials are also those of streamfunctions.
            return np.square(self._monomials(at, 1, 1)).sum(axis=0) * self._monomials(
                at, 0, self.degree - 1
            )

        terms = []
        if coupling != "irrotational":
            terms.append(
                self._slopes(whole, points, turned(weights))
                + whole(points) * weights[:, 2:].sum(axis=1)
            )
        if coupling != "non-divergent":
            potential = whole if coupling == "irrotational" or self.worldwide else spreading
            terms.append(self._slopes(potential, points, weights[:, :2]))
        return np.concatenate(terms) * self.reach[0]

    def design(self, places: Places) -> Array:
        """The basis functions at each row, shape (rows, terms). Covariates come last."""
        points, columns = places.operator.points, self.columns
        terms, weights = self._monomials(points, 0, self.degree), columns.weights(points)
        if places.covariates is not None:
            covariates = (places.covariates - self.covariate_origin) / self.covariate_scale
            terms = np.concatenate([terms, covariates.T])
        if columns.coupling == "geostrophic":
            across = turned(weights) * balance(columns.get(points, "latitude"))[0]
            slopes = self._slopes(lambda at: self._monomials(at, 0, self.degree), points, across)
            terms = terms * weights[:, 2] + slopes
        elif columns.uses_gradients or (columns.polar and columns.coupling == "independent"):
            terms = self._flow_terms(points)
        elif columns.coupling:
            weights = weights if columns.coupling == "fields" else weights[:, :2]
            terms = (terms[:, None] * weights.T).reshape(len(terms) * weights.shape[1], len(points))
        return places.operator.apply(terms.T)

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
        each = len(self.columns.class_names) if self.columns.coupling == "fields" else 1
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

    def describe(self, fit: TrendFit, signal: float) -> str:
        """The estimated terms with their errors, in the field's unit."""
        values, errors = fit.coefficients * signal, np.linalg.norm(fit.root, axis=1) * signal
        parts = [f"a {self.kind} trend"] if self.degree > 0 else []
        if self.degree == 0:
            parts.append("a constant")
        if self.columns.coupling == "fields":
            parts += [f'a term in "{name}"' for name in self.covariate_names]
            return " and ".join(parts) + " for each field" * bool(parts)
        first = len(values) - len(self.covariate_names)
        for index, name in enumerate(self.covariate_names):
            slope, error = (
                a[first + index] / self.covariate_scale[index] for a in (values, errors)
            )
            parts.append(
                f'{wording.number(slope)} ± {wording.number(error, 2)} per unit of "{name}"'
            )
        return " and ".join(parts) + " for each group" * bool(parts and self._middles is not None)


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
