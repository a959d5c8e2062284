"""The statistics beyond length and signal: scales in time, depth and height, and couplings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.model import Component
from ..model.specification import Settings
from ..support.errors import InterpolationError
from .sample import Sample, short_spacing


@dataclass(frozen=True)
class Open:
    low: float
    high: float
    guesses: tuple[float, ...]  # the first is the default


def further_statistics(sample: Sample, settings: Settings) -> dict[str, Open]:
    """Those that are open, for one component."""
    columns, found = sample.columns, {}
    for name in (name for name, given in settings.given_for(columns).items() if given is None):
        if name == "divergent_share":
            found["divergent odds"] = Open(1e-3, 1e3, (0.5,))
            continue
        if name == "ageostrophic_ratio":
            found[name] = Open(1e-3, 1, (0.15,))
            continue
        along = np.unique(columns.get(sample.operator.points, name.removesuffix("_scale")))
        extent = float(np.ptp(along))
        if extent == 0:
            raise InterpolationError(
                f"All observations have the same {name.removesuffix('_scale')}, so {name.upper()} cannot "
                "be fitted. Give it."
            )
        least = max(short_spacing(along[:, None]) / 10, extent * 1e-5)
        found[name] = Open(least, 100 * extent, (extent / 3, extent / 20, 3 * extent))
    for field in range(1, len(sample.spreads) * (columns.coupling == "fields")):
        if settings.signal is None:
            found[f"{field} gain"] = Open(1e-3, 1e3, (1.0,))
        found.update({f"{field},{other} link": Open(-100, 100, (0.0,)) for other in range(field)})
    return found


def with_further(
    part: Component, sample: Sample, settings: Settings, values: Mapping[str, float]
) -> Component:
    given = settings.given_for(sample.columns)
    found: dict[str, Any] = {
        name: values.get(name) if value is None else value for name, value in given.items()
    }
    if "divergent odds" in values:
        found["divergent_share"] = 1 - 1 / (1 + values["divergent odds"])
    if sample.columns.coupling == "fields":
        fields = range(len(sample.spreads))
        # Any triangle with rows of length one gives a valid correlation matrix.
        root = np.array(
            [[values.get(f"{a},{b} link", float(a == b)) for b in fields] for a in fields]
        )
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        found["correlations"] = tuple(map(tuple, (root @ root.T).tolist()))
        found["other_signals"] = tuple(
            part.signal
            * (1.0 if settings.signal else values[f"{field} gain"] * float(sample.spreads[field]))
            for field in fields[1:]
        )
    return replace(part, **found)
