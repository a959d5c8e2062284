"""Every observation against its prediction from all the others (Dubrule 1983)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..model import Observations
from ..posterior import Posterior
from ..support import Array, Monitor

# The standard deviations to each side that hold 95 % of a Gaussian.
INTERVAL = 1.96


def suspect_threshold(count: int) -> float:
    """Return the deviations that chance passes once in twenty data sets of this size; four at least."""
    from scipy.special import ndtri

    return max(4.0, float(-ndtri(0.025 / count)))


@dataclass(frozen=True)
class CrossValidation:
    """Arrays by observation, NaN where the others cannot predict it."""

    observed: Array
    predicted: Array
    scores: Array  # the residual over its expected standard deviation
    suspect: Array
    threshold: float

    def take(self, rows: Array) -> CrossValidation:
        arrays = (a[rows] for a in (self.observed, self.predicted, self.scores, self.suspect))
        observed, predicted, scores, suspect = arrays
        return CrossValidation(observed, predicted, scores, suspect, self.threshold)

    @property
    def rmse(self) -> float:
        """The root-mean-square residual, in the field's unit."""
        residuals = (self.observed - self.predicted)[np.isfinite(self.scores)]
        return float(np.sqrt(np.mean(residuals**2))) if len(residuals) else math.nan

    @property
    def coverage(self) -> float:
        """The share of observations inside their 95 % interval."""
        scores = self.scores[np.isfinite(self.scores)]
        return float(np.mean(np.abs(scores) < INTERVAL)) if len(scores) else math.nan


def cross_validate(posterior: Posterior, reject: float | None, monitor: Monitor) -> CrossValidation:
    """Suspects lie over `reject` deviations from their prediction, or over `suspect_threshold`."""
    threshold = reject or suspect_threshold(len(posterior.observations))
    equations, problem = posterior.equations, posterior.problem
    values, noise, sites = equations.innovations, equations.noise, equations.sites
    found, site = posterior.solver.leave_out(threshold, monitor), sites.of_row
    # The field at each row's site, as the other sites see it.
    mean = (problem.values - found.residual)[site]
    variance = np.maximum(found.spread**2 - problem.noise_variance, 1e-16)[site]
    alone = (values - mean) / np.sqrt(variance + noise)
    repeated = np.bincount(site)[site] > 1
    if repeated.any():
        weights = 1 / np.maximum(noise, 1e-10)
        precision = np.maximum(sites.total(weights)[site] - weights, 0) * repeated
        evidence = (sites.total(weights * values)[site] - weights * values) * repeated
        mean = (mean + variance * evidence) / (1 + variance * precision)
        variance = variance / (1 + variance * precision)
    scores = np.where(
        repeated, (values - mean) / np.sqrt(variance + noise), (found.residual / found.spread)[site]
    )
    sizes, worst = np.nan_to_num(np.abs(scores)), np.zeros(len(problem))
    np.maximum.at(worst, site[repeated], sizes[repeated])
    # Of rows at one site, the worst goes first. Where two disagree, the other sites decide.
    odd = repeated & (sizes > threshold) & (sizes == worst[site])
    suspect = odd | (found.suspect[site] & (~repeated | (np.abs(alone) > threshold)))
    predicted = equations.field_values(mean, np.sqrt(variance))
    return CrossValidation(posterior.observations.values, predicted, scores, suspect, threshold)


def with_rejected(
    found: CrossValidation, posterior: Posterior, everything: Observations, kept: Array
) -> CrossValidation:
    """Extend it to all observations. Those not kept are suspects, predicted by the posterior."""
    if kept.all():
        return found
    model, rejected = posterior.model, everything.take(~kept)
    mean, error, _ = posterior.estimate(rejected.places, Monitor()).latent
    spread = np.sqrt(error**2 + model.errors.variances(rejected, model.transform))
    residuals = model.transform.measured(rejected.values, rejected.own_noise) - mean
    values = [model.back_transform(c).mean(mean, error) for c in range(len(model.errors.common))]
    predicted, scores, suspect = np.empty(len(kept)), np.empty(len(kept)), ~kept
    predicted[kept], scores[kept], suspect[kept] = found.predicted, found.scores, found.suspect
    predicted[~kept] = np.choose(rejected.classes, values)
    scores[~kept] = residuals / np.maximum(spread, 1e-8 * model.signal)
    return CrossValidation(everything.values, predicted, scores, suspect, found.threshold)
