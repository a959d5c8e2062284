"""Every observation against its prediction from all the others."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..posterior.posterior import Analysis
from ..space.places import Observations
from ..support.arrays import Array
from ..support.monitor import Monitor


def suspect_threshold(count: int) -> float:
    """The deviations that chance passes once in twenty data sets of this size; four at least."""
    from scipy.special import ndtri

    return max(4.0, float(-ndtri(0.025 / count)))


@dataclass(frozen=True)
class CrossValidation:
    """By observation. NaN where the others cannot predict it."""

    observed: Array
    predicted: Array
    scores: Array  # the miss over its expected standard deviation
    suspect: Array
    threshold: float

    def take(self, rows: Array) -> CrossValidation:
        columns = self.observed, self.predicted, self.scores, self.suspect
        observed, predicted, scores, suspect = (each[rows] for each in columns)
        return CrossValidation(observed, predicted, scores, suspect, self.threshold)

    @property
    def rmse(self) -> float:
        misses = (self.observed - self.predicted)[np.isfinite(self.scores)]
        return float(np.sqrt(np.mean(misses**2))) if len(misses) else float("nan")

    @property
    def coverage(self) -> float:
        """The share of observations inside their 95 % interval."""
        scores = self.scores[np.isfinite(self.scores)]
        return float(np.mean(np.abs(scores) < 1.96)) if len(scores) else float("nan")


def cross_validate(analysis: Analysis, monitor: Monitor) -> CrossValidation:
    threshold = analysis.settings.reject or suspect_threshold(len(analysis.observations))
    problem, site = analysis.solver.problem, analysis.sites.of_row
    found = analysis.solver.leave_out(threshold, monitor)
    values, noise = analysis.rows
    # The field at each row's site, as the other sites see it.
    mean = (problem.values - found.miss)[site]
    variance = np.maximum(found.spread**2 - problem.noise_variance, 1e-16)[site]
    alone = (values - mean) / np.sqrt(variance + noise)
    repeated = np.bincount(site)[site] > 1
    if repeated.any():
        weights = 1 / np.maximum(noise, 1e-10)
        others = np.maximum(analysis.sites.total(weights)[site] - weights, 0) * repeated
        pull = (analysis.sites.total(weights * values)[site] - weights * values) * repeated
        mean, variance = (
            (mean + variance * pull) / (1 + variance * others),
            variance / (1 + variance * others),
        )
    scores = np.where(
        repeated, (values - mean) / np.sqrt(variance + noise), (found.miss / found.spread)[site]
    )
    sizes = np.nan_to_num(np.abs(scores))
    worst = np.zeros(len(problem))
    np.maximum.at(worst, site[repeated], sizes[repeated])
    # Of rows at one site, the worst goes first. Where two disagree, the other sites decide.
    odd = repeated & (sizes > threshold) & (sizes == worst[site])
    suspect = odd | (found.suspect[site] & (~repeated | (np.abs(alone) > threshold)))
    signal, places = analysis.units, analysis.observations.places
    latent = analysis.mean.first_guess(places) + signal * mean
    predicted = analysis.field_values(latent, signal * np.sqrt(variance))
    return CrossValidation(analysis.observations.values, predicted, scores, suspect, threshold)


def with_rejected(
    found: CrossValidation,
    analysis: Analysis,
    everything: Observations,
    kept: Array,
    monitor: Monitor,
) -> CrossValidation:
    """For all observations, where those not kept are suspects, predicted by the analysis."""
    if kept.all():
        return found
    rejected = everything.take(~kept)
    estimate = analysis.estimate(rejected.places, monitor)
    spread = np.sqrt(
        estimate.latent[1] ** 2 + analysis.mean.noise_variances(rejected, analysis.model.noises)
    )
    misses = analysis.mean.transformed(rejected) - estimate.latent[0]
    predicted, scores, suspect = np.empty(len(kept)), np.empty(len(kept)), ~kept
    predicted[kept], scores[kept], suspect[kept] = found.predicted, found.scores, found.suspect
    backs = map(analysis.model.back_transform, range(len(analysis.model.noises)))
    values = np.array([back.moments(*estimate.latent[:2])[0] for back in backs])
    predicted[~kept], scores[~kept] = (
        values[rejected.classes(), np.arange(len(rejected))],
        misses / np.maximum(spread, 1e-8 * analysis.model.signal),
    )
    return CrossValidation(everything.values, predicted, scores, suspect, found.threshold)
