"""Preferential sampling: sites that crowd where the values are high (Diggle, Menezes and Su 2010).

Kriging takes the sites' places to say nothing of the field. If the high ground was sought out, the
gaps between the sites are lower than the map, and a total can be doubled.
"""

from __future__ import annotations

import numpy as np

from ..posterior import Posterior
from ..space import Line, neighbour_tree
from ..support import rank_correlation
from .checks import Check, normal_p_value

# Crowding is judged by the mean distance to so many nearest sites, at up to so many sites.
_NEAREST, _MOST_SITES = 3, 2000
# Neighbours share both their crowding and their values, which widens the correlation's scatter by this.
_WIDENING = 1.6
# A weaker correlation moved no total by much. Real networks often have one, from where people live.
_LEAST_CORRELATION, _SIGNIFICANCE = 0.33, 0.015


def crowding(posterior: Posterior) -> list[Check]:
    """Return the check for one field on a map; none for a series, for casts or for several fields."""
    domain = posterior.domain
    sites = posterior.equations.sites
    if isinstance(domain.geometry, Line) or domain.columns.quantities or posterior.problem.bundles:
        return []
    positions = domain.columns.position(sites.places.operator.centres())
    values = posterior.anomalies()
    if len(positions) > 50 * _MOST_SITES:
        # Thinning at random keeps the pattern of crowding.
        kept = np.random.default_rng(0).random(len(positions)) < 50 * _MOST_SITES / len(positions)
        positions, values = positions[kept], values[kept]
    some = slice(None, None, 1 + len(positions) // _MOST_SITES)
    gaps = neighbour_tree(positions).query(positions[some], _NEAREST + 1)[0].sum(axis=1)
    # On a regular grid the gaps differ only by rounding.
    correlation = -rank_correlation(np.round(gaps / (gaps.mean() or 1.0), 3), values[some])
    p_value = normal_p_value(max(correlation, 0), _WIDENING**2 / len(gaps))
    is_found = correlation > _LEAST_CORRELATION and p_value < _SIGNIFICANCE
    check = Check(
        "Rank correlation of the sites' crowding with their values",
        f"{correlation:+.2f}",
        "0",
        p_value,
        "doubtful" if is_found else "pass",
        "The sites crowd where values are high, so the map between them, and any total, may be too high.",
        "Add sites at random places, or give COVARIATES that hold what guided the sampling.",
    )
    return [check]
