"""Every observation against its prediction from all the others (Dubrule 1983)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..model import Observations
from ..posterior import Posterior
from ..solvers import site_liveliness
from ..support import Array, Monitor, gaussian_crps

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
    errors: Array  # the root-mean-square residual that the model expects
    scores: Array  # the residual over its expected standard deviation
    suspect: Array
    threshold: float

    ARRAYS = ("observed", "predicted", "errors", "scores", "suspect")

    def take(self, rows: Array) -> CrossValidation:
        return replace(self, **{name: getattr(self, name)[rows] for name in self.ARRAYS})

    @property
    def rmse(self) -> float:
        """The root-mean-square residual, in the field's unit."""
        residuals = (self.observed - self.predicted)[np.isfinite(self.scores)]
        return float(np.sqrt(np.mean(residuals**2))) if len(residuals) else math.nan

    @property
    def crps(self) -> float:
        """The mean continuous ranked probability score, in the field's unit. Less is better."""
        scores = gaussian_crps(self.observed - self.predicted, self.errors)[
            np.isfinite(self.scores)
        ]
        return float(np.mean(scores)) if len(scores) else math.nan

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
    model, observed, latent = posterior.model, posterior.observations, equations.latent(mean)
    scales, limits = np.ones(len(latent)), np.full(len(latent), threshold)
    if rule := model.local_error:
        lively = site_liveliness(equations.completed, posterior.solver, monitor)[site]
        scales = rule.at(latent, lively, equations.units * np.sqrt(variance + noise))
        limits = threshold * rule.tolerance(latent, lively)
    sizes, worst = np.nan_to_num(np.abs(scores)), np.zeros(len(problem))
    np.maximum.at(worst, site[repeated], sizes[repeated])
    # Of rows at one site, the worst goes first. Where two disagree, the other sites decide.
    odd = repeated & (sizes > limits) & (sizes == worst[site])
    is_far = np.abs(alone) > limits if rule else ~repeated | (np.abs(alone) > threshold)
    spreads, noises = (equations.units * np.sqrt(each) for each in (variance, noise))
    predicted, errors = model.predictions(observed.classes, latent, spreads, scales, noises)
    scores = (
        scores / scales
        if observed.sides is None
        else np.where(observed.sides, np.nan, scores / scales)
    )
    return CrossValidation(
        observed.values, predicted, errors, scores, odd | (found.suspect[site] & is_far), threshold
    )


def with_rejected(
    found: CrossValidation, posterior: Posterior, everything: Observations, kept: Array
) -> CrossValidation:
    """Extend it to all observations. Those not kept are suspects, predicted by the posterior."""
    if kept.all():
        return found
    model, rejected = posterior.model, everything.take(~kept)
    estimate = posterior.estimate(rejected.places, Monitor())
    (mean, _, _, scales), error = estimate.latent, estimate.plain_error
    noise = np.sqrt(model.errors.variances(rejected, model.transform))
    spread = np.maximum(scales * np.hypot(error, noise), 1e-8 * model.signal)
    columns = np.empty((3, len(kept)))
    columns[:, kept] = found.predicted, found.errors, found.scores
    columns[:2, ~kept] = model.predictions(rejected.classes, mean, error, scales, noise)
    columns[2, ~kept] = (model.transformed(rejected) - mean) / spread
    suspect = ~kept
    suspect[kept] = found.suspect
    return CrossValidation(
        everything.values, columns[0], columns[1], columns[2], suspect, found.threshold
    )
