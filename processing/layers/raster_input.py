"""Rasters given as input: their grid, and their values at any points."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ..engine.arrays import Array
from ..engine.errors import InterpolationError
from ..engine.grid import Grid, blocks
from ..engine.monitor import Monitor
from .reprojection import Crs, Reprojector, metres_per_unit

_READ_SIDE = 1024


class RasterInput:
    """Made on the main thread, where the layer lives; then used on one other.

    GDAL reads the file itself, because QGIS resamples rotated and south-up grids.
    """

    def __init__(self, path: str, name: str, parameter: str, crs: Crs) -> None:
        self.path, self.name, self.parameter, self.crs = path, name, parameter, crs
        self.band_count, self._uses_own_nodata = 1, True
        self._user_nodata: list[Any] = []
        self._dataset: Any = None

    @classmethod
    def of(cls, layer: QgsRasterLayer, parameter: str) -> RasterInput:
        if layer.providerType() != "gdal":
            raise InterpolationError(
                f'{parameter} "{layer.name()}" is not a raster file. Export it as a GeoTIFF first.'
            )
        raster = cls(layer.source(), layer.name(), parameter, layer.crs())
        provider = layer.dataProvider()
        raster.band_count = layer.bandCount()
        raster._uses_own_nodata = provider.useSourceNoDataValue(1)
        raster._user_nodata = list(provider.userNoDataValues(1))
        return raster

    def _open(self) -> Any:
        if self._dataset is None:
            try:
                self._dataset = gdal.Open(self.path)
            except RuntimeError as error:
                raise self._unreadable() from error
        if self._dataset is None or self._dataset.RasterCount == 0:
            raise self._unreadable()
        return self._dataset

    def _unreadable(self) -> InterpolationError:
        return InterpolationError(
            f'{self.parameter} "{self.name}" cannot be read. Check that the file is whole, and '
            "choose one variable if it holds several."
        )

    def close(self) -> None:
        self._dataset = None

    def files(self) -> list[Path]:
        """With those behind a virtual raster."""
        try:
            return list(map(Path, self._open().GetFileList() or []))
        finally:
            self.close()

    def band(self, number: int) -> Any:
        return self._open().GetRasterBand(number)

    def value_range(self, band: int, monitor: Monitor) -> tuple[float, float]:
        """NaN if it has no values."""
        grid, low, high = self.grid(), np.nan, np.nan
        for block in blocks(grid.rows, grid.columns, _READ_SIDE):
            monitor.progress(block.row / grid.rows)
            values = self._read(band, block.column, block.row, block.columns, block.rows)
            values = values[np.isfinite(values)]
            low, high = np.fmin.reduce(values, initial=low), np.fmax.reduce(values, initial=high)
        return float(low), float(high)

    def grid(self) -> Grid:
        dataset = self._open()
        return Grid(dataset.GetGeoTransform(), dataset.RasterYSize, dataset.RasterXSize)

    def cell_size(self, in_metres: bool) -> float:
        _, x_column, x_row, _, y_column, y_row = self.grid().transform
        size = max(np.hypot(x_column, y_column), np.hypot(x_row, y_row))
        return float(size * (metres_per_unit(self.crs) if in_metres else 1))

    def sample(
        self, x: Array, y: Array, crs: Crs, reproject: Reprojector, monitor: Monitor, band: int = 1
    ) -> Array:
        """Bilinear between cell centres; NaN off the raster and in its no-data cells."""
        grid = self.grid()
        column, row, wraps = self._pixel_coordinates(grid, *reproject(x, y, crs, self.crs))
        slack = 1e-6
        inside = (row >= -slack) & (row <= grid.rows + slack)
        inside &= (column >= -slack) & (column <= grid.columns + slack)
        column, row = column[inside] - 0.5, row[inside] - 0.5
        left, top = np.floor(column).astype(int), np.floor(row).astype(int)
        columns = np.array([left, left + 1, left, left + 1])
        columns = columns % grid.columns if wraps else columns.clip(0, grid.columns - 1)
        rows = np.array([top, top, top + 1, top + 1]).clip(0, grid.rows - 1)
        corners = self._cells(rows.ravel(), columns.ravel(), band, monitor).reshape(4, -1)
        right, low = column - left, row - top
        weights = np.array(
            [(1 - right) * (1 - low), right * (1 - low), (1 - right) * low, right * low]
        )
        known = np.isfinite(corners)
        own_cell = known[(right >= 0.5) + 2 * (low >= 0.5), np.arange(len(left))]
        total = (np.where(known, corners, 0) * weights).sum(axis=0)
        values = np.full(len(x), np.nan)
        values[inside] = total / np.where(own_cell, (weights * known).sum(axis=0), np.nan)
        return values

    def _pixel_coordinates(self, grid: Grid, x: Array, y: Array) -> tuple[Array, Array, bool]:
        west, x_column, x_row, north, y_column, y_row = grid.transform
        wraps = False
        if self.crs.isGeographic():
            middle = west + (x_column * grid.columns + x_row * grid.rows) / 2
            x = x - 360 * np.round((x - middle) / 360)
            wraps = abs(abs(x_column) * grid.columns - 360) < 0.01 * abs(x_column)
        inverse = np.linalg.inv([[x_column, x_row], [y_column, y_row]])
        column, row = inverse @ np.array([x - west, y - north])
        return (column.clip(0, grid.columns) if wraps else column), row, wraps

    def _cells(self, rows: Array, columns: Array, band: int, monitor: Monitor) -> Array:
        """Read piece by piece, so that a huge raster costs no more memory than a small one."""
        if len(rows) == 0:
            return np.zeros(0)
        top, left = int(rows.min()), int(columns.min())
        height, width = int(rows.max()) - top + 1, int(columns.max()) - left + 1
        if height * width <= _READ_SIDE**2:
            monitor.check()
            return self._read(band, left, top, width, height)[rows - top, columns - left]
        first = rows < top + height // 2 if height >= width else columns < left + width // 2
        values = np.empty(len(rows))
        for half in (first, ~first):
            values[half] = self._cells(rows[half], columns[half], band, monitor)
        return values

    def _read(self, number: int, left: int, top: int, width: int, height: int) -> Array:
        band = self.band(number)
        try:
            raw = band.ReadRaster(left, top, width, height, buf_type=gdal.GDT_Float64)
            valid = band.GetMaskBand().ReadRaster(left, top, width, height)
        except RuntimeError as error:
            raise self._unreadable() from error
        if raw is None or valid is None:
            raise self._unreadable()
        values = np.frombuffer(raw, float).copy()
        if self._uses_own_nodata or band.GetNoDataValue() is None:
            values[np.frombuffer(valid, np.uint8) == 0] = np.nan
        for each in self._user_nodata:
            values[~(values < each.min()) & ~(values > each.max())] = np.nan
        return (values * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)).reshape(
            height, width
        )
