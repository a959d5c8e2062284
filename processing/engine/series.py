"""Values along one axis: a time series or a profile, alone or in groups that share their statistics."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .diagnostics.rejection import analyse
from .model.first_guess import choose_mean
from .model.mean import DEGREES
from .model.specification import Settings
from .posterior.estimate import Estimate
from .posterior.posterior import Analysis
from .space.geometry import Plane
from .space.operators import Operator
from .space.places import Observations, Places
from .support.arrays import Array
from .support.errors import InterpolationError
from .support.monitor import Monitor
from .support.wording import counted

# At this distance, groups do not correlate under any length that a fit may reach.
_LENGTHS_APART = 1000


def along(positions: Array, offsets: Array | float = 0.0) -> Places:
    return Places(Operator(np.column_stack([positions, offsets + np.zeros(len(positions))])))


def sampling_interval(groups: list[Array]) -> float | None:
    """The median, over each group's positions."""
    steps = np.concatenate([np.diff(np.unique(each)) for each in groups])
    return float(np.median(steps)) if len(steps) else None


def alias_period(period: float, interval: float) -> float:
    """The period at which a cycle shows when it is sampled so; infinite if it shows as a constant."""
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
    """`pooled` holds all groups, far apart and each with its own trend, for the fit and the checks."""

    def __init__(
        self,
        observations: Observations,
        groups: dict[str, Array],
        unit: str,
        settings: Settings,
        monitor: Monitor,
    ) -> None:
        self.observations, self.groups, self.settings = observations, groups, settings
        self.positions = observations.places.operator.points[:, 0]
        self.geometry, apart = Plane(unit, is_line=True), 0.0
        if len(groups) > 1:
            longest = max(float(np.ptp(self.positions[rows])) for rows in groups.values())
            given = settings.length or (settings.model.length if settings.model else 0)
            apart = _LENGTHS_APART * max(longest, given) or 1.0
        offsets = np.zeros(len(observations))
        for number, name in enumerate(sorted(groups)):
            offsets[groups[name]] = number * apart
        pooled = replace(observations, places=along(self.positions, offsets))
        geometry = replace(self.geometry, apart=apart)
        self._require_positions(choose_mean(pooled, geometry, settings, monitor.quiet()).trend.kind)
        self.pooled, self.kept = analyse(pooled, geometry, settings, monitor)
        self.model = self.pooled.model

    def _require_positions(self, trend: str) -> None:
        for name, rows in self.groups.items():
            count = len(np.unique(self.positions[rows]))
            if count <= DEGREES[trend]:
                raise InterpolationError(
                    f'The group "{name}" has {counted(count, "position")}, too few for a '
                    f"{trend} trend. Choose a simpler TREND."
                )

    def curve(self, name: str, positions: Array, monitor: Monitor) -> Curve:
        rows, analysis = self.groups[name], self.pooled
        rows = rows[self.kept[rows]] if self.kept[rows].any() else rows
        if len(self.groups) > 1:
            settings = Settings(
                model=self.model, solver=self.settings.solver, scheduler=self.settings.scheduler
            )
            analysis = Analysis(
                self.observations.take(rows), self.geometry, settings, monitor.quiet()
            )
        estimate = analysis.estimate(
            along(positions), monitor if len(self.groups) == 1 else monitor.quiet()
        )
        return Curve(
            name, self.positions[rows], self.observations.values[rows], positions, estimate
        )
