"""The matrix arithmetic that the engine does, beside the rate at which this machine can do it."""

from __future__ import annotations

import sys
import threading
import time
from collections import Counter
from types import FrameType
from typing import Any, Callable

import numpy as np
from scipy.linalg import blas

# Each routine's leading matrix, and its additions and multiplications.
_OPERATIONS: dict[str, tuple[str, Callable[..., float]]] = {
    "product": ("left", lambda left, right, **_: 2 * left.size * right.shape[1]),
    "_apply": ("block", lambda lower, block, **_: len(lower) * block.size),
    "_triangular": ("matrix", lambda matrix, **_: len(matrix) ** 3 / 3),
    "add_gram": ("block", lambda block, **_: block.size * block.shape[1]),
}


def product_rates() -> dict[str, float]:
    """Operations a second in a large matrix product on all cores, for each precision."""
    rates = {}
    for name, gemm in (("float32", blas.sgemm), ("float64", blas.dgemm)):
        matrix, seconds = np.ones((2000, 2000), name, order="F"), []
        for _ in range(5):
            start = time.perf_counter()
            gemm(1.0, matrix, matrix)
            seconds.append(time.perf_counter() - start)
        rates[name] = 2 * len(matrix) ** 3 / float(np.median(seconds))
    return rates


def count_operations(job: Callable[[], object]) -> Counter[str]:
    """Run the job, and count the operations of its matrix routines in each precision."""
    counts: Counter[str] = Counter()
    lock = threading.Lock()

    def watch(frame: FrameType, event: str, _: Any) -> None:
        code = frame.f_code
        if (
            event == "call"
            and code.co_name in _OPERATIONS
            and code.co_filename.endswith("lapack.py")
        ):
            leading, operations = _OPERATIONS[code.co_name]
            with lock:
                counts[frame.f_locals[leading].dtype.name] += operations(**frame.f_locals)

    threading.settrace(watch)
    sys.settrace(watch)
    try:
        job()
    finally:
        sys.settrace(None)
        threading.settrace(None)
    return counts
