"""Cells that give only a limit, as laboratories write them: <0.5, >100, ND."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....engine.support import Array

_NOT_DETECTED = re.compile(
    r"n\.?d\.?|b\.?d\.?l\.?|blq|not detected|non-?detect|<\s*(lo[dqr]|m?dl|[rq]l|bg|ng)"
)
_LIMIT = re.compile(r"([<≤>≥])=?\s*(.*)")


def read_limits(cells: Sequence[Any]) -> tuple[Array, list[str]]:
    """Return −1 for each cell that is below a limit, +1 for above and else 0; and each limit's text."""
    sides = np.zeros(len(cells), dtype=int)
    texts = [""] * len(cells)
    for index, cell in enumerate(cells):
        text = cell.strip().lower() if isinstance(cell, str) else ""
        if _NOT_DETECTED.fullmatch(text):
            sides[index] = -1
        elif found := _LIMIT.fullmatch(text):
            sides[index] = -1 if found[1] in "<≤" else 1
            texts[index] = found[2]
    return sides, texts
