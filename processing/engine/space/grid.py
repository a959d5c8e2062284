"""A raster's cells, and the blocks in which they are computed and written."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..support import Array, InterpolationError, wording

MOST_CELLS = 500_000_000


@dataclass(frozen=True)
class Block:
    """A rectangle of a grid's cells: its first `row` and `column`, and how many of each it has."""

    row: int
    column: int
    rows: int
    columns: int

    @property
    def area(self) -> tuple[slice, slice]:
        return slice(self.row, self.row + self.rows), slice(self.column, self.column + self.columns)


def blocks(rows: int, columns: int, side: int | None = None) -> list[Block]:
    """Return the blocks that cover a grid, row after row, each at most `side` cells square.

    By default they are multiples of a GeoTIFF's 256-cell tiles: small on small grids, to share
    among threads.
    """
    side = side or (512 if rows * columns > 600_000 else 256)
    return [
        Block(row, column, min(side, rows - row), min(side, columns - column))
        for row in range(0, rows, side)
        for column in range(0, columns, side)
    ]


@dataclass(frozen=True)
class Extent:
    """A rectangle along the axes, in the unit of its coordinates."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def of(cls, x: Array, y: Array) -> Extent:
        return cls(float(x.min()), float(y.min()), float(x.max()), float(y.max()))

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def height(self) -> float:
        return self.north - self.south

    def padded(self, margin: float) -> Extent:
        return Extent(
            self.west - margin, self.south - margin, self.east + margin, self.north + margin
        )

    def snapped(self, step: float) -> Extent:
        """Return it grown to multiples of `step`."""
        low = (step * math.floor(edge / step + 1e-9) for edge in (self.west, self.south))
        high = (step * math.ceil(edge / step - 1e-9) for edge in (self.east, self.north))
        return Extent(*low, *high)

    def within(self, limit: Extent) -> Extent:
        return Extent(
            max(self.west, limit.west),
            max(self.south, limit.south),
            min(self.east, limit.east),
            min(self.north, limit.north),
        )


@dataclass(frozen=True)
class Grid:
    """A raster's cells: `rows` by `columns`, placed by GDAL's affine `transform`."""

    transform: tuple[float, ...]  # GDAL's six numbers
    rows: int
    columns: int

    @classmethod
    def covering(cls, extent: Extent, cell: float) -> Grid:
        """Return cells of exactly this size, from the north-west corner."""
        across, down = extent.width / cell, extent.height / cell
        if max(across, 1) * max(down, 1) > MOST_CELLS:
            enough = round_up(math.sqrt(extent.width * extent.height / MOST_CELLS))
            raise InterpolationError(
                f"A cell of {wording.number(cell)} over {wording.number(extent.width)} × "
                f"{wording.number(extent.height)} (units of the output CRS) makes "
                f"{wording.number(across * down / 1e6)} million cells; the limit is "
                f"{MOST_CELLS // 10**6} million. Use a PIXEL_SIZE of {wording.number(enough)} or "
                "more, or a smaller EXTENT."
            )
        rows, columns = (max(1, math.ceil(count - 1e-6)) for count in (down, across))
        return cls((extent.west, cell, 0.0, extent.north, 0.0, -cell), rows, columns)

    def coarsened(self, most: int) -> Grid:
        """Return the same area in at most `most` cells along each side."""
        factor = max(1.0, max(self.rows, self.columns) / most)
        rows, columns = (max(1, round(count / factor)) for count in (self.rows, self.columns))
        steps = (1, self.columns / columns, self.rows / rows) * 2
        return Grid(tuple(term * step for term, step in zip(self.transform, steps)), rows, columns)

    def corners(self) -> tuple[Array, Array]:
        x, x_column, x_row, y, y_column, y_row = self.transform
        row, column = np.indices((self.rows + 1, self.columns + 1))
        return x + column * x_column + row * x_row, y + column * y_column + row * y_row

    def centres(self, block: Block | None = None) -> tuple[Array, Array]:
        """Return x and y of the cell centres of a block, or of all, row after row."""
        block = block or Block(0, 0, self.rows, self.columns)
        x, x_column, x_row, y, y_column, y_row = self.transform
        row = np.arange(block.row, block.row + block.rows)[:, None] + 0.5
        column = np.arange(block.column, block.column + block.columns) + 0.5
        return (x + column * x_column + row * x_row).ravel(), (
            y + column * y_column + row * y_row
        ).ravel()


def round_up(value: float) -> float:
    """Return the next of 1, 2, 2.5 and 5 times a power of ten."""
    power = math.floor(math.log10(value))
    steps = (float(f"{step}e{power}") for step in (1, 2, 2.5, 5, 10))
    return next(step for step in steps if step >= value * (1 - 1e-9))


def default_cell(extent: Extent, observations: int) -> float:
    """Return a round size that gives 400 to 800 cells along the longer side, or more for dense data."""
    cells = min(max(800.0, 4 * math.sqrt(observations)), 3000.0)
    return round_up(max(extent.width, extent.height) / cells)
