"""Values along one axis: a time series or a profile, alone or in groups that share their statistics."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .analysis import Analysis
from .arrays import Array
from .errors import InterpolationError
from .estimate import Estimate
from .geometry import Plane
from .mean import OF_GROUPS
from .monitor import Monitor
from .operators import Operator
from .places import Observations, Places
from .settings import Settings
from .transform import POWERS, Transform
from .trend import DEGREES
from .validation.rejection import analyse
from .wording import counted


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
    """`pooled` holds all groups, far apart and less their own trends, for the fit and the checks."""

    def __init__(
        self,
        observations: Observations,
        groups: dict[str, Array],
        unit: str,
        settings: Settings,
        monitor: Monitor,
    ) -> None:
        self.observations, self.groups, self.settings = observations, groups, settings
        self.positions, self.geometry = (
            observations.places.operator.points[:, 0],
            Plane(unit, is_line=True),
        )
        if len(groups) == 1:
            self.pooled, self.kept = analyse(observations, self.geometry, settings, monitor)
            self.model = self.pooled.model
            return
        saved = settings.model
        guess = settings.background_value
        guess = (
            saved.background
            if guess is None and saved and not isinstance(saved.background, str)
            else guess
        )
        trend = settings.trend or (
            saved.trend if saved else "constant" if guess is None else "none"
        )
        longest = max(float(np.ptp(self.positions[rows])) for rows in groups.values())
        apart = 100 * max(longest, settings.length or (saved.length if saved else 0)) or 1.0
        offsets = np.zeros(len(observations))
        for number, rows in enumerate(groups.values()):
            offsets[rows] = number * apart
        places, fixed = (
            along(self.positions, offsets),
            replace(settings, trend="none", longest=longest),
        )
        if trend != "none":
            places, fixed = (
                replace(places, background=self._trends(trend)),
                replace(fixed, background_value=None),
            )
        pooled = replace(observations, places=places, background_name=f"{OF_GROUPS} {trend} trend")
        self.pooled, self.kept = analyse(pooled, self.geometry, fixed, monitor)
        self.model = replace(self.pooled.model, trend=trend, background=guess)

    def _trends(self, trend: str) -> Array:
        settings, values = self.settings, self.observations.values
        if settings.transform == "box-cox" and settings.model is None:
            raise InterpolationError(
                "A Box-Cox TRANSFORM cannot be fitted with GROUP_FIELD. Choose the logarithm or "
                "the square root."
            )
        transform = Transform(
            settings.model.power if settings.model else POWERS.get(settings.transform or "")
        )
        # A value that the transform cannot take is named later, with the others.
        latent, fitted = np.nan_to_num(transform.forward(values)), np.zeros(len(values))
        for name, rows in self.groups.items():
            positions = self.positions[rows] - self.positions[rows].mean()
            if len(np.unique(positions)) <= DEGREES[trend]:
                raise InterpolationError(
                    f'The group "{name}" has {counted(len(np.unique(positions)), "position")}, too few for a '
                    f"{trend} trend. Choose a simpler TREND."
                )
            basis = np.linalg.qr(
                np.vander(positions / (np.ptp(positions) or 1.0), DEGREES[trend] + 1)
            )[0]
            fitted[rows] = basis @ (basis.T @ latent[rows])
        return transform.backward(fitted)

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
