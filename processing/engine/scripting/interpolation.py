"""The public Python interface: the engine for scripts, without QGIS."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ..analysis import Analysis, Request
from ..diagnostics import CrossValidation, Verdict
from ..model import Model, Specification, Transform
from ..posterior import (
    MOST_GLOBAL_IN_DESIGN,
    MOST_NEW_SITES,
    Averaging,
    Estimate,
    Masked,
    Plan,
    Posterior,
    Question,
    choose_sites,
    draws,
    question,
)
from ..solvers import MOST_GLOBAL, Solving
from ..space import Operator, Places, Surroundings, blocks
from ..support import Array, InterpolationError, counted, listed, require_positive
from .inputs import (
    MONITOR,
    as_axis,
    as_levels,
    as_number,
    as_numbers,
    as_shapes,
    choose_kind,
    class_noises,
    flat,
    plain_places,
    read_observations,
    shaped,
    usable_rows,
    with_averages,
    with_sides,
)


class Interpolation:
    """The optimal interpolation of `values` observed at `x`, `y`.

    Keywords mean what the algorithms' parameters of the same name do, and statistics left as None
    are fitted. With `lonlat`, coordinates are degrees and lengths metres; otherwise lengths are in
    the coordinates' unit. Observations with a NaN are left out.

    Several quantities come as a dict of arrays, whose kind `variables` names. `noise` and
    `background` are one number, or an array like `values`, or a dict by class and by quantity.
    """

    def __init__(
        self,
        x: Any,
        y: Any,
        values: Any,
        *,
        lonlat: bool = False,
        time: Any = None,
        depth: Any = None,
        variables: str | None = None,
        covariance: str | None = None,
        smoothness: float | None = None,
        length: float | None = None,
        signal: float | None = None,
        noise: Any = None,
        minor_length: float | None = None,
        bearing: float | None = None,
        time_scale: float | None = None,
        depth_scale: float | None = None,
        divergent_share: float | None = None,
        derivatives: int = 0,
        trend: str | None = None,
        background: Any = None,
        covariates: Sequence[Any] = (),
        averages: Sequence[tuple[Any, float]] = (),
        averages_noise: float | None = None,
        model: Model | None = None,
        solver: str | None = None,
        scheduler: str | None = None,
        transform: str | None = None,
        lower_bound: float | None = None,
        upper_bound: float | None = None,
        stationary: bool = False,
        censored: Any = None,
        reject: float | None = None,
    ) -> None:
        if not (model is None or isinstance(model, Model)):
            raise InterpolationError("model must be a Model. For a file, give load_model(path).")
        if derivatives not in (0, 1, 2):
            raise InterpolationError(f"derivatives is {derivatives}; give 0, 1 or 2.")
        levels = as_levels(time=time, depth=depth)
        scales = {
            "time": as_number("time_scale", time_scale),
            "depth": as_number("depth_scale", depth_scale),
        }
        for axis in scales.keys() - levels.keys():
            if scales[axis] is not None:
                raise InterpolationError(f"{axis}_scale would have no effect without {axis}.")
        if averages_noise is not None and not averages:
            raise InterpolationError("averages_noise would have no effect without averages.")
        guess_varies = isinstance(background, Mapping) or np.ndim(background) > 0
        given = Specification(
            family=covariance,
            smoothness=as_number("smoothness", smoothness),
            length=as_number("length", length),
            signal=as_number("signal", signal),
            minor_length=as_number("minor_length", minor_length),
            bearing=as_number("bearing", bearing),
            scales=scales,
            coupling={} if divergent_share is None else {"divergent_share": divergent_share},
            trend=trend,
            background=None if guess_varies else as_number("background", background),
            transform=transform,
            lower=as_number("lower_bound", lower_bound),
            upper=as_number("upper_bound", upper_bound),
            stationary=bool(stationary),
            saved=model,
            derivatives=derivatives,
        )
        kind, own = choose_kind(values, variables, divergent_share, given), np.ndim(noise) > 0
        everything = read_observations(
            x, y, values, kind, lonlat, levels, noise if own else None,
            background if guess_varies else None, covariates,
        )  # fmt: skip
        if censored is not None:
            everything = with_sides(everything, censored)
        if averages:
            everything = with_averages(everything, averages, averages_noise)
        self._names = list(values) if isinstance(values, Mapping) else None
        self._usable = usable_rows(everything, is_sparse=self._names is not None)
        request = Request(
            replace(given, noises=class_noises(None if own else noise, kind)),
            Solving(solver, scheduler),
            as_number("reject", reject),
        )
        self._analysis = Analysis.of(everything.take(self._usable), request, MONITOR)
        self._others: dict[tuple[bool, bool], Posterior] = {}

    @property
    def model(self) -> Model:
        """The statistics in use, given or fitted."""
        return self._analysis.model

    def with_values(self, values: Any) -> Interpolation:
        """Return the interpolation of new values at the same sites, with no new fit or factorisation."""
        if self._names and not (isinstance(values, Mapping) and set(values) == set(self._names)):
            raise InterpolationError(f"values must be a dict with the keys {listed(self._names)}.")
        arrays = [values[name] for name in self._names] if self._names else [values]
        numbers = np.concatenate([as_numbers("values", each).ravel() for each in arrays])
        if len(numbers) != len(self._usable) or not np.isfinite(numbers[self._usable]).all():
            raise InterpolationError(
                f"values must hold {len(self._usable):,} numbers, with NaN only where the first had "
                "one. For other sites, make a new Interpolation with this model."
            )
        other = copy.copy(self)
        other._analysis, other._others = self._analysis.with_values(numbers[self._usable]), {}
        return other

    def at(
        self,
        x: Any,
        y: Any,
        *,
        quantity: Any = None,
        step: float | None = None,
        time: Any = None,
        depth: Any = None,
        background: Any = None,
        covariates: Sequence[Any] = (),
    ) -> Estimate:
        """Return the estimate at points, in arrays of the shape of `x`."""
        places, shape = self._points(
            x, y, as_levels(time=time, depth=depth), background, covariates
        )
        posterior, ask = self._asked(quantity, step)
        found = posterior.estimate(ask(places), MONITOR)
        return replace(found, latent=found.latent.reshape(4, *shape))

    def on_grid(
        self,
        x: Any,
        y: Any,
        *,
        quantity: Any = None,
        step: float | None = None,
        time: Any = None,
        depth: Any = None,
        background: Any = None,
        covariates: Sequence[Any] = (),
    ) -> Estimate:
        """Return the estimate on the grid with these evenly spaced axes, in arrays of shape (y, x).

        A list of times or depths adds a dimension before those, time first.
        """
        x, y, levels = as_axis("x", x), as_axis("y", y), as_levels(time=time, depth=depth)
        stacked = {axis: each for axis, each in levels.items() if each.ndim}
        if any(each.ndim > 1 for each in stacked.values()):
            raise InterpolationError("On a grid, time and depth are each one value or a list.")
        shape, (posterior, ask) = (
            (*map(len, stacked.values()), len(y), len(x)),
            self._asked(quantity, step),
        )
        guess = None if background is None else shaped("background", background, shape)
        covariates = [shaped("a covariate", each, shape) for each in covariates]
        areas: list[tuple[Any, ...]] = [
            (*at, *part.area) for part in blocks(*shape[-2:]) for at in np.ndindex(*shape[:-2])
        ]

        def windows() -> Iterator[Masked]:
            for area in areas:
                here = {**levels, **{axis: stacked[axis][i] for axis, i in zip(stacked, area)}}
                east, north = np.meshgrid(x[area[-1]], y[area[-2]])
                places, size = self._points(
                    east,
                    north,
                    here,
                    None if guess is None else guess[area],
                    [each[area] for each in covariates],
                )
                yield ask(places), np.ones(size, dtype=bool)

        whole, found = np.empty((4, *shape)), None
        for index, (_, found, _) in enumerate(posterior.scan(windows(), MONITOR)):
            whole[(slice(None), *areas[index])] = found.latent
        axes = {axis: np.asarray({"time": time, "depth": depth}[axis]) for axis in stacked}
        axes.update(zip(("lat", "lon") if self.model.spherical else ("y", "x"), (y, x)))
        return replace(found or self.at([], []), latent=whole, axes=axes)

    def over(
        self,
        shapes: Iterable[Any],
        *,
        quantity: Any = None,
        time: Any = None,
        depth: Any = None,
        background: Any = None,
        covariates: Sequence[Any] = (),
    ) -> Estimate:
        """Return the average over each line or polygon. `background` and `covariates` are averages too."""
        posterior, found = self._posterior(linear_for="averages"), as_shapes(shapes)
        variables = self.model.variables
        if variables.columns or quantity in variables.derived:
            raise InterpolationError(f"over() cannot average this quantity of {variables.subject}.")
        averaging = Averaging(posterior.observations, posterior.domain.geometry.place)
        for index, shape in found.items() if posterior.uses_patches else ():
            averaging.require_few_sites(shape.vertices, f"Shape {index}")
        nowhere, levels = np.zeros(len(found)), as_levels(time=time, depth=depth)
        operator, _, _ = averaging.supports(nowhere, nowhere, found, self.model, MONITOR)
        places = self._places(operator, nowhere.shape, levels, background, covariates)
        return posterior.estimate(self._asked(quantity, None)[1](places), MONITOR)

    def draws(
        self,
        x: Any,
        y: Any,
        *,
        count: int = 10,
        seed: int = 0,
        time: Any = None,
        depth: Any = None,
        background: Any = None,
        covariates: Sequence[Any] = (),
    ) -> Array:
        """Return fields that honour the observations, at points, in an array of shape (count, *x.shape)."""
        if not (isinstance(count, Integral) and isinstance(seed, Integral) and count > 0 <= seed):
            raise InterpolationError(
                "count is a whole number from 1, and seed a whole number from 0."
            )
        places, shape = self._points(
            x, y, as_levels(time=time, depth=depth), background, covariates
        )
        wanted = [(places, np.ones(len(places), dtype=bool))]
        self._require_one_field("conditional draws")
        (found,) = draws(self._posterior(most_global=MOST_GLOBAL), count, seed, wanted, MONITOR)
        return found.reshape(count, *shape)

    def design(
        self,
        x: Any,
        y: Any,
        *,
        count: int = 10,
        target_error: float | None = None,
        candidates: Any = None,
        weights: Any = 1.0,
        time: Any = None,
        depth: Any = None,
        covariates: Sequence[Any] = (),
    ) -> Plan:
        """Return the new sites that most lower the mean error variance at these points.

        They are chosen among the points themselves, or those that the mask `candidates` marks.
        """
        if not (isinstance(count, Integral) and 0 <= count <= MOST_NEW_SITES):
            raise InterpolationError(f"count must be a whole number from 0 to {MOST_NEW_SITES:,}.")
        guess = None if self._analysis.observations.places.background is None else 0.0
        places, shape = self._points(x, y, as_levels(time=time, depth=depth), guess, covariates)
        shares, known = flat("weights", weights, shape), places.known()
        if not ((shares >= 0).all() and shares[known].any()):
            raise InterpolationError("design needs known points, with weights of zero or more.")
        allowed = (
            known if candidates is None else known & (flat("candidates", candidates, shape) != 0)
        )
        self._require_one_field("survey design")
        plan = choose_sites(
            self._posterior("survey design", MOST_GLOBAL_IN_DESIGN),
            places.take(known),
            shares[known],
            places.take(allowed),
            count,
            require_positive("target_error", target_error),
            MONITOR,
        )
        return replace(plan, chosen=np.flatnonzero(allowed)[plan.chosen])

    def cross_validate(self) -> CrossValidation:
        """Return each observation's prediction from the others, in the order of the values."""
        found = self._analysis.full_validation(MONITOR)
        arrays: dict[str, Any] = {"suspect": np.zeros(len(self._usable), dtype=bool)}
        for name in found.ARRAYS:
            arrays.setdefault(name, np.full(len(self._usable), np.nan))
            arrays[name][self._usable] = getattr(found, name)
        return replace(found, **arrays)

    def verdict(self) -> Verdict:
        """Return whether the observations bear out the statistics."""
        found = self._analysis.verdict(MONITOR)
        rows = np.flatnonzero(self._usable)[self._analysis.kept]
        return replace(found, suspects=rows[found.suspects])

    def _require_one_field(self, purpose: str) -> None:
        if self._analysis.posterior.domain.columns.quantities:
            raise InterpolationError(
                f"For {purpose}, give one field, not {self.model.variables.subject}."
            )

    def _posterior(self, linear_for: str | None = None, most_global: int = 0) -> Posterior:
        """Return the posterior, or another that is linear in the field or solved whole, made once.

        It is solved whole for up to `most_global` sites, if the solver is automatic.
        """
        posterior = self._analysis.posterior
        Specification(saved=self.model, linear_for=linear_for)
        gives_way = bool(linear_for and (self.model.refined or not self.model.transform.is_linear))
        solving, is_few = posterior.solving, len(posterior.problem) <= most_global
        key = gives_way, is_few and posterior.uses_patches and solving == Solving()
        if any(key) and key not in self._others:
            model, solving = self.model, Solving("global") if key[1] else solving
            if gives_way:
                MONITOR.info(
                    f"No transform, bound or local error is used: {linear_for} must be linear."
                )
                model = replace(model, refined=None, transform=Transform())
            self._others[key] = Posterior(model, posterior.observations, solving, MONITOR.quiet())
        return self._others.get(key, posterior)

    def _asked(self, quantity: Any, step: float | None) -> tuple[Posterior, Question]:
        is_derived = isinstance(quantity, str) and quantity in self.model.variables.derived
        posterior = self._posterior("derivatives" if is_derived else None)
        return posterior, question(
            posterior, quantity, Surroundings(posterior.domain.geometry), step
        )

    def _points(
        self,
        x: Any,
        y: Any,
        levels: Mapping[str, Array],
        background: Any,
        covariates: Sequence[Any],
    ) -> tuple[Places, tuple[int, ...]]:
        shape, geometry = as_numbers("x", x).shape, self._analysis.posterior.domain.geometry
        operator = Operator(geometry.place(flat("x", x, shape), flat("y", y, shape)))
        return self._places(operator, shape, levels, background, covariates), shape

    def _places(
        self,
        operator: Operator,
        shape: tuple[int, ...],
        levels: Mapping[str, Array],
        background: Any,
        covariates: Sequence[Any],
    ) -> Places:
        observed = self._analysis.observations
        if (background is None) != (observed.places.background is None):
            raise InterpolationError(
                "Give a background at the targets if, and only if, the observations had one each."
            )
        if len(covariates) != len(observed.covariate_names):
            raise InterpolationError(
                f"The observations had {counted(len(observed.covariate_names), 'covariate')}; "
                "give the same at the targets."
            )
        if tuple(levels) != observed.domain.columns.axes:
            raise InterpolationError(
                "Give a time or a depth at the targets if, and only if, the observations had one."
            )
        places = plain_places(operator, shape, background, covariates)
        for axis, values in levels.items():
            places = places.with_columns(
                np.repeat(flat(axis, values, shape), operator.sizes())[:, None]
            )
        return places
