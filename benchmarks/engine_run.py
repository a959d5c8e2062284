"""One timed run of the engine, in a process of its own so that its memory can be measured."""

from __future__ import annotations

import sys
import time

import numpy as np
import scipy.spatial  # noqa: F401  The peers' imports are not timed either.
from workloads import WORKLOADS

from optimal_interpolation import Interpolation

if __name__ == "__main__":
    name, folder = sys.argv[1:]
    work = WORKLOADS[name]
    observations = np.load(f"{folder}/observations.npy").T
    start = time.perf_counter()
    found = Interpolation(*observations, **work.statistics()).on_grid(*work.axes())
    print(time.perf_counter() - start)
    np.save(f"{folder}/value.npy", found.value)
    np.save(f"{folder}/error.npy", found.error)
