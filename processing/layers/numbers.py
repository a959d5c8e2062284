"""Cells of a table as numbers. What is not a number becomes NaN, never zero."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..engine.arrays import Array


def is_empty(cell: Any) -> bool:
    # NULL is a QVariant on Qt5 and None on Qt6.
    return cell is None or (hasattr(cell, "isNull") and cell.isNull()) or str(cell).strip() == ""


def to_numbers(cells: Sequence[Any]) -> Array:
    try:
        numbers = np.array(cells, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array([_number(cell) for cell in cells], dtype=float)
    numbers[np.isinf(numbers)] = np.nan
    return numbers


def _number(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return float("nan")


def quoted(cell: Any) -> str:
    return "empty" if is_empty(cell) else f'"{str(cell)[:40]}"'


def cell_text(cell: Any) -> str:
    """The same for equal cells, dates and times included."""
    return str(cell).strip()
