"""Importing compiled libraries safely from a thread of QGIS's."""

from __future__ import annotations

import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module


def import_aside(*names: str) -> None:
    """Import the named modules in a thread that ends at once.

    pybind11, which scipy and matplotlib use, remembers the Python state of the thread that first
    loads it. QGIS frees that state after each task but reuses the thread, so a later task would
    crash.
    """
    for name in names:
        if name not in sys.modules:
            with ThreadPoolExecutor(1) as pool:
                pool.submit(import_module, name).result()
