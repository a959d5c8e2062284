"""From observations and settings to estimates anywhere."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from ..fitting.fit import refuse_transform, with_transform
from ..fitting.retransformation import field_at_sites, mean_factor
from ..model.draft import choose_model, open_statistics, shared_noise, shares_noise
from ..model.first_guess import choose_mean, describe_mean
from ..model.model import Model
from ..model.origin import Advice
from ..model.sites import Sites
from ..model.specification import Settings
from ..solvers.choice import Audit, make_solver, wants_patches
from ..solvers.cluster import check_cluster, cluster_map
from ..solvers.global_solver import GlobalSolver
from ..solvers.priors import variances
from ..solvers.problem import Problem, Projection, Window, finish
from ..space.columns import AXES
from ..space.distances import spatial_order
from ..space.geometry import Geometry
from ..space.operators import Operator
from ..space.places import Observations, Places
from ..support import wording
from ..support.arrays import Array
from ..support.errors import InterpolationError
from ..support.monitor import Monitor
from ..support.parallel import ordered_map
from ..variables.domain import kernel_of
from .estimate import Estimate

_TARGETS_A_TASK = 10_000


class Analysis:
    def __init__(
        self, observations: Observations, geometry: Geometry, settings: Settings, monitor: Monitor
    ) -> None:
        if len(observations) == 0:
            raise InterpolationError("There are no observations to map.")
        if observations.places.operator.sums is not None:
            settings = refuse_transform(settings, "observed averages")
            settings = replace(settings, exact_for="observed averages")
        self.observations, self.geometry, self.settings = observations, geometry, settings
        places = observations.places
        self.mean = choose_mean(observations, geometry, settings, monitor)
        self.sites = Sites.find(
            places.operator,
            self.mean.trend.design(places),
            not shares_noise(observations, settings),
        )
        # Refusals come before the long work.
        groups = geometry.groups(self.sites.operator.points)
        largest = len(self.sites) if groups is None else int(np.bincount(groups).max())
        self.uses_patches = wants_patches(largest, settings)
        if settings.scheduler:
            check_cluster(settings.scheduler, monitor)
        self.mean = with_transform(
            self.mean, observations, self.sites, settings, monitor.stage(0, 0.1)
        )
        self.fitted = open_statistics(observations, settings)
        self.model, self.assumed = choose_model(
            observations, self.mean, self.sites, settings, monitor.stage(0.1, 0.85)
        )
        transform = self.mean.transform
        unit = (
            "in the field's unit"
            if transform.power is None
            else f"those of {transform.label} of the field"
        )
        monitor.info(f"Statistics: {self.model.describe()}. Signal and noise are {unit}.")
        self.kernel = kernel_of(self.model.components, geometry, observations.columns)
        # Each observation's innovation and noise variance, in units of its own signal.
        self.units = self.model.signal * self._gains(places.operator)
        self.rows = (
            self.mean.innovations(observations) / self.units,
            self.mean.noise_variances(observations, self.model.noises) / self.units**2,
        )
        self.solver = make_solver(self._problem(groups, monitor), settings, monitor.stage(0.85, 1))
        self.advice = Advice.of(observations, self.mean, settings)
        self.is_saved = settings.model is not None
        if transform.power is not None and "signal" in self.fitted:
            self._keep_mean(monitor)
        if isinstance(self.solver, GlobalSolver) and self.solver.factor.noise_floor:
            added = wording.number(self.model.signal * self.solver.factor.noise_floor**0.5, 2)
            monitor.info(
                f"Sites this close cannot all be met exactly, so the noise was raised to {added}."
            )
        monitor.info(f"Mean: {self.describe_mean()}.")

    def repeated(self, observations: Observations, monitor: Monitor, **changes: Any) -> Analysis:
        """With other observations and the same model, in silence."""
        statistics = dict.fromkeys(
            (
                "family",
                "length",
                "signal",
                "minor_length",
                "bearing",
                "transform",
                "divergent_share",
            )
        ) | dict.fromkeys(f"{axis}_scale" for axis in AXES)
        fixed = {
            **statistics,
            "model": self.model,
            "noise": self.model.noise,
            "trend": self.model.trend,
            **changes,
        }
        return Analysis(
            observations, self.geometry, replace(self.settings, **fixed), monitor.quiet()
        )

    def _keep_mean(self, monitor: Monitor) -> None:
        mean, error = (e[self.sites.of_row] for e in field_at_sites(self.solver.problem, monitor))
        observed, classes = self.observations, self.observations.classes()
        latent = self.mean.first_guess(observed.places) + self.units * mean
        mapped = self.field_values(latent, self.units * error)
        factors = tuple(
            mean_factor(observed.values[classes == number], mapped[classes == number])
            for number in range(len(self.model.noises))
        )
        if set(factors) != {1.0}:
            self.model = replace(self.model, mean_factors=factors)
            monitor.info(
                "The transformed values are not quite Gaussian, so the map is multiplied by "
                f"{wording.listed([wording.number(each) for each in factors])} to keep their mean."
            )

    def field_values(self, latent: Array, spread: Array) -> Array:
        """Return the field's mean at each observation, from the transformed one's and its error."""
        values, classes = np.empty(len(latent)), self.observations.classes()
        for number in np.unique(classes):
            own = classes == number
            values[own] = self.model.back_transform(number).moments(latent[own], spread[own])[0]
        return values

    def describe_mean(self) -> str:
        return describe_mean(
            self.mean, self.mean.trend.describe(self.solver.trend, self.model.signal)
        )

    def _gains(self, operator: Operator) -> Any:
        """Of each row; its points all measure the like."""
        return self.kernel.gains(
            operator.points if operator.sums is None else operator.points[operator.sums[1][:-1]]
        )

    def _problem(self, groups: Array | None, monitor: Monitor) -> Problem:
        observations, sites, (rows, row_variances) = self.observations, self.sites, self.rows
        values, merged = sites.merge(rows, row_variances)
        if len(sites) < len(observations):
            monitor.info(
                f"{wording.counted(len(observations), 'observation')} lie at "
                f"{wording.counted(len(sites), 'site')}; those at one site were merged exactly."
            )
            differ = (row_variances == 0) & (np.abs(rows - values[sites.of_row]) > 1e-9)
            if differ.any():
                monitor.warn(
                    f"{wording.counted(int(differ.sum()), 'observation')} with zero noise disagree "
                    "with another at the same site, and were averaged. Give a NOISE above zero."
                )
        design = (sites.design.T / self._gains(sites.operator)).T
        shared = shared_noise(
            observations, sites, self.settings, self.model.noise_correlation or 0.0
        )
        return Problem(self.kernel, sites.operator, values, merged, design, shared, groups)

    def _solve(
        self, method: str, items: Iterable[Any], monitor: Monitor, columns: Array | None = None
    ) -> Generator[Projection, None, None]:
        if self.settings.scheduler:
            return cluster_map(self.settings.scheduler, self.solver, method, items, monitor)
        solver: Any = self.solver
        function, quiet = (
            getattr(solver if columns is None else solver.with_columns(columns), method),
            monitor.quiet(),
        )
        return ordered_map(lambda item: function(item, quiet), items)

    def estimate(self, places: Places, monitor: Monitor) -> Estimate:
        known = places.known()
        rows = np.flatnonzero(known)
        if len(rows) > _TARGETS_A_TASK:
            # Neighbours share a task, so that few patches are solved twice.
            rows = rows[spatial_order(places.operator.take(rows).centres())]
        count = min(
            len(rows), 2 ** int(np.log2(max(1, 2 * len(places.operator.points) / _TARGETS_A_TASK)))
        )
        tasks = np.array_split(rows, max(count, 1))
        table = np.zeros((2 + len(self.solver.trend.coefficients), len(places)))
        priors = np.zeros(len(places))
        with closing(self._solve("project", map(places.operator.take, tasks), monitor)) as results:
            for number, projection in enumerate(results):
                table[:, tasks[number]] = projection.table
                priors[tasks[number]] = places.operator.take(tasks[number]).variance(self.kernel)
                monitor.progress((number + 1) / len(tasks))
        if places.operator.sums is None:
            audit = Audit(self.solver)
            audit.add(places.operator, Projection(table), rows)
            audit.report(monitor)
        elif isinstance(self.solver, GlobalSolver):
            monitor.info("Solver: global, by the direct formula.")
        else:
            monitor.info(
                "Solver: patches, one for each average, with all the observations that it covers."
            )
        return self._finish(places, table, known, priors)

    def estimate_windows(
        self, windows: Iterable[tuple[Places, Array]], monitor: Monitor
    ) -> Generator[Estimate, None, None]:
        """For each block of cells, with the 2-D mask of those wanted, an estimate of that shape."""
        with closing(self.scan(windows, monitor)) as results:
            for _, estimate, _ in results:
                yield estimate

    def scan(
        self,
        windows: Iterable[tuple[Places, Array]],
        monitor: Monitor,
        columns: Array | None = None,
    ) -> Generator[tuple[Places, Estimate, Array], None, None]:
        """Also each block's places, and their covariances with the sites summed by each of `columns`."""
        sent: deque[tuple[Places, Array]] = deque()

        def tasks() -> Iterator[Window]:
            for places, wanted in windows:
                sent.append((places, wanted & places.known().reshape(wanted.shape)))
                yield Window(places.operator, sent[-1][1])

        audit = Audit(self.solver)
        own = 2 + len(self.solver.trend.coefficients)
        with closing(self._solve("project_window", tasks(), monitor, columns)) as results:
            for projection in results:
                places, wanted = sent.popleft()
                audit.add(places.operator, projection, np.flatnonzero(wanted))
                priors = variances(Window(places.operator, wanted), self.kernel)
                yield (
                    places,
                    self._finish(places, projection.table[:own], wanted, priors),
                    projection.table[own:],
                )
        audit.report(monitor)

    def _finish(self, places: Places, table: Array, wanted: Array, priors: Array) -> Estimate:
        with np.errstate(invalid="ignore"):
            gains = self._gains(places.operator)
            trend, signal = self.solver.trend, self.model.signal * gains
            design = (self.mean.trend.design(places).T / gains).T
            anomaly, error = finish(table, trend, design, priors)
            value = self.mean.first_guess(places) + signal * anomaly
        baseline = value - signal * (table[1] if self.mean.background is None else anomaly)
        latent = np.array([value, signal * error, baseline])
        latent[:, ~wanted.ravel() | np.isnan(value)] = np.nan
        number = self.observations.columns.classes(places.operator.points[:1]).max(initial=0)
        return Estimate(latent.reshape(3, *wanted.shape), self.model.back_transform(number))


def rough_model(
    observations: Observations, geometry: Geometry, settings: Settings, monitor: Monitor
) -> Model:
    """From a quick fit, in silence and without solving."""
    settings, quiet = replace(settings, thorough=False), monitor.quiet()
    mean, places = choose_mean(observations, geometry, settings, quiet), observations.places
    sites = Sites.find(
        places.operator, mean.trend.design(places), not shares_noise(observations, settings)
    )
    mean = with_transform(mean, observations, sites, settings, quiet)
    return choose_model(observations, mean, sites, settings, quiet)[0]
