"""Choosing the profiles in depth and time that the mean should have."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model import PROFILES, Draft, Mean, Observations, Trend, can_show, profile_axis
from ..support import detrended

# A profile must explain this share of the variance, and pass Schwarz's penalty.
_LEAST_SHARE = 0.05


def with_profiles(observations: Observations, draft: Draft) -> Draft:
    """Return the draft with the profiles that the data show, unless its trend is settled."""
    model, columns, bundles = draft.model, observations.domain.columns, observations.bundles
    if draft.given.trend or model.mean.trend != "constant" or not columns.axes:
        return draft
    values = model.innovations(replace(observations, values=observations.starting_values()))

    def unexplained(mean: Mean, axis: str) -> tuple[float, int]:
        table = np.column_stack([Trend(mean, observations).design(observations.places), values])
        if bundles and axis in bundles.levels:
            # Only what changes within a bundle tells a profile from a pattern in space.
            table = np.column_stack(
                [detrended(table[:, :1], each, bundles.numbers)[0] for each in table.T]
            )
        residuals = (
            table[:, -1]
            - table[:, :-1] @ np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=1e-9)[0]
        )
        return float(residuals @ residuals) + 1e-300, table.shape[1]

    mean = model.mean
    for name in (each for each in PROFILES if profile_axis(each) in columns.axes):
        axis = profile_axis(name)
        # A moving survey's drift in time may as well be a slope in space.
        if name == "time" and not (bundles and axis in bundles.levels):
            continue
        if can_show(name, columns.get(observations.places.operator.points, axis)):
            trial = replace(mean, profiles=(*mean.profiles, name))
            (before, fewer), (after, more) = unexplained(mean, axis), unexplained(trial, axis)
            penalty = (more - fewer) * np.log(len(values)) / len(values)
            if 4 * more < len(values) and np.log(before / after) > max(_LEAST_SHARE, penalty):
                mean = trial
    return replace(draft, model=replace(model, mean=mean))
