"""Where to observe next: one site at a time, each the one that most lowers the mean error variance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support import lapack
from ..support.arrays import Array
from ..support.monitor import Monitor
from .error_covariance import Errors


@dataclass(frozen=True)
class Plan:
    chosen: Array  # candidates, best first
    errors: (
        Array  # root mean square over the area in units of the signal: at first, then after each
    )


def choose_sites(
    area: Errors,
    weights: Array,
    candidates: Errors,
    noise_variance: float,
    most: int,
    enough: float,
    monitor: Monitor,
) -> Plan:
    """`weights` are the shares of the area that its points stand for."""
    roots = np.sqrt(weights / weights.sum())
    cross = area.covariance(candidates, monitor.stage(0, 0.6))
    cross *= roots[:, None]
    benefits, variances = np.einsum("ij,ij->j", cross, cross), candidates.variance()
    remaining = float(area.variance() @ roots**2)
    most = min(most, len(variances))
    # Each new site takes a term of rank one off the covariances. The terms are kept, not applied.
    on_area, on_candidates = np.zeros((most, len(roots))), np.zeros((most, len(variances)))
    chosen: list[int] = []
    errors = [np.sqrt(remaining)]
    while len(chosen) < most and errors[-1] > enough:
        monitor.progress(0.6 + 0.4 * len(chosen) / most)
        totals = variances + noise_variance
        gains = np.where(totals > 1e-9, benefits / np.maximum(totals, 1e-9), 0)
        gains[chosen] = -np.inf
        best, done = int(np.argmax(gains)), slice(0, len(chosen))
        scale = 1 / np.sqrt(totals[best]) if totals[best] > 1e-9 else 0.0
        earlier = on_candidates[None, done, best]
        own = candidates.take(slice(best, best + 1)).covariance(candidates, monitor.quiet())
        along = scale * (own - lapack.product(earlier, on_candidates[done]))[0]
        over = scale * (cross[None, :, best] - lapack.product(earlier, on_area[done]))
        overlap = lapack.product(over, cross) - lapack.product(
            lapack.product(over, on_area[done].T), on_candidates[done]
        )
        gain = float(np.square(over).sum())
        benefits += along * (along * gain - 2 * overlap[0])
        variances, remaining = variances - along**2, max(remaining - gain, 0.0)
        on_area[len(chosen)], on_candidates[len(chosen)] = over[0], along
        chosen.append(best)
        errors.append(np.sqrt(remaining))
    return Plan(np.array(chosen, dtype=int), np.array(errors))
