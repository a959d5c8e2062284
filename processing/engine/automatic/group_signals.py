"""A signal for each group of a series, where the groups differ by more than chance."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ..model import Model, Observations
from ..solvers import Equations, Problem
from ..support import Array, Monitor, serial_blas

# The logarithms of the factors on a group's signal that are weighed.
_STEPS = np.linspace(-7, 7, 141)
# The standard deviations of those logarithms among the groups that are tried.
_WIDTHS = (0.2, 0.4, 0.8, 1.6, 3.2)
# The deviance by which signals of their own must beat a common one. Chance seldom gains so much.
_WORTH_OWN_SIGNALS = 12.0
# So many sites in a row fix a group's signal to a few percent.
_MOST_SITES = 300
# The first fit is ruled by the liveliest group, so the factors are found again under the second.
_ROUNDS = 2
# Keeps a series without noise solvable, as a share of the signal's variance.
_NOISE_FLOOR = 1e-10


def with_signal_factors(observations: Observations, factors: Array) -> Observations:
    """Return the observations, each with a factor on the model's signal."""
    domain = replace(observations.domain, columns=observations.domain.columns.adding("signal"))
    places = observations.places.with_columns(factors[:, None])
    return replace(observations, domain=domain, places=places)


def signal_factors(
    observations: Observations,
    groups: list[Array],
    fit: Callable[[Observations], Model],
    monitor: Monitor,
) -> Array | None:
    """Return the factor on each group's signal, with a geometric mean of one; None if they are alike.

    The factors are lognormal among the groups, with the most likely centre and width (empirical
    Bayes). So a short series stays near the others, and a long one speaks for itself.
    """
    factors, of_row = np.ones(len(groups)), np.zeros(len(observations), dtype=int)
    for index, rows in enumerate(groups):
        of_row[rows] = index
    for turn in range(_ROUNDS):
        model = fit(with_signal_factors(observations, factors[of_row]) if turn else observations)
        if model.origin.is_assumed:
            return None
        equations, curves = Equations(model, observations), []
        with serial_blas():
            for rows in groups:
                monitor.check()
                sites = np.unique(equations.sites.of_row[rows])
                curves.append(_log_likelihoods(equations.completed, sites))
        logarithms = _shrunk(np.array(curves))
        if logarithms is None:
            return None
        factors = np.exp(logarithms - logarithms.mean())
        monitor.progress((turn + 1) / _ROUNDS)
    return factors


def _log_likelihoods(problem: Problem, sites: Array) -> Array:
    """Return one group's restricted log likelihood, up to a constant, at each of the steps."""
    sites = sites[np.argsort(problem.operator.points[sites, 0])]
    runs = np.array_split(sites, -(-len(sites) // _MOST_SITES))
    total = np.zeros(len(_STEPS))
    # A long series is judged by runs from its start, middle and end.
    for index in sorted({0, len(runs) // 2, len(runs) - 1}):
        run = problem.take(runs[index]).identifiable()
        weights = np.maximum(run.noise_variance, _NOISE_FLOOR) ** -0.5
        basis, _ = np.linalg.qr(run.design * weights[:, None], mode="complete")
        # These contrasts are free of the trend, and their noise is white.
        contrasts = basis[:, run.design.shape[1] :].T * weights
        covariance = run.operator.covariance(run.kernel, run.operator)
        powers, modes = np.linalg.eigh(contrasts @ covariance @ contrasts.T)
        variances = 1 + np.outer(np.exp(2 * _STEPS), np.maximum(powers, 0))
        squares = np.square(modes.T @ (contrasts @ run.values))
        total -= (np.log(variances) + squares / variances).sum(axis=1) / 2
    return total


def _shrunk(curves: Array) -> Array | None:
    """Return the logarithm of each group's factor, from its log likelihoods; None if one suits all."""
    curves = curves - curves.max(axis=1, keepdims=True)
    likelihoods = np.exp(curves)
    priors = np.exp(-0.5 * np.square([(_STEPS[:, None] - _STEPS) / each for each in _WIDTHS]))
    priors = priors.reshape(-1, len(_STEPS))
    priors /= priors.sum(axis=1, keepdims=True)
    evidence = np.log(likelihoods @ priors.T + 1e-300).sum(axis=0)
    if 2 * (evidence.max() - curves.sum(axis=0).max()) < _WORTH_OWN_SIGNALS:
        return None
    posterior = likelihoods * priors[np.argmax(evidence)] + 1e-300
    return posterior @ _STEPS / posterior.sum(axis=1)
