"""Values along one axis: a time series or a profile, alone or in groups."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .analysis import Analysis, Request
from .automatic import signal_factors, with_signal_factors
from .fit import fit
from .model import DEGREES, Observations, Specification, draft_model
from .posterior import Estimate, Posterior
from .space import Line, Operator, Places
from .support import Array, InterpolationError, Monitor, counted, number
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
        signals = _group_signals(pooled, groups, request.given, monitor.stage(0, 0.4))
        if signals:
            factors = np.ones(len(observations))
            for name, rows in groups.items():
                factors[rows] = signals.get(name, 1.0)
            pooled = with_signal_factors(pooled, factors)
            self.observations = with_signal_factors(observations, factors)
        self.analysis = Analysis.of(pooled, request, monitor.stage(0.4, 1))
        self._signals = signals
        if signals:
            self.analysis = _recording(self.analysis, signals)

    def curve(self, name: str, positions: Array, monitor: Monitor) -> Curve:
        rows, kept, posterior = self.groups[name], self.analysis.kept, self.analysis.posterior
        rows = rows[kept[rows]] if kept[rows].any() else rows
        if len(self.groups) > 1:
            own, monitor = self.observations.take(rows), monitor.quiet()
            posterior = Posterior(posterior.model, own, posterior.solving, monitor)
        places = along(positions)
        if self._signals:
            places = places.with_columns(np.array([self._signals.get(name, 1.0)]))
        estimate = posterior.estimate(places, monitor)
        return Curve(
            name, self.positions[rows], self.observations.values[rows], positions, estimate
        )


def _group_signals(
    pooled: Observations, groups: dict[str, Array], given: Specification, monitor: Monitor
) -> Mapping[str, float]:
    """Return the factor on each group's signal, or none if they all have the model's own."""
    if given.saved:
        saved = given.saved.model.group_signals
        if unknown := [name for name in groups if saved and name not in saved]:
            monitor.warn(
                f"The MODEL has a signal for each of its groups, but none for "
                f'{counted(len(unknown), "group")} here (first: "{unknown[0]}"). Those take its '
                "typical signal; a new fit may do better."
            )
        return saved
    if len(groups) < 2 or given.signal is not None or given.stationary:
        return {}
    factors = signal_factors(
        pooled,
        list(groups.values()),
        lambda observations: fit(observations, given, monitor.quiet(), thorough=False),
        monitor,
    )
    if factors is None:
        return {}
    signals = dict(zip(groups, map(float, factors)))
    least, most = (pick(signals, key=signals.__getitem__) for pick in (min, max))
    monitor.info(
        f"Each group has a signal of its own: from {number(signals[least], 2)} times the typical "
        f'one in "{least}", to {number(signals[most], 2)} times in "{most}".'
    )
    return signals


def _recording(analysis: Analysis, signals: Mapping[str, float]) -> Analysis:
    """Return the analysis with the groups' signals in its model, where a raster's would be noted."""
    model, textbook = (
        replace(each, group_signals=signals, modifiers=())
        for each in (analysis.saved.model, analysis.saved.textbook)
    )
    analysis.posterior.model = replace(analysis.model, group_signals=signals, modifiers=())
    return replace(analysis, saved=replace(analysis.saved, model=model, textbook=textbook))
