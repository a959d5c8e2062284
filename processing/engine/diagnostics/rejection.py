"""An analysis without the observations that REJECT throws out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.specification import Settings
from ..posterior.posterior import Analysis
from ..space.geometry import Geometry
from ..space.places import Observations
from ..support.arrays import Array
from ..support.monitor import Monitor
from ..support.wording import counted, number
from .cross_validation import cross_validate

_MOST_PASSES = 5


def analyse(
    observations: Observations, geometry: Geometry, settings: Settings, monitor: Monitor
) -> tuple[Analysis, Array]:
    """The analysis, and which observations it kept."""
    kept = np.ones(len(observations), dtype=bool)
    if settings.reject is None:
        return Analysis(observations, geometry, settings, monitor), kept
    trial_settings = replace(settings, thorough=False)
    screening = replace(monitor.quiet(), on_progress=monitor.stage(0, 0.4).on_progress)
    for turn in range(_MOST_PASSES):
        part = screening.stage(1 - 0.2**turn, 1 - 0.2 ** (turn + 1))
        trial = Analysis(observations.take(kept), geometry, trial_settings, part.stage(0, 0.6))
        suspect = cross_validate(trial, part.stage(0.6, 1)).suspect
        kept[kept] = ~suspect
        # One pass clears single sites. A site with several rows loses one at a time.
        site = trial.sites.of_row
        if not (np.bincount(site)[site[suspect]] > 1).any():
            break
    rejected = np.flatnonzero(~kept)
    if len(rejected):
        monitor.warn(
            f"REJECT dropped {counted(len(rejected), 'observation')} over {number(settings.reject)} "
            f"deviations from what the neighbours predict: {observations.listing(rejected)}."
        )
    if len(rejected) > max(2, 0.05 * len(kept)):
        monitor.warn(
            "That is too many for gross errors: the statistics may be wrong, or the field skewed. "
            "Raise REJECT" + ", or try a TRANSFORM" * ("TRANSFORM" in trial.advice.untried) + "."
        )
    return Analysis(observations.take(kept), geometry, settings, monitor.stage(0.4, 1)), kept
