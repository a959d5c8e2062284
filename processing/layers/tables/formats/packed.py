"""A long column of text, in a sixth of the memory that a list of its cells would take."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

ROWS_A_PACK = 20_000
_JOINT = "\x1f"


class PackedCells(Sequence[str]):
    def __init__(self) -> None:
        self._packs: list[str | list[str]] = []
        self._count = 0
        self._opened: tuple[int, list[str]] = -1, []

    def add(self, cells: list[str]) -> None:
        """Append ROWS_A_PACK cells, or the last ones."""
        joined = _JOINT.join(cells)
        self._packs.append(joined if joined.count(_JOINT) == len(cells) - 1 else cells)
        self._count += len(cells)

    def _unpacked(self, number: int) -> list[str]:
        pack = self._packs[number]
        return pack.split(_JOINT) if isinstance(pack, str) else pack

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(map(self._unpacked, range(len(self._packs))))

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [self[each] for each in range(self._count)[row]]
        number, place = divmod(range(self._count)[row], ROWS_A_PACK)
        if (opened := self._opened)[0] != number:
            opened = self._opened = number, self._unpacked(number)
        return opened[1][place]
