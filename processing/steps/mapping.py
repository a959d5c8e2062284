"""A grid as blocks of places, and results on those blocks as styled rasters."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

import numpy as np

from ..engine.model.model import Model
from ..engine.model.model_file import model_text
from ..engine.posterior.estimate import Estimate
from ..engine.posterior.posterior import Analysis
from ..engine.space.grid import Block, blocks
from ..engine.space.operators import Operator
from ..engine.space.places import Places
from ..engine.support.arrays import Array
from ..engine.support.errors import InterpolationError
from ..engine.support.monitor import Monitor
from ..layers.gdal_failures import failures_raised
from ..layers.output.styles import Ramp, raster_style
from ..layers.rasters.geotiff import GeoTiffWriter, Layout
from ..layers.rasters.netcdf import Dimension, band_order, convert_to_netcdf, require_netcdf
from ..layers.spatial.reprojection import crs_wkt
from ..parameters.grid import Canvas
from .outputs import Outputs
from .place_inputs import PlaceInputs

MOST_VALUES = 2_000_000_000  # cells times bands
Results = Generator[Sequence[Array], None, None]


@dataclass(frozen=True)
class Product:
    output: str
    title: str
    ramp: Ramp
    bands: Sequence[str] = ()  # empty for one band, named as the title
    common_range: bool = False  # whether the style spans all bands, or the first
    dimensions: Sequence[Dimension] = ()  # of the bands, for NetCDF
    periods: Mapping[int, tuple[float, float]] = field(default_factory=dict)  # by band


class Cells:
    """The blocks of the canvas as places, with a tally of the cells that get no value."""

    def __init__(
        self,
        canvas: Canvas,
        inputs: PlaceInputs,
        monitor: Monitor,
        bands: int = 1,
        in_turn: bool = False,
    ) -> None:
        """Bands that are written `in_turn` need not share the memory, and keep the threads busy."""
        self.canvas, self.frame, self.inputs, self.monitor = canvas, inputs.frame, inputs, monitor
        grid = canvas.grid
        if grid.rows * grid.columns * bands > MOST_VALUES:
            raise InterpolationError(
                f"{bands:,} bands of {grid.columns:,} × {grid.rows:,} cells are over the limit of "
                f"{MOST_VALUES // 10**9} billion values. Use fewer bands or a larger PIXEL_SIZE."
            )
        self.blocks = blocks(
            grid.rows, grid.columns, (512 if in_turn else 256) if bands > 4 else None
        )
        self.wanted = 0
        self._lacking: Counter[str] = Counter()

    def windows(self) -> Iterator[tuple[Places, Array]]:
        canvas, frame = self.canvas, self.frame
        self.wanted, self._lacking = 0, Counter()
        for block in self.blocks:
            self.monitor.check()
            x, y = canvas.grid.centres(block)
            points = frame.place(x, y, canvas.crs)
            wanted = np.isfinite(points[:, 0] + points[:, 1])
            if canvas.mask:
                wanted &= canvas.mask.contains(x, y, canvas.crs, frame.reproject, self.monitor)
            places = self.inputs.at(Operator(points), x, y, canvas.crs)
            wanted &= ~self.inputs.local.on_land(places)
            self.wanted += int(wanted.sum())
            for label, column in self.inputs.columns(places):
                self._lacking[label] += int((wanted & ~np.isfinite(column)).sum())
            yield places, wanted.reshape(block.rows, block.columns)

    def estimates(
        self, analysis: Analysis, bands: Callable[[Places], Iterable[Places]]
    ) -> Generator[Estimate, None, None]:
        """Block by block, one for each of the things that `bands` asks of a block's places."""
        tasks = ((band, wanted) for places, wanted in self.windows() for band in bands(places))
        return analysis.estimate_windows(tasks, self.monitor)

    def stacks(
        self, analysis: Analysis, bands: Callable[[Places], Iterable[Places]], count: int
    ) -> Generator[Array, None, None]:
        """For each block, the values and errors of its `count` bands: shape (2, bands, rows, columns)."""
        with closing(self.estimates(analysis, bands)) as estimates:
            for group in zip(*[estimates] * count):
                yield np.array([[each.value for each in group], [each.error for each in group]])

    def as_one_block(self) -> Cells:
        self.blocks = [Block(0, 0, self.canvas.grid.rows, self.canvas.grid.columns)]
        return self

    def report(self) -> None:
        if self.wanted == 0:
            where = "inside the MASK" if self.canvas.mask else "on the Earth"
            where += " and outside the BARRIERS" * bool(self.inputs.local.barriers)
            raise InterpolationError(
                f"No cell centre of the grid lies {where}. Check EXTENT, PIXEL_SIZE and each layer's CRS."
            )
        for label, count in self._lacking.items():
            if count == self.wanted:
                raise InterpolationError(
                    f"No cell of the grid has a value of {label}. Check EXTENT."
                )
            if count:
                self.monitor.warn(
                    f"{count:,} of {self.wanted:,} cells have no value of {label} and are no-data."
                )


