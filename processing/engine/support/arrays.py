"""The array type used in annotations, and picking rows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    Array = np.ndarray[Any, Any]
else:
    Array = np.ndarray


def pick(array: Array, rows: Array | slice) -> Array:
    """`array[rows]`, several times faster when it has few columns."""
    if isinstance(rows, slice) or rows.dtype == bool:
        return array[rows]
    return array.take(rows, axis=0)


def ranks(counts: Array) -> tuple[Array, Array]:
    """For runs of these lengths end to end: each item's run, and its place in it."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]
