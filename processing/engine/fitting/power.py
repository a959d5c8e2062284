"""The Box-Cox power under which the observations are most likely a Gaussian field."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..model.specification import Settings
from ..support.arrays import Array
from ..support.blas_threads import serial_blas
from ..support.monitor import Monitor
from .sample import Sample
from .search import Search, can_fit

# Below zero, the field would have no finite mean to map.
_TRIED = np.linspace(0, 1, 4)


def fit_power(sample_for: Callable[[float], Sample], logarithms: Array, monitor: Monitor) -> float:
    """To the nearest 0.05. `logarithms` are of the values at the sites."""
    deviances = []
    with serial_blas():
        for power in map(float, _TRIED):
            sample = sample_for(power)
            if not can_fit(sample):
                monitor.warn(
                    "The observations are too few or too flat to fit a Box-Cox power, so it is 1."
                )
                return 1.0
            search = Search(sample, Settings(), monitor.quiet())
            score = search.first().score
            used = np.concatenate([block.sites[block.given :] for block in search.blocks])
            slope = np.log(power or 1) + (power - 1) * np.average(
                logarithms[used], weights=sample.repeats[used]
            )
            deviances.append(score.deviance + 2 * score.freedom * (np.log(sample.unit) - slope))
            monitor.progress(len(deviances) / len(_TRIED))
    powers = np.arange(21) / 20
    return float(powers[np.argmin(np.polyval(np.polyfit(_TRIED, deviances, 3), powers))])
