"""One timed run of the engine, in a process of its own so that its memory can be measured."""

from __future__ import annotations

import sys
import time

import numpy as np
import scipy.spatial  # noqa: F401  The peers' imports are not timed either.
from workloads import NOISE, WORKLOADS

if __name__ == "__main__":
    name, folder, *without = sys.argv[1:]
    sys.modules.update(dict.fromkeys(without))
    from optimal_interpolation import Interpolation

    work = WORKLOADS[name]
    x, y, values = np.load(f"{folder}/observations.npy").T
    start = time.perf_counter()
    given = {"covariance": work.family, "length": work.length, "signal": 1, "noise": NOISE}
    found = Interpolation(x, y, values, background=0, **given).on_grid(*work.axes())
    print(time.perf_counter() - start)
    np.save(f"{folder}/value.npy", found.value)
    np.save(f"{folder}/error.npy", found.error)
