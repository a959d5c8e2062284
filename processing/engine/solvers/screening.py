"""Leave-one-out in closed form, and gross errors taken out worst first."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support import lapack
from ..support.arrays import Array
from ..support.monitor import Monitor


@dataclass(frozen=True)
class LeftOut:
    """Each site against its prediction from all the others. NaN where they cannot predict it."""

    miss: Array  # observed less predicted
    spread: Array  # its standard deviation, noise included
    suspect: Array


def leave_out(whitener: Array, weights: Array, threshold: float, monitor: Monitor) -> LeftOut:
    """`weights` is K⁻¹ · loads. A site's neighbours are judged only once worse sites are gone."""
    pull, trend = weights[:, 0].astype(float), weights[:, 1:].astype(float)
    full = np.einsum("ij,ij->j", whitener, whitener).astype(float)
    precision = full - np.square(trend).sum(axis=1)
    precision[precision < 1e-9 * full] = np.nan
    miss, spread = pull / precision, precision**-0.5
    suspect = np.zeros(len(pull), dtype=bool)
    removed = np.zeros((0, len(pull)))
    # Where more than a quarter would go, the statistics are at fault, not the sites.
    for _ in range(min(len(pull) // 4, 500)):
        monitor.check()
        scores = np.nan_to_num(pull**2 / precision)
        worst = int(np.argmax(scores))
        if scores[worst] <= threshold**2:
            break
        column = lapack.multiply(whitener, whitener[:, [worst]].copy(), transposed=True)[:, 0]
        column = (column - trend @ trend[worst] - removed[:, worst] @ removed) / np.sqrt(
            precision[worst]
        )
        pull = pull - column * pull[worst] / np.sqrt(precision[worst])
        precision = precision - column**2
        precision[precision < 1e-9 * full] = precision[worst] = np.nan
        suspect[worst], removed = True, np.vstack([removed, column])
    return LeftOut(miss, spread, suspect)
