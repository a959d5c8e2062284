"""Choosing the covariance that the observations support best."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import wording
from ..arrays import Array
from ..errors import InterpolationError
from ..families import FAMILIES
from ..monitor import Monitor
from ..parallel import serial_blas
from ..settings import Settings
from ..solvers.conditionals import conditionals, exact
from .candidates import Candidate, Guess, scale_is_free
from .defaults import default_statistics
from .likelihood import Likelihood, Score, Statistics
from .sample import Sample
from .scoring import minimise

_LEAST_FREEDOM = 8
# Up to this many sites, the winner is refined on the exact likelihood.
_EXACT_LIMIT = 1000


@dataclass(frozen=True)
class Fitted:
    candidate: Candidate
    guess: Guess
    score: Score

    @property
    def statistics(self) -> Statistics:
        """In the field's unit."""
        return self.candidate.statistics(self.guess).times(
            self.score.scale * self.candidate.sample.unit
        )


def fit(sample: Sample, settings: Settings, monitor: Monitor) -> Statistics:
    """The statistics, in the field's unit, with those in `settings` held fixed."""
    if sample.freedom < _LEAST_FREEDOM or sample.unit == 0 or sample.span == 0:
        return default_statistics(sample, settings, monitor)
    free_scale = scale_is_free(sample, settings)
    blocks = conditionals(sample.operator.centres(), 8, monitor)
    likelihood = Likelihood(sample, blocks, free_scale, monitor)
    families = [settings.family] if settings.family else list(FAMILIES)
    with serial_blas():
        tried = []
        for family in families:
            candidate = Candidate(sample, settings, (family,), (settings.anisotropic,))
            tried.append(_optimise(candidate, candidate.first_guesses(), likelihood, 0.05))
            monitor.progress(len(tried) / (len(families) + 1))
        best = min(tried, key=lambda each: each.score.deviance)
        if len(sample) <= _EXACT_LIMIT:
            likelihood = Likelihood(sample, exact(len(sample)), free_scale, monitor)
        best = _optimise(best.candidate, [best.guess], likelihood, 1e-3)
    if not np.isfinite(best.score.deviance):
        raise InterpolationError(
            "No covariance fits these observations. Give a NOISE above zero, or leave it empty."
        )
    _warn_of_limits(best, monitor)
    return best.statistics


def _optimise(
    candidate: Candidate, guesses: Sequence[Guess], likelihood: Likelihood, enough: float
) -> Fitted:
    def scores(vectors: Sequence[Array]) -> list[Score]:
        return likelihood([candidate.statistics(candidate.decode(each)) for each in vectors])

    starts = [candidate.encode(guess) for guess in guesses]
    vector, score = minimise(scores, starts, candidate.bounds(), enough)
    return Fitted(candidate, candidate.decode(vector), score)


def _warn_of_limits(best: Fitted, monitor: Monitor) -> None:
    if "length" not in best.guess:
        return
    shortest, longest = best.candidate.limits["length"]
    length = wording.distance(best.guess["length"], best.candidate.sample.geometry.in_metres)
    if best.guess["length"] > 0.99 * longest:
        monitor.warn(
            f"The fitted length, {length}, is at its upper bound, set by the extent of the data: "
            "the field varies on larger scales than they cover. The map holds among the "
            "observations, but the error far from them may be too small. A TREND or COVARIATES "
            "may describe the large scale better."
        )
    elif best.guess["length"] < 1.01 * shortest:
        monitor.warn(
            f"The fitted length, {length}, is at its lower bound, under the spacing of the sites: "
            "neighbours say nothing of each other, so the map is flat between them."
        )
