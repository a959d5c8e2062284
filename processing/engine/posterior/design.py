"""Where to observe next: one site at a time, each the one that most lowers the mean error variance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model import Observations
from ..space import Places
from ..support import Array, InterpolationError, Monitor, product
from .error_covariance import ErrorCovariance
from .posterior import Posterior

MOST_NEW_SITES = 1000
# A candidate whose variance, noise included, is under this has nothing left to tell.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Plan:
    """New sites, best first."""

    chosen: Array  # their indexes among the candidates
    errors: Array  # the root mean square over the area, in the field's unit: now, then after each


def choose_sites(
    posterior: Posterior,
    area: Places,
    weights: Array,
    offered: Places,
    most: int,
    target: float | None,
    monitor: Monitor,
) -> Plan:
    """Add up to `most` sites, or until the error is `target`. It needs the global solver.

    `weights` are the shares of the area that its points stand for.
    """
    model = posterior.model
    if model.errors.length:
        raise InterpolationError(
            "New sites are taken to have errors of their own, so leave NOISE_LENGTH empty."
        )
    noise, enough = (model.errors.typical[0] / model.signal) ** 2, (target or 0) / model.signal
    over_area = ErrorCovariance.at(posterior, area, monitor.stage(0, 0.2))
    candidates = ErrorCovariance.at(posterior, offered, monitor.stage(0.2, 0.4))
    roots = np.sqrt(weights / weights.sum())
    cross = over_area.between(candidates, monitor.stage(0.4, 0.75))
    cross *= roots[:, None]
    benefits, variances = np.einsum("ij,ij->j", cross, cross), candidates.variance()
    remaining, most = float(over_area.variance() @ roots**2), min(most, len(variances))
    # Each new site takes a term of rank one off the covariances. The terms are kept, not applied.
    on_area, on_candidates = np.zeros((most, len(roots))), np.zeros((most, len(variances)))
    chosen: list[int] = []
    errors = [np.sqrt(remaining)]
    while len(chosen) < most and errors[-1] > enough:
        monitor.progress(0.75 + 0.25 * len(chosen) / most)
        totals = variances + noise
        gains = np.where(totals > _NEGLIGIBLE, benefits / np.maximum(totals, _NEGLIGIBLE), 0)
        gains[chosen] = -np.inf
        best, done = int(np.argmax(gains)), slice(0, len(chosen))
        scale = 1 / np.sqrt(totals[best]) if totals[best] > _NEGLIGIBLE else 0.0
        earlier = on_candidates[None, done, best]
        own = candidates.take(slice(best, best + 1)).between(candidates, monitor.quiet())
        along = scale * (own - product(earlier, on_candidates[done]))[0]
        over = scale * (cross[None, :, best] - product(earlier, on_area[done]))
        overlap = product(over, cross) - product(
            product(over, on_area[done].T), on_candidates[done]
        )
        gain = float(np.square(over).sum())
        benefits += along * (along * gain - 2 * overlap[0])
        variances, remaining = variances - along**2, max(remaining - gain, 0.0)
        on_area[len(chosen)], on_candidates[len(chosen)] = over[0], along
        chosen.append(best)
        errors.append(np.sqrt(remaining))
    return Plan(np.array(chosen, dtype=int), model.signal * np.array(errors))


def with_sites(posterior: Posterior, new: Places, monitor: Monitor) -> Posterior:
    """Return a posterior whose error is that once the new sites are observed. Its values are void."""
    noise = np.full(len(new), posterior.model.errors.typical[0])
    more = Observations(posterior.domain, new, np.zeros(len(new)), whole_noise=noise)
    everything = posterior.observations.then(more)
    return Posterior(posterior.model, everything, posterior.solving, monitor.quiet())
