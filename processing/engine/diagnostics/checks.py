"""One check of the statistics, and how it is graded.

A finding must be both unlikely by chance and large enough to matter, or any big data set would
fail on trifles.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..support import Array

GRADES = ("pass", "doubtful", "reject")
# For doubtful and for reject. Eight checks at 0.4 % keep a true model's rejections near 3 %.
_SIGNIFICANCE = (0.01, 0.004)


@dataclass(frozen=True)
class Check:
    name: str
    found: str
    expected: str
    p_value: float | None  # of so large a departure, if the statistics were true
    grade: str
    reason: str  # these two apply unless it passes
    remedy: str
    is_cause: bool = False  # whether its failure would make other checks fail too


def grade_of(p_value: float, size: float, limits: tuple[float, float]) -> str:
    return GRADES[
        sum(p_value < level and size > limit for level, limit in zip(_SIGNIFICANCE, limits))
    ]


def discounted(check: Check, redundancy: float) -> Check:
    """Return the check as it stands if its sites repeat each other so many times over."""
    from scipy.special import ndtr, ndtri

    if check.p_value is None or redundancy <= 1:
        return check
    p_value = float(2 * ndtr(ndtri(np.clip(check.p_value, 1e-300, 1) / 2) / np.sqrt(redundancy)))
    grade = min(check.grade, grade_of(p_value, 1, (0, 0)), key=GRADES.index)
    return replace(check, p_value=p_value, grade=grade)


def pooled_variance(excess: Array, weights: Array, variance: float) -> float:
    """Return the variance of a sum over tiles: the model's, or what their disagreement shows if more."""
    if len(excess) < 8 or weights.sum() == 0:
        return variance
    return max(variance, float(np.square(excess - weights * excess.sum() / weights.sum()).sum()))


def normal_p_value(excess: float, variance: float) -> float:
    from scipy.special import ndtr

    return float(2 * ndtr(-abs(excess) / np.sqrt(variance))) if variance > 0 else 1.0
