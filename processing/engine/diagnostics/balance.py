"""Whether observed velocities are as fast as the observed heights imply. If not, a unit is wrong."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..fit import fit
from ..model import Observations, Specification
from ..posterior import Posterior
from ..solvers import Solving
from ..space import neighbour_tree
from ..support import Array, Monitor, number
from ..variables import Geostrophic
from .checks import Check, grade_of, normal_p_value

# What each mistake makes of the observed velocity over the geostrophic one.
_MISTAKES = {
    "heights in kilometres (multiply them by 1,000)": 1000,
    "velocities in centimetres per second (divide them by 100)": 100,
    "heights in decametres (multiply them by 10)": 10,
    "velocities in kilometres per hour (divide them by 3.6)": 3.6,
    "velocities in miles per hour (multiply them by 0.447)": 2.237,
    "velocities in knots (multiply them by 0.514)": 1.944,
    "heights in feet (multiply them by 0.3048)": 0.3048,
    "heights as geopotential, in m²/s² (divide them by 9.807)": 1 / 9.807,
    "heights in centimetres (divide them by 100)": 0.01,
    "heights in millimetres (divide them by 1,000)": 0.001,
}
# Curvature and friction keep real winds somewhat under the geostrophic.
_USUAL_RATIO = 0.9
# Over rough land, the wind at the surface may be as little as this share of the geostrophic.
_SLOWEST_BY_FRICTION = 0.2
# The factor off that ratio, for doubtful and for reject. Knots, the mildest mistake, make 1.9.
_LIMITS = (1.45, 1.6)
# A mistake is named if it explains the ratio to within this factor.
_NEAR = 1.45
# With fewer heights or velocity components nothing is tested; more would only take longer.
_FEWEST, _MOST_HEIGHTS, _MOST_VELOCITIES = 10, 400, 200
# The heights must explain the velocities by so many standard errors, or their ratio means nothing.
_LEAST_EVIDENCE = 3.0


def balance_of_units(observations: Observations, monitor: Monitor) -> list[Check]:
    """Return the check of the velocities against those from the heights alone, if there are both."""
    if not isinstance(observations.domain.variables, Geostrophic):
        return []
    if np.bincount(observations.classes, minlength=2).min() < _FEWEST:
        return []
    ratio, error = _regression(*_sample(observations), monitor.quiet())
    name = "Observed velocities over those from the heights alone"
    if not abs(ratio) > _LEAST_EVIDENCE * error:
        return [Check(name, "too weakly related to test", "1", None, "pass", "", "")]
    factor = abs(ratio) / _USUAL_RATIO
    p_value = normal_p_value(ratio - _USUAL_RATIO, error**2)
    grade = grade_of(p_value, max(factor, 1 / factor) if ratio > 0 else np.inf, _LIMITS)
    reason = (
        f"The observed velocities are {number(ratio, 2)} times those that the heights alone imply."
    )
    return [Check(name, number(ratio, 2), "1", p_value, grade, reason, _remedy(ratio), True)]


def _sample(observations: Observations) -> tuple[Observations, Observations]:
    """Return the heights nearest to some velocities, and those. A first guess may be in another unit."""
    bare = replace(observations, places=replace(observations.places, background=None))
    heights, velocities = (bare.take(bare.classes == each) for each in (0, 1))
    order = np.lexsort((velocities.values, *velocities.positions().T))
    # An odd step meets both components of the velocity.
    velocities = velocities.take(order[:: (len(order) // _MOST_VELOCITIES) | 1])
    distances = neighbour_tree(velocities.positions()).query(heights.positions())[0]
    nearest: Array = np.lexsort((*heights.positions().T, distances))[:_MOST_HEIGHTS]
    return replace(heights.take(nearest), own_noise=None), velocities


def _regression(
    heights: Observations, velocities: Observations, monitor: Monitor
) -> tuple[float, float]:
    """Return the slope of the observed velocities on the predicted, and its standard error.

    A kriged value is conditionally unbiased, so smoothing does not move the slope from one.
    """
    model = fit(heights, Specification(), monitor, thorough=False)
    found = Posterior(model, heights, Solving(), monitor).estimate(velocities.places, monitor)
    errors = np.hypot(found.error, np.median(found.error))
    predicted, observed = found.value / errors, velocities.values / errors
    squares = float(predicted @ predicted)
    if model.origin.is_assumed or not squares > 0:
        return 0.0, np.inf
    slope = float(predicted @ observed) / squares
    # Neighbours share their misses, which about doubles the variance.
    variance = 2 * np.square(predicted * (observed - slope * predicted)).sum() / squares**2
    return slope, float(np.sqrt(variance)) + 1e-9 * abs(slope)


def _remedy(ratio: float) -> str:
    if ratio < 0:
        return (
            "They run the opposite way. U_FIELD and V_FIELD must point where the flow goes, "
            "and FIELD must be a height, not a depth."
        )
    misfits = {words: abs(np.log(ratio / _USUAL_RATIO / each)) for words, each in _MISTAKES.items()}
    likely = [
        words
        for words in sorted(misfits, key=misfits.__getitem__)
        if misfits[words] < np.log(_NEAR)
    ]
    rule = "Heights must be in metres, and velocities in metres per second."
    if _SLOWEST_BY_FRICTION < ratio < 1:
        rule += " Near the ground, friction alone may slow winds this much."
    if likely:
        return f"That suggests {', or '.join(likely)}. {rule}"
    return (
        f"{rule} If the units are right, this flow is far from geostrophic: map it with oi:vectors."
    )
