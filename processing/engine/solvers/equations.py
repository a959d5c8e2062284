"""A model and its observations, as the linear problem that a solver takes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..model import Model, Observations, Trend
from ..space import Operator, Places
from ..support import Array, Monitor, counted
from .problem import Problem


class Equations:
    """Each observation's `innovations` and `noise` variance are in `units` of its own signal."""

    def __init__(self, model: Model, observations: Observations) -> None:
        self.model, self.observations, domain = model, observations, observations.domain
        self.kernel = domain.kernel(model.components)
        self.trend = Trend(model.mean.trend, observations)
        self.sites = sites = observations.sites(model.errors.is_shared)
        self.units = model.signal * self.gains(observations.places.operator)
        self.innovations = model.innovations(observations) / self.units
        self.noise = model.errors.variances(observations, model.transform) / self.units**2
        self.problem = Problem(
            self.kernel,
            sites.places.operator,
            *sites.merge(self.innovations, self.noise),
            self.design(sites.places),
            model.errors.shared(observations, sites),
            domain.geometry.groups(sites.places.operator.points),
        )

    def gains(self, operator: Operator) -> Any:
        """Return the unit of each row over the signal. A row's points all measure the same quantity."""
        firsts = slice(None) if operator.sums is None else operator.sums[1][:-1]
        return self.kernel.gains(operator.points[firsts])

    def design(self, places: Places) -> Array:
        """Return the trend's basis at the places, in units of each one's signal."""
        return (self.trend.design(places).T / self.gains(places.operator)).T

    def field_values(self, anomalies: Array, errors: Array) -> Array:
        """Return the field at each observation, from its anomaly and that anomaly's error."""
        observed, values = self.observations, np.empty(len(anomalies))
        latent = self.model.first_guess(observed.places, observed.domain) + self.units * anomalies
        for index in np.unique(observed.classes):
            own, back = observed.classes == index, self.model.back_transform(index)
            values[own] = back.mean(latent[own], (self.units * errors)[own])
        return values

    def describe_merging(self, monitor: Monitor) -> None:
        if len(self.sites) == len(self.observations):
            return
        monitor.info(
            f"{counted(len(self.observations), 'observation')} lie at "
            f"{counted(len(self.sites), 'site')}; those at one site were merged exactly."
        )
        departures = np.abs(self.innovations - self.problem.values[self.sites.of_row])
        if differ := int(((self.noise == 0) & (departures > 1e-9)).sum()):
            monitor.warn(
                f"{counted(differ, 'observation')} with zero noise disagree with another at the "
                "same site, and were averaged. Give a NOISE above zero."
            )
