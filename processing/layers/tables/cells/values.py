"""Single cells of a table, whatever their type."""

from __future__ import annotations

from typing import Any


def is_empty(cell: Any) -> bool:
    # NULL is a QVariant on Qt5 and None on Qt6.
    return cell is None or (hasattr(cell, "isNull") and cell.isNull()) or str(cell).strip() == ""


def quoted(cell: Any) -> str:
    return "empty" if is_empty(cell) else f'"{str(cell)[:40]}"'


def cell_text(cell: Any) -> str:
    """Return a cell as text that is the same for equal cells, dates and times included."""
    return str(cell).strip()
