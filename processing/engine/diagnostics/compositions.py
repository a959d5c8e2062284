"""Fields that are parts of a whole, such as sand, silt and clay."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from ..support import Array, Monitor, listed, number

# Rounding moves a sum of parts by less than this share of the deviation of the steadiest part.
_CONSTANT_SUM = 0.1
# In fewer rows, a sum may be constant by chance.
_LEAST_ROWS = 5


def warn_of_constant_sum(columns: Mapping[str, Array], monitor: Monitor) -> None:
    """Warn of the fewest fields that add up to the same in each row that has them all."""
    for size in range(2, len(columns) + 1):
        for names in combinations(columns, size):
            table = np.array([columns[name] for name in names])
            table = table[:, np.isfinite(table).all(axis=0)]
            if table.shape[1] < _LEAST_ROWS:
                continue
            sums = table.sum(axis=0)
            if sums.std() < _CONSTANT_SUM * table.std(axis=1).min():
                quoted = [f'"{name}"' for name in names]
                monitor.warn(
                    f"{listed(quoted)} add up to a constant, {number(float(sums.mean()))}. The "
                    "last tells nothing new, and their errors of measurement cancel, so the fitted "
                    f"noises may be wrong and the maps may not add up. Leave out {quoted[-1]}, and "
                    "take it as that constant less a COMBINATION of the rest."
                )
                return
