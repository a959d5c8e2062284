"""Values along one axis: a time series or a profile, alone or in groups that share their statistics."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .analysis import Analysis, Request
from .model import DEGREES, Observations, draft_model
from .posterior import Estimate, Posterior
from .space import Line, Operator, Places
from .support import Array, InterpolationError, Monitor, counted
from .variables import Domain

# At this distance, groups do not correlate under any length that a fit may reach.
_LENGTHS_APART = 1000


def along(positions: Array, offsets: Array | float = 0.0) -> Places:
    return Places(Operator(np.column_stack([positions, offsets + np.zeros(len(positions))])))


def sampling_interval(groups: list[Array]) -> float | None:
    """Return the median step between the positions within each group."""
    steps = np.concatenate([np.diff(np.unique(each)) for each in groups])
    return float(np.median(steps)) if len(steps) else None


def alias_period(period: float, interval: float) -> float:
    """Return the period at which a cycle shows when it is sampled so; infinite if as a constant."""
    cycles = abs(interval / period - round(interval / period))
    return interval / cycles if cycles > 1e-9 else np.inf


@dataclass(frozen=True)
class Curve:
    name: str
    observed_positions: Array
    observed: Array
    positions: Array
    estimate: Estimate


class Series:
    """`analysis` holds all groups, far apart and each with its own trend, for the fit and the checks."""

    def __init__(
        self,
        observations: Observations,
        groups: dict[str, Array],
        request: Request,
        monitor: Monitor,
    ) -> None:
        self.observations, self.groups = observations, groups
        self.positions = positions = observations.positions()[:, 0]
        trend = draft_model(observations, request.given, monitor.quiet()).model.mean.trend
        longest, offsets = request.given.likely_length or 0.0, np.zeros(len(observations))
        for index, (name, rows) in enumerate(sorted(groups.items())):
            count = len(np.unique(positions[rows]))
            if len(groups) > 1 and count <= DEGREES[trend]:
                raise InterpolationError(
                    f'The group "{name}" has {counted(count, "position")}, too few for a {trend} '
                    "trend. Choose a simpler TREND."
                )
            longest, offsets[rows] = max(longest, float(np.ptp(positions[rows]))), index
        apart = (_LENGTHS_APART * longest or 1.0) if len(groups) > 1 else 0.0
        domain = Domain(Line(observations.domain.geometry.unit, apart))
        pooled = replace(observations, domain=domain, places=along(positions, apart * offsets))
        self.analysis = Analysis.of(pooled, request, monitor)

    def curve(self, name: str, positions: Array, monitor: Monitor) -> Curve:
        rows, kept, posterior = self.groups[name], self.analysis.kept, self.analysis.posterior
        rows = rows[kept[rows]] if kept[rows].any() else rows
        if len(self.groups) > 1:
            own, monitor = self.observations.take(rows), monitor.quiet()
            posterior = Posterior(posterior.model, own, posterior.solving, monitor)
        estimate = posterior.estimate(along(positions), monitor)
        return Curve(
            name, self.positions[rows], self.observations.values[rows], positions, estimate
        )