def write_rasters(
    products: Sequence[Product],
    results: Results,
    cells: Cells,
    model: Model,
    outputs: Outputs,
    monitor: Monitor,
    dtype: str = "float32",
    turns: int = 1,
) -> None:
    """`results` gives, for each block, an array for each product. Unwanted products are skipped.

    With several `turns`, it gives a block's bands one at a time.
    """
    canvas = cells.canvas
    tags = {"OI_MODEL": model_text(model), "OI_PARAMETERS": json.dumps(dict(outputs.parameters))}
    writers = {}
    with ExitStack() as stack:
        for index, product in enumerate(products):
            if product.output in outputs:
                layout = Layout(
                    canvas.grid, crs_wkt(canvas.crs), dtype, product.bands or [product.title], tags
                )
                path = outputs.path(product.output)
                if path.suffix.lower() == ".nc":
                    require_netcdf(canvas.grid, product.output)
                    path = path.with_suffix(".tif")
                writers[index] = stack.enter_context(closing(GeoTiffWriter(path, layout)))
        for number, arrays in enumerate(stack.enter_context(closing(results))):
            for index, writer in writers.items():
                if (np.abs(arrays[index]) > np.finfo(dtype).max).any():
                    raise InterpolationError(
                        f"{products[index].output} overflows. With a TRANSFORM, SIGNAL is in the transformed "
                        "unit; check it, and keep a TREND from extrapolating far."
                    )
                writer.write(cells.blocks[number // turns], arrays[index], number % turns)
            monitor.progress(0.95 * (number + 1) / len(cells.blocks) / turns)
        for writer in writers.values():
            writer.store_statistics()
    cells.report()
    for number, (index, writer) in enumerate(writers.items()):
        writer.verify(
            monitor.stage(0.95, 1).stage(number / len(writers), (number + 1) / len(writers))
        )
        product, periods = products[index], products[index].periods
        if writer.path != outputs.path(product.output):
            _to_netcdf(writer.path, product, outputs, monitor)
            order = band_order(product.dimensions)
            periods = {order.index(band) + 1: each for band, each in periods.items()}
        bands = writer.statistics[: None if product.common_range else 1]
        low, high = min(each.low for each in bands), max(each.high for each in bands)
        outputs.present(
            product.output,
            product.title,
            raster_style(product.ramp, low, high, periods),
        )


def _to_netcdf(path: Path, product: Product, outputs: Outputs, monitor: Monitor) -> None:
    numbered = Dimension(
        "band", range(1, len(product.bands) + 1), {"long_name": "; ".join(product.bands)}
    )
    dimensions = product.dimensions or [numbered] * (len(product.bands) > 1)
    with failures_raised():
        convert_to_netcdf(path, outputs.path(product.output), product.title, dimensions, monitor)


def sufficient_type(analysis: Analysis) -> str:
    """Single precision, unless the field's offset or size would swamp its variation."""
    observed = analysis.observations
    signals = (
        analysis.units if analysis.mean.transform.power is None else float(np.std(observed.values))
    )
    fits = (np.abs(observed.values) < 1000 * signals) & (signals > 1e-20) & (signals < 1e15)
    return "float32" if fits.all() else "float64"
