"""One run of the engine: screen, fit, condition, and check. The toolbox and scripts both start here."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .diagnostics import (
    CrossValidation,
    Groupings,
    Verdict,
    cross_validate,
    judge,
    screen,
    with_rejected,
)
from .fit import choose_variables, fit
from .model import Model, Observations, Specification, draft_model, original_rows
from .posterior import Posterior
from .solvers import Solving, check_cluster
from .support import Array, Monitor

# With more sites the verdict examines a sample, since predicting each would cost more than the map.
_MOST_JUDGED_IN_FULL = 3000


@dataclass(frozen=True)
class Request:
    """All that the user says of a run, apart from its data."""

    given: Specification = field(default_factory=Specification)
    solving: Solving = field(default_factory=Solving)
    reject: float | None = None  # in standard deviations

    def giving(self, **statistics: Any) -> Request:
        return replace(self, given=replace(self.given, **statistics))

    def exact_for(self, purpose: str) -> Request:
        """Return the request with the global solver, which `purpose` needs."""
        return replace(self, solving=replace(self.solving, exact_for=purpose))

    def global_up_to(self, sites: int) -> Request:
        """Return the request in which the automatic solver is the global one for so many sites."""
        return replace(self, solving=replace(self.solving, most_global=sites))


def screened_fit(
    observations: Observations, request: Request, monitor: Monitor
) -> tuple[Model, Observations, Array]:
    """Return the model, the observations that it was fitted to, and the mask that picks them."""
    given, kept = request.given, np.ones(len(observations), dtype=bool)
    if request.reject is None:
        return fit(observations, given, monitor), observations, kept
    kept = screen(observations, given, request.solving, request.reject, monitor.stage(0, 0.45))
    observations = observations.take(kept)
    model = fit(observations, given, monitor.stage(0.45, 1))
    untried = tuple(name for name in model.in_force.origin.untried if name != "REJECT")
    origin = replace(model.origin, untried=untried)
    refined = model.refined and replace(model.refined, origin=origin)
    return replace(model, origin=origin, refined=refined), observations, kept


@dataclass
class Analysis:
    observations: Observations  # with copies, and those that were rejected
    kept: Array
    posterior: Posterior
    reject: float | None
    originals: Array  # the row that each one copies, or its own
    _validation: CrossValidation | None = field(default=None, init=False)

    @classmethod
    def of(cls, observations: Observations, request: Request, monitor: Monitor) -> Analysis:
        solving, start = request.solving, 0.2 * bool(observations.domain.variables.alternatives())
        # Refusals come before the long work.
        errors = draft_model(observations, request.given, monitor.quiet()).model.errors
        sites = observations.sites(errors.is_shared).places.operator
        solving.uses_patches(
            sites, observations.domain.geometry.groups(sites.points), errors.is_shared
        )
        if solving.scheduler:
            check_cluster(solving.scheduler, monitor)
        observations = choose_variables(observations, request.given, monitor.stage(0, start))
        originals = original_rows(observations, monitor)
        kept = originals == np.arange(len(originals))
        distinct = observations if kept.all() else observations.take(kept)
        model, used, kept[kept.copy()] = screened_fit(distinct, request, monitor.stage(start, 0.85))
        posterior = Posterior(model, used, solving, monitor.stage(0.85, 1))
        return cls(observations, kept, posterior, request.reject, originals)

    @property
    def model(self) -> Model:
        """The model as it is saved. That in force is the posterior's."""
        return self.posterior.whole

    @property
    def is_copy(self) -> Array:
        return self.originals != np.arange(len(self.originals))

    @property
    def rejected(self) -> Array:
        return ~self.kept & ~self.is_copy

    def with_values(self, values: Array) -> Analysis:
        """Return the analysis of new values, with the same model, the same rows kept and no new factors."""
        observations = replace(self.observations, values=values)
        if (values == values[self.originals]).all():
            posterior = self.posterior.with_values(values[self.kept])
            return replace(self, observations=observations, posterior=posterior)
        # Rows that were copies now differ, so they all count.
        kept, own = self.kept[self.originals], np.arange(len(values))
        posterior = Posterior(
            self.model, observations.take(kept), self.posterior.solving, Monitor()
        )
        return Analysis(observations, kept, posterior, self.reject, own)

    def validation(self, monitor: Monitor) -> CrossValidation:
        """Return the cross-validation of the observations that were kept."""
        if self._validation is None:
            self._validation = cross_validate(self.posterior, self.reject, monitor)
        return self._validation

    def full_validation(self, monitor: Monitor) -> CrossValidation:
        """Return it with the rejected ones too, as the rest predict them, and with the copies."""
        found, own = self.validation(monitor), ~self.is_copy
        if self.rejected.any():
            found = with_rejected(
                found, self.posterior, self.observations.take(own), self.kept[own]
            )
        return found.take((np.cumsum(own) - 1)[self.originals])

    def verdict(self, monitor: Monitor, groupings: Groupings = dict) -> Verdict:
        """Judge the statistics. The evidence depends on the data alone, not on what was asked before."""
        is_named = self.observations.folds is not None and self.observations.fold_name
        in_full = is_named or len(self.posterior.problem) <= _MOST_JUDGED_IN_FULL
        validation = self.validation(monitor) if in_full else None
        return judge(self.posterior, self.reject, monitor, validation, groupings)
