"""The observations that REJECT keeps: the buddy check of objective analysis (Lorenc 1981)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..fit import fit
from ..model import Observations, Specification
from ..posterior import Posterior
from ..solvers import Solving
from ..support import Array, InterpolationError, Monitor, counted, number
from .cross_validation import cross_validate

_MOST_PASSES = 5
# Gross errors are rare, so more than this share points to wrong statistics.
_PLAUSIBLE_SHARE = 0.05


def screen(
    observations: Observations,
    given: Specification,
    solving: Solving,
    limit: float,
    monitor: Monitor,
) -> Array:
    """Return a mask, shape (observations,), of those to keep, and warn of the others.

    They lie within `limit` standard deviations of what the others predict.
    """
    if not 2 <= limit < math.inf:
        raise InterpolationError(
            f"REJECT is {limit:g}, but under 2 deviations it would drop sound observations. "
            "Give 4 or 5, or leave it empty to keep all."
        )
    kept = np.ones(len(observations), dtype=bool)
    silent = replace(monitor.quiet(), on_progress=monitor.on_progress)
    for turn in range(_MOST_PASSES):
        part = silent.stage(1 - 0.2**turn, 1 - 0.2 ** (turn + 1))
        trial = replace(observations.take(kept), folds=None)
        model = fit(trial, given, part.stage(0, 0.5), thorough=False)
        posterior = Posterior(model, trial, solving, part.stage(0.5, 0.6))
        suspect = cross_validate(posterior, limit, part.stage(0.6, 1)).suspect
        kept[np.flatnonzero(kept)[suspect]] = False
        # One pass clears single sites. A site with several rows loses one at a time.
        site = posterior.equations.sites.of_row
        if not (np.bincount(site)[site[suspect]] > 1).any():
            break
    rejected = np.flatnonzero(~kept)
    if len(rejected):
        monitor.warn(
            f"REJECT dropped {counted(len(rejected), 'observation')} over {number(limit)} "
            f"deviations from what the neighbours predict: {observations.listing(rejected)}."
        )
    if len(rejected) > max(2, _PLAUSIBLE_SHARE * len(kept)):
        remedy = "Raise REJECT"
        if "TRANSFORM" in model.origin.untried:
            remedy += ", or try a TRANSFORM"
        monitor.warn(
            "That is too many for gross errors: the statistics may be wrong, or the field skewed. "
            f"{remedy}."
        )
    return kept
