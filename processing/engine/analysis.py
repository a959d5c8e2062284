"""From observations and settings to estimates anywhere."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from . import wording
from .arrays import Array
from .covariance import SpatialKernel
from .errors import InterpolationError
from .geometry import Geometry
from .monitor import Monitor
from .parallel import ordered_map
from .places import Observations, Places
from .settings import Settings
from .sites import Sites
from .solvers.problem import Problem, Projection, Window, finish
from .solvers.whole import GlobalSolver
from .specification import choose_mean, choose_model, describe_mean, noise_variances

_TARGETS_A_TASK = 20_000


@dataclass(frozen=True)
class Estimate:
    """Arrays of one shape, NaN where a place lacks coordinates, a first guess or a covariate."""

    value: Array
    error: Array  # the standard deviation of the true field about `value`
    increment: Array  # `value` less the first guess or, without one, less the trend


class Analysis:
    def __init__(
        self, observations: Observations, geometry: Geometry, settings: Settings, monitor: Monitor
    ) -> None:
        if len(observations) == 0:
            raise InterpolationError("There are no observations to map.")
        self.observations, self.geometry = observations, geometry
        places = observations.places
        self.mean = choose_mean(observations, geometry, settings, monitor)
        self.sites = Sites.find(places.operator, self.mean.trend.design(places))
        self.model = choose_model(
            observations, self.mean, self.sites, settings, monitor.stage(0, 0.8)
        )
        monitor.info(
            f"Statistics: {self.model.describe()}. Signal and noise are in the field's unit."
        )
        self.solver = GlobalSolver(self._problem(monitor), monitor.stage(0.8, 1))
        if self.solver.factor.noise_floor:
            added = wording.number(self.model.signal * self.solver.factor.noise_floor**0.5, 2)
            monitor.info(
                f"Sites this close cannot all be met exactly, so the noise was raised to {added}."
            )
        estimated = self.mean.trend.describe(self.solver.trend, self.model.signal)
        monitor.info(f"Mean: {describe_mean(self.mean, estimated)}.")

    def _problem(self, monitor: Monitor) -> Problem:
        observations, sites, signal = self.observations, self.sites, self.model.signal
        rows = observations.values - self.mean.first_guess(observations.places)
        row_variances = noise_variances(observations, self.model.noise)
        values, variances = sites.merge(rows, row_variances)
        if len(sites) < len(observations):
            monitor.info(
                f"{wording.counted(len(observations), 'observation')} lie at "
                f"{wording.counted(len(sites), 'site')}; those at one site were merged exactly."
            )
            differ = (row_variances == 0) & (np.abs(rows - values[sites.of_row]) > 1e-9 * signal)
            if differ.any():
                monitor.warn(
                    f"{wording.counted(int(differ.sum()), 'observation')} with zero noise disagree "
                    "with another at the same site, and were averaged. Give a NOISE above zero, "
                    "or leave it empty."
                )
        kernel = SpatialKernel(self.model.components, self.geometry)
        return Problem(kernel, sites.operator, values / signal, variances / signal**2, sites.design)

    def estimate(self, places: Places, monitor: Monitor) -> Estimate:
        known = places.known()
        rows = np.flatnonzero(known)
        table = np.zeros((2 + len(self.solver.trend.coefficients), len(places)))
        tasks = np.array_split(rows, max(1, -(-len(rows) // _TARGETS_A_TASK)))
        quiet = monitor.quiet()
        results = ordered_map(
            lambda task: self.solver.project(places.operator.take(task), quiet), tasks
        )
        with closing(results):
            for number, (task, projection) in enumerate(zip(tasks, results), 1):
                table[:, task] = projection.table
                monitor.progress(number / len(tasks))
        return self._finish(places, table, known)

    def estimate_windows(
        self, windows: Iterable[tuple[Places, Array]], monitor: Monitor
    ) -> Generator[Estimate, None, None]:
        """For each block of cells, with the 2-D mask of those wanted, an estimate of that shape."""
        quiet = monitor.quiet()

        def solve(window: tuple[Places, Array]) -> tuple[Estimate, Projection]:
            places, wanted = window
            wanted = wanted & places.known().reshape(wanted.shape)
            projection = self.solver.project_window(Window(places.operator, wanted), quiet)
            return self._finish(places, projection.table, wanted), projection

        deviations = []
        with closing(ordered_map(solve, windows)) as results:
            for estimate, projection in results:
                if np.isfinite(estimate.value).any():
                    deviations.append(projection.deviation)
                yield estimate
        checked = [each for each in deviations if each is not None]
        if checked:
            monitor.info(
                f"Solver: global, on the fast path in {len(checked)} of {len(deviations)} blocks. "
                f"Probed cells lay within {max(checked):.0e} signal deviations of the direct formula."
            )
        else:
            monitor.info("Solver: global, by the direct formula.")

    def _finish(self, places: Places, table: Array, wanted: Array) -> Estimate:
        trend, signal = self.solver.trend, self.model.signal
        with np.errstate(invalid="ignore"):
            design = self.mean.trend.design(places)
            prior = places.operator.variance(self.solver.problem.kernel)
            anomaly, error = finish(table, trend, design, prior)
            value = self.mean.first_guess(places) + signal * anomaly
        increment = signal * (table[1] if self.mean.background is None else anomaly)
        shaped = (each.reshape(wanted.shape) for each in (value, signal * error, increment))
        return Estimate(*(np.where(wanted, each, np.nan) for each in shaped))
