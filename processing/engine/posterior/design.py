"""Where to observe next: one site at a time, each the one that most lowers the mean error variance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model import Observations
from ..space import Places
from ..support import Array, InterpolationError, Monitor, counted, product
from .compound import Compound
from .error_covariance import ErrorCovariance, PatchErrorCovariance
from .estimate import Estimate
from .posterior import Posterior

MOST_NEW_SITES = 1000
MOST_GLOBAL_IN_DESIGN = 5000  # sites, where the solver is automatic
# Patches give covariances to about a percent. Once new sites have left a candidate under this share
# of its variance, that is too coarse, and they are solved again with those sites.
_WORN = 0.2
# A candidate whose variance, noise included, is under this has nothing left to tell; with patches,
# nothing that they resolve.
_NEGLIGIBLE = {False: 1e-9, True: 1e-5}
# After really sampling known fields, about nine surveys in ten had an error under so many times the
# promise. The promise itself is near the middle of the outcomes, so it is not raised.
_MARGIN, _SKEWED_MARGIN = 1.5, 2.5
# From so many sites, a field that is not skewed keeps close to the promise.
_LARGE_PILOT = 60


@dataclass(frozen=True)
class Plan:
    """New sites, best first."""

    chosen: Array  # their indexes among the candidates
    errors: Array  # the root mean square over the area, in the field's unit: now, then after each


def doubt_of_promise(posterior: Posterior) -> str:
    """Return a caution if the plan's errors rest on statistics from a small or skewed pilot."""
    model, count = posterior.model, len(posterior.problem)
    is_skewed = model.power is not None
    if not {"length", "signal", "noise"} & {*model.origin.fitted}:
        return ""
    if count >= _LARGE_PILOT and not is_skewed:
        return ""
    sites = counted(count, "site")
    if is_skewed:
        cause = f"{sites} of a skewed field, whose highest values they may have missed"
        margin = f"{_SKEWED_MARGIN} times the promised one"
    else:
        cause = f"only {sites}"
        margin = f"{_MARGIN} times the promised one, or {_SKEWED_MARGIN} if the field proves skewed"
    return (
        f"The design rests on statistics from {cause}. Allow for a real error of up to {margin}. "
        "Measure at some of the new sites, and design again."
    )


def choose_sites(
    posterior: Posterior,
    area: Places,
    weights: Array,
    offered: Places,
    most: int,
    target: float | None,
    monitor: Monitor,
) -> Plan:
    """Return the `offered` places that, added one by one, most lower the mean error variance.

    There are up to `most`, or fewer once the root-mean-square error is `target`, in the field's
    unit. `weights` are the shares of the area that its points stand for.
    """
    model = posterior.model
    if model.errors.length:
        raise InterpolationError(
            "New sites are taken to have errors of their own, so leave NOISE_LENGTH empty."
        )
    if doubt := doubt_of_promise(posterior):
        monitor.warn(doubt)
    most, enough = min(most, len(offered)), (target or 0) / model.signal
    roots, left = np.sqrt(weights / weights.sum()), np.arange(len(offered))
    if not model.is_plain or model.depth_factor:
        # A new site lowers the map's error by the same share as the plain one.
        now = posterior.estimate(area, monitor.quiet())
        roots = roots * now.error / np.maximum(now.plain_error, 1e-300)
    chosen, start, current = left[:0], 0.0, posterior
    errors: Array = np.zeros(1)
    while True:
        share = (1 - start) * (0.6 if posterior.uses_patches else 1)
        turn = _choose_in_turn(
            current, area, roots, offered.take(left), most - len(chosen), enough,
            monitor.stage(start, start + share),
        )  # fmt: skip
        chosen, errors = np.append(chosen, left[turn.chosen]), np.append(errors[:-1], turn.errors)
        is_sure = not posterior.uses_patches or turn.errors[-1] ** 2 >= _WORN * turn.errors[0] ** 2
        if is_sure and (len(chosen) == most or errors[-1] <= enough):
            return Plan(chosen, model.signal * errors)
        left, start = np.delete(left, turn.chosen), start + share
        current = with_sites(posterior, offered.take(chosen), monitor)


