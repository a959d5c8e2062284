"""The second of the three steps: a model conditioned on observations, ready for any question."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, Callable

import numpy as np

from ..model import Model, Observations, require_transformable
from ..solvers import (
    Audit,
    Equations,
    GlobalSolver,
    Problem,
    Projection,
    Solving,
    Window,
    cluster_map,
    finish,
    prior_variances,
)
from ..space import Places, spatial_order
from ..support import Array, Monitor, number, ordered_map
from .estimate import Estimate
from .extremes import Extremes
from .local_scale import LocalScale

# A block of places, with the mask of those wanted: 2-D for cells of a grid, else 1-D.
Masked = tuple[Places, Array]
_TARGETS_A_TASK = 10_000


class Posterior:
    """The factorised kriging system (Gandin 1963; Bretherton, Davis and Fandry 1976).

    Without observations it is the prior.
    """

    def __init__(
        self, model: Model, observations: Observations, solving: Solving, monitor: Monitor
    ) -> None:
        self.model, self.observations, self.solving = model, observations, solving
        self.domain = observations.domain
        self.equations = Equations(model, observations, monitor)
        self.equations.describe_merging(monitor)
        self.extremes = self._set_extremes_aside(monitor)
        self.kernel, problem = self.equations.kernel, self.equations.problem
        self.uses_patches = solving.uses_patches(
            problem.operator, problem.groups, bool(problem.shared)
        )
        self.solver = solving.solver_for(problem, monitor)
        if isinstance(self.solver, GlobalSolver) and self.solver.factor.noise_floor:
            added = number(model.signal * self.solver.factor.noise_floor**0.5, 2)
            monitor.info(
                f"Sites this close cannot all be met exactly, so the noise was raised to {added}."
            )
        monitor.info(f"Mean: {self.describe_mean()}.")
        self._local = self._local_scale(monitor)

    def _set_extremes_aside(self, monitor: Monitor) -> Extremes | None:
        # Only some layers of casts or stations could be searched, which would treat them unalike.
        if self.model.local_error is None or self.equations.problem.bundles:
            return None
        extremes = Extremes(self.equations, monitor)
        # A peak in one component would be no flow, so a vector's extremes only raise the error.
        if len(extremes) and not self.model.variables.is_vector:
            self.equations.lower_by(extremes.sites, extremes.residuals)
        return extremes

    @property
    def extreme_sites(self) -> Array:
        """The sites of the lone extremes."""
        return self.extremes.sites if self.extremes else np.zeros(0, dtype=int)

    def _local_scale(self, monitor: Monitor) -> LocalScale | None:
        rule = self.model.local_error
        return LocalScale(rule, self.equations.completed, self.solver, monitor) if rule else None

    @property
    def problem(self) -> Problem:
        return self.equations.problem

    def with_values(self, values: Array) -> Posterior:
        """Return the posterior for new values at the same sites, from the same factors."""
        other = copy.copy(self)
        other.observations = replace(self.observations, values=values)
        require_transformable(self.model, other.observations)
        other.equations = Equations(self.model, other.observations)
        other.extremes = other._set_extremes_aside(Monitor())
        if np.array_equal(other.problem.noise_variance, self.problem.noise_variance):
            other.solver = self.solver.with_values(other.problem.values)
        else:
            # Under a transform, an observation's own error depends on its value.
            other.solver = self.solving.solver_for(other.problem, Monitor())
        other.equations.problem = other.solver.problem
        if self.observations.sides is None:
            other.equations.completed = other.problem
        other._local = other._local_scale(Monitor())
        return other

    def describe_mean(self) -> str:
        trend = self.equations.trend
        background = self.model.mean.background
        return trend.describe(background, self.solver.trend, self.model.signal)

    def anomalies(self) -> Array:
        """Return each site's value less the whole mean, in units of the signal."""
        return self.problem.right_hand_sides(self.solver.trend)[:, 0]

    def estimate(self, places: Places, monitor: Monitor) -> Estimate:
        """Return the estimate for each row of the places."""
        known = places.known()
        operator = places.operator
        rows = np.flatnonzero(known)
        if len(rows) > _TARGETS_A_TASK:
            # Neighbours share a task, so that few patches are solved twice.
            rows = rows[spatial_order(operator.take(rows).centres())]
        count = 2 ** int(np.log2(max(1, 2 * len(operator.points) / _TARGETS_A_TASK)))
        tasks = np.array_split(rows, max(min(len(rows), count), 1))
        table = np.zeros((2 + len(self.solver.trend.coefficients), len(places)))
        priors = np.zeros(len(places))
        with closing(self._solve("project", map(operator.take, tasks), monitor)) as results:
            for index, projection in enumerate(results):
                table[:, tasks[index]] = projection.table
                priors[tasks[index]] = operator.take(tasks[index]).variance(self.kernel)
                monitor.progress((index + 1) / len(tasks))
        if operator.sums is not None and self.uses_patches:
            monitor.info(
                "Solver: patches, one for each average, with all the observations that it covers."
            )
        else:
            audit = Audit(self.solver)
            audit.add(operator, Projection(table), rows)
            audit.report(monitor)
        return self._finish(places, table, known, priors)

    def scan(
        self,
        blocks: Iterable[Masked],
        monitor: Monitor,
        columns: Array | None = None,
        on_partial: Callable[[float], None] | None = None,
    ) -> Generator[tuple[Places, Estimate, Array], None, None]:
        """Yield each block's places, its estimate in the mask's shape, and further rows.

        Those interpolate each of `columns`, which are values at the sites. During a slow block,
        `on_partial` hears how many are done, with the fraction of that one.
        """
        sent: deque[Masked] = deque()

        def tasks() -> Iterator[Window]:
            for places, wanted in blocks:
                sent.append((places, wanted & places.known().reshape(wanted.shape)))
                yield Window(places.operator, sent[-1][1])

        audit = Audit(self.solver)
        own = 2 + len(self.solver.trend.coefficients)
        results = self._solve("project_window", tasks(), monitor, columns, on_partial)
        with closing(results):
            for projection in results:
                places, wanted = sent.popleft()
                table = projection.table
                audit.add(places.operator, projection, np.flatnonzero(wanted))
                priors = prior_variances(Window(places.operator, wanted), self.kernel)
                yield places, self._finish(places, table[:own], wanted, priors), table[own:]
        audit.report(monitor)

    def relative_error(self, places: Places, estimate: Estimate) -> Array:
        """Return the error over that with no observations: near one where they say nothing."""
        priors = np.sqrt(np.maximum(places.operator.variance(self.kernel), 1e-12))
        return estimate.plain_error / self.model.signal / priors.reshape(estimate.mean.shape)

    def observed_spread(self) -> float:
        """Return the spread about the mean over the signal, which a long length can far exceed."""
        anomalies = self.anomalies()
        return float(np.clip(np.std(anomalies), 0.05, 1)) if len(anomalies) >= 10 else 1.0

    def _solve(
        self,
        method: str,
        items: Iterable[Any],
        monitor: Monitor,
        columns: Array | None = None,
        on_partial: Callable[[float], None] | None = None,
    ) -> Generator[Projection, None, None]:
        solver = self.solver if columns is None else self.solver.with_columns(columns)
        if self.solving.scheduler:
            yield from cluster_map(self.solving.scheduler, solver, method, items, monitor)
            return
        fractions: dict[int, float] = {}
        done = 0

        def run(task: tuple[int, Any]) -> Projection:
            own = replace(monitor.quiet(), on_progress=partial(fractions.__setitem__, task[0]))
            return getattr(solver, method)(task[1], own)

        def tell() -> None:
            if on_partial and self.uses_patches:
                on_partial(done + fractions.get(done, 0))

        with closing(ordered_map(run, enumerate(items), tell)) as results:
            for result in results:
                done += 1
                yield result

    def _has_local_factor(self, places: Places) -> bool:
        if self.model.variables.is_vector:
            # A ring for vorticity or divergence takes its centre's. The streamfunction, which is of
            # no class, gathers its error from all the flow.
            return bool((self.domain.classes(places.operator.points[:1]) >= 0).all())
        # A sum's local factors are those of its points, which are asked for one by one.
        return places.operator.sums is None

    def _finish(self, places: Places, table: Array, wanted: Array, priors: Array) -> Estimate:
        model = self.model
        with np.errstate(invalid="ignore"):
            signal = places.unit * model.signal * self.equations.gains(places.operator)
            design = self.equations.design(replace(places, unit=places.unit or 1.0))
            anomaly, error = finish(table, self.solver.trend, design, priors)
            value = model.first_guess(places, self.domain) + signal * anomaly
        baseline = value - signal * (table[1] if model.mean.background is None else anomaly)
        value[~wanted.ravel()] = np.nan
        first = places.operator.points[:1]
        scale: Array = np.ones(len(value))
        noise = self.domain.measurement_error(first, model.errors.typical)
        if places.unit != 1:
            noise = 0.0  # a derivative is never measured
        depth_factor = model.depth_factor_at(places.operator, self.domain)
        if self._local and self._has_local_factor(places):
            scale = self._local.at(places.operator, value)
        if self.extremes and self._has_local_factor(places):
            peaks, doubts = self.extremes.at(places.operator, np.hypot(signal * error, noise))
            scale = np.hypot(scale, doubts)
            if not model.variables.is_vector:
                value = value + signal * peaks
        arrays = np.array([value, scale * signal * error, baseline, scale * depth_factor])
        arrays[:, np.isnan(value)] = np.nan
        mean, error, baseline, factor = arrays.reshape(4, *wanted.shape)
        back = model.back_transform(self.domain.classes(first).max(initial=0))
        return Estimate(mean, error, baseline, factor, back, noise)
