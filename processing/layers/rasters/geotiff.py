"""Tiled, compressed GeoTIFFs written block by block: by rasterio, or GDAL where it is missing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ...engine.space import Block, Grid
from ...engine.support import Array, Monitor
from .band_statistics import BandStatistics

_OPTIONS = {
    "TILED": "YES",
    "COMPRESS": "DEFLATE",
    "PREDICTOR": "3",
    "ZLEVEL": "1",
    "INTERLEAVE": "BAND",
    "BIGTIFF": "IF_SAFER",
}
# GDAL would otherwise keep written blocks until they fill 5 % of the machine's memory.
# And rasterio holds Python's lock, and so the window, while it compresses what was kept.
_CACHED_BYTES = 2_000_000


@dataclass(frozen=True)
class Layout:
    grid: Grid
    wkt: str
    dtype: str  # float32 or float64
    bands: Sequence[str]
    tags: Mapping[str, str]


class _RasterioFile:
    def __init__(self, rasterio: Any, path: Path, layout: Layout) -> None:
        self._rasterio, self._path = rasterio, path
        grid = layout.grid
        size = grid.rows * grid.columns * len(layout.bands) * np.dtype(layout.dtype).itemsize
        self._dataset = rasterio.open(
            path,
            "w",
            driver="GTiff",
            width=grid.columns,
            height=grid.rows,
            count=len(layout.bands),
            dtype=layout.dtype,
            crs=rasterio.crs.CRS.from_wkt(layout.wkt) if layout.wkt else None,
            transform=rasterio.Affine.from_gdal(*grid.transform),
            nodata=np.nan,
            SPARSE_OK="YES" if size > _CACHED_BYTES else "NO",
            **_OPTIONS,
        )
        self._dataset.descriptions = tuple(layout.bands)
        self._dataset.update_tags(**layout.tags)

    def write(self, block: Block, band: Array, number: int) -> None:
        self._dataset.write(band, number, window=tuple((run.start, run.stop) for run in block.area))

    def tag(self, number: int, tags: Mapping[str, str]) -> None:
        self._dataset.update_tags(number, **tags)

    def flush(self) -> None:
        # rasterio has no flush. SPARSE_OK keeps this from filling the blocks still to come.
        self._dataset.close()
        self._dataset = self._rasterio.open(self._path, "r+")

    def close(self) -> None:
        self._dataset.close()


class _GdalFile:
    def __init__(self, path: Path, layout: Layout) -> None:
        grid = layout.grid
        self._dataset: Any = gdal.GetDriverByName("GTiff").Create(
            str(path),
            grid.columns,
            grid.rows,
            len(layout.bands),
            gdal.GetDataTypeByName(layout.dtype),
            [f"{key}={value}" for key, value in _OPTIONS.items()],
        )
        if self._dataset is None:
            raise OSError(gdal.GetLastErrorMsg())
        self._dataset.SetGeoTransform(grid.transform)
        self._dataset.SetProjection(layout.wkt)
        for key, value in layout.tags.items():
            self._dataset.SetMetadataItem(key, value)
        for number, description in enumerate(layout.bands, 1):
            self._dataset.GetRasterBand(number).SetDescription(description)
            self._dataset.GetRasterBand(number).SetNoDataValue(np.nan)

    def write(self, block: Block, band: Array, number: int) -> None:
        self._dataset.WriteRaster(
            block.column, block.row, block.columns, block.rows, band.tobytes(), band_list=[number]
        )

    def tag(self, number: int, tags: Mapping[str, str]) -> None:
        self._dataset.GetRasterBand(number).SetMetadata(dict(tags))

    def flush(self) -> None:
        self._dataset.FlushCache()

    def close(self) -> None:
        self._dataset = None


def _create(path: Path, layout: Layout) -> _RasterioFile | _GdalFile:
    try:
        import rasterio
    except Exception:  # one that was built for another numpy or GDAL fails in many ways
        return _GdalFile(path, layout)
    return _RasterioFile(rasterio, path, layout)


class GeoTiffWriter:
    """NaN is the no-data value. Failures are OSError, whichever library writes."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self.layout = path, layout
        self.statistics = [BandStatistics() for _ in layout.bands]
        self._filled: dict[Block, int] = {}
        self._cached = 0
        try:
            self._file = _create(path, layout)
        except RuntimeError as error:
            raise OSError(str(error)) from error

    def write(self, block: Block, values: Array, first: int = 0) -> None:
        """One band or several, from the band with index `first`."""
        bands = values.reshape(-1, block.rows, block.columns).astype(self.layout.dtype)
        try:
            for index, band in enumerate(bands, first):
                self._filled[block] = self._filled.get(block, 0) + self.statistics[index].add(band)
                self._file.write(block, band, index + 1)
                self._cached += band.nbytes
                if self._cached > _CACHED_BYTES:
                    self._file.flush()
                    self._cached = 0
        except RuntimeError as error:
            raise OSError(str(error)) from error

    def store_statistics(self) -> None:
        for number, statistics in enumerate(self.statistics, 1):
            self._file.tag(number, statistics.tags())

    def close(self) -> None:
        self._file.close()

    def verify(self, monitor: Monitor) -> None:
        """Read the closed file back: neither library reports a disk that fills during a close."""
        incomplete = OSError(f'"{self.path.name}" came out incomplete')
        try:
            dataset = gdal.Open(str(self.path))
            for number, (block, filled) in enumerate(self._filled.items()):
                monitor.progress(number / len(self._filled))
                raw = dataset and dataset.ReadRaster(
                    block.column, block.row, block.columns, block.rows
                )
                if not raw or np.isfinite(np.frombuffer(raw, self.layout.dtype)).sum() != filled:
                    raise incomplete
                dataset.FlushCache()
        except RuntimeError as error:
            raise incomplete from error
        finally:
            dataset = None