def _choose_in_turn(
    posterior: Posterior,
    area: Places,
    roots: Array,
    offered: Places,
    most: int,
    enough: float,
    monitor: Monitor,
) -> Plan:
    """Return as much of the plan as one solution supports, in units of the signal."""
    noise = (posterior.model.errors.typical[0] / posterior.model.signal) ** 2
    errors_at: Any = PatchErrorCovariance if posterior.uses_patches else ErrorCovariance.at
    over_area = errors_at(posterior, area, monitor.stage(0, 0.2))
    candidates = errors_at(posterior, offered, monitor.stage(0.2, 0.4))
    cross = over_area.between(candidates, monitor.stage(0.4, 0.75))
    variances, least = candidates.variance(), _NEGLIGIBLE[posterior.uses_patches]
    if posterior.uses_patches:
        # Approximate covariances must not imply a correlation above one.
        spreads = np.sqrt(variances)
        for row, spread in zip(cross, np.sqrt(over_area.variance())):
            np.clip(row, -spread * spreads, spread * spreads, out=row)
    cross *= roots[:, None]
    benefits = np.einsum("ij,ij->j", cross, cross)
    remaining = float(over_area.variance() @ roots**2)
    worn = _WORN * (variances + noise)
    # Each new site takes a term of rank one off the covariances. The terms are kept, not applied.
    on_area, on_candidates = np.zeros((most, len(roots))), np.zeros((most, len(variances)))
    chosen: list[int] = []
    errors = [np.sqrt(remaining)]
    while len(chosen) < most and errors[-1] > enough:
        monitor.progress(0.75 + 0.25 * len(chosen) / most)
        totals = variances + noise
        gains = np.where(totals > least, benefits / np.maximum(totals, least), 0)
        gains[chosen] = -np.inf
        best, done = int(np.argmax(gains)), slice(0, len(chosen))
        if posterior.uses_patches and (
            totals[best] < worn[best] or remaining < _WORN * errors[0] ** 2
        ):
            break
        scale = 1 / np.sqrt(totals[best]) if totals[best] > least else 0.0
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
    return Plan(np.array(chosen, dtype=int), np.array(errors))


def with_sites(posterior: Posterior, new: Places, monitor: Monitor) -> Posterior:
    """Return a posterior whose plain error is that once the new sites are observed."""
    model = replace(posterior.model, local_error=None)
    # Their values do not matter, so they are what the map expects.
    values = model.transform.backward(posterior.estimate(new, monitor.quiet()).mean)
    noise = model.errors.typical[0] * model.depth_factor_at(new.operator, posterior.domain)
    more = Observations(posterior.domain, new, values, whole_noise=noise)
    everything = posterior.observations.then(more)
    solving = replace(posterior.solving, solver="patches" if posterior.uses_patches else "global")
    return Posterior(model, everything, solving, monitor.quiet())


class ErrorWithSites(Compound):
    """The map's error once new sites are observed. It is a question for `posterior`, which has them."""

    def __init__(self, before: Posterior, new: Places, monitor: Monitor) -> None:
        self._before, self._monitor = before, monitor.quiet()
        self.posterior = with_sites(before, new, monitor)

    def parts(self, places: Places) -> list[Places]:
        return [places]

    def combine(self, parts: Sequence[Places], estimates: Sequence[Estimate]) -> Estimate:
        (after,) = estimates
        if self._before.model.is_plain:
            return after
        ((_, now, _),) = self._before.scan([(parts[0], np.isfinite(after.mean))], self._monitor)
        share = np.minimum(after.plain_error / np.maximum(now.plain_error, 1e-300), 1)
        return Estimate.gaussian(now.value, share * now.error, now.value - now.increment)
