"""The array type used in annotations, and picking and numbering rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    Array = np.ndarray[Any, Any]
else:
    Array = np.ndarray


def pick(array: Array, rows: Array | slice) -> Array:
    """Return `array[rows]`, several times faster when it has few columns."""
    if isinstance(rows, slice) or rows.dtype == bool:
        return array[rows]
    return array.take(rows, axis=0)


def spaced_out(items: Sequence[Any], most: int) -> list[Any]:
    """Return up to `most` of the items, at even steps."""
    return [items[i] for i in np.unique(((np.arange(most) + 0.5) * len(items) / most).astype(int))]


def ranks(counts: Array) -> tuple[Array, Array]:
    """Return each item's run and its place in it, for runs of these lengths laid end to end."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]


def linked(count: int, first: Array, second: Array) -> Array:
    """Return a number for each of `count` items, shared by all that these pairs link together."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    links = coo_matrix((np.ones(len(first)), (first, second)), (count, count))
    return connected_components(links, directed=False)[1]
