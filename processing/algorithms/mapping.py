"""Evaluating an analysis over a grid, block by block, into styled rasters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..engine.analysis import Analysis
from ..engine.arrays import Array
from ..engine.errors import InterpolationError
from ..engine.estimate import Estimate
from ..engine.grid import Block, blocks
from ..engine.model_file import model_text
from ..engine.monitor import Monitor
from ..engine.operators import Operator
from ..engine.places import Places
from ..layers.geotiff import GeoTiffWriter, Layout
from ..layers.reprojection import crs_wkt
from ..layers.styles import Ramp, raster_style
from .outputs import Outputs
from .parameters.grid import Canvas
from .parameters.observations import Survey


@dataclass(frozen=True)
class Product:
    output: str
    title: str
    ramp: Ramp
    values: Callable[[Estimate], Array]


class Cells:
    """The blocks of the canvas as places, with a tally of the cells that get no value."""

    def __init__(self, canvas: Canvas, survey: Survey, monitor: Monitor) -> None:
        self.canvas, self.survey, self.monitor = canvas, survey, monitor
        self.wanted = 0
        self.lacking: Counter[str] = Counter()

    def windows(self, parts: Sequence[Block]) -> Iterator[tuple[Places, Array]]:
        canvas, frame, inputs = self.canvas, self.survey.frame, self.survey.mean_inputs
        for block in parts:
            self.monitor.check()
            x, y = canvas.grid.centres(block)
            points = frame.place(x, y, canvas.crs)
            wanted = np.isfinite(points[:, 0] + points[:, 1])
            if canvas.mask:
                wanted &= canvas.mask.contains(x, y, canvas.crs, frame.reproject, self.monitor)
            places = inputs.at(Operator(points), x, y, canvas.crs)
            self.wanted += int(wanted.sum())
            for label, column in inputs.columns(places):
                self.lacking[label] += int((wanted & ~np.isfinite(column)).sum())
            yield places, wanted.reshape(block.rows, block.columns)

    def report(self) -> None:
        if self.wanted == 0:
            where = "inside the MASK" if self.canvas.mask else "on the Earth"
            raise InterpolationError(
                f"No cell centre of the grid lies {where}. Check EXTENT, PIXEL_SIZE and each layer's CRS."
            )
        for label, count in self.lacking.items():
            if count == self.wanted:
                raise InterpolationError(
                    f"No cell of the grid has a value of {label}. Check EXTENT."
                )
            if count:
                self.monitor.warn(
                    f"{count:,} of {self.wanted:,} cells have no value of {label} and are no-data."
                )


def write_maps(
    products: Sequence[Product],
    analysis: Analysis,
    survey: Survey,
    canvas: Canvas,
    outputs: Outputs,
    most_relative_error: float | None,
    monitor: Monitor,
) -> None:
    products = [each for each in products if each.output in outputs]
    tags = {"OI_MODEL": model_text(analysis.model)}
    wkt, dtype = crs_wkt(canvas.crs), _sufficient_type(analysis)
    parts = blocks(canvas.grid.rows, canvas.grid.columns)
    cells = Cells(canvas, survey, monitor)
    least, blanked = np.inf, 0
    with ExitStack() as stack:
        writers = []
        for product in products:
            layout = Layout(canvas.grid, wkt, dtype, [product.title], tags)
            writers.append(
                stack.enter_context(closing(GeoTiffWriter(outputs.path(product.output), layout)))
            )
        estimates = stack.enter_context(
            closing(analysis.estimate_windows(cells.windows(parts), monitor))
        )
        for number, estimate in enumerate(estimates):
            relative = estimate.latent[1] / analysis.model.signal
            least = np.fmin(least, np.fmin.reduce(relative, axis=None))
            blank = relative > (most_relative_error or np.inf)
            blanked += int(blank.sum())
            if (estimate.error > np.finfo(dtype).max / 10).any():
                raise InterpolationError(
                    "Transformed back, the error overflows. With a TRANSFORM, SIGNAL is in the transformed "
                    "unit; check it, and keep a TREND from extrapolating far."
                )
            for product, writer in zip(products, writers):
                writer.write(parts[number], np.where(blank, np.nan, product.values(estimate)))
            monitor.progress(0.95 * (number + 1) / len(parts))
    cells.report()
    _report_coverage(float(least), blanked, cells.wanted, monitor)
    for number, (product, writer) in enumerate(zip(products, writers)):
        writer.verify(
            monitor.stage(0.95, 1).stage(number / len(writers), (number + 1) / len(writers))
        )
        style = raster_style(product.ramp, float(writer.low[0]), float(writer.high[0]))
        outputs.present(product.output, product.title, style)


def _report_coverage(least: float, blanked: int, wanted: int, monitor: Monitor) -> None:
    if least > 0.97:
        monitor.warn(
            "The observations say next to nothing about any cell, so the map is only the mean. "
            "Check that the extent covers them, and that LENGTH is in metres."
        )
    if blanked:
        (monitor.warn if blanked == wanted else monitor.info)(
            f"{blanked:,} of {wanted:,} cells have an error over MAX_RELATIVE_ERROR and are no-data."
        )


def _sufficient_type(analysis: Analysis) -> str:
    """Single precision, unless the field's offset or size would swamp its variation."""
    signal = analysis.model.signal
    if analysis.mean.transform.power is not None:
        signal = float(np.std(analysis.observations.values))
    size = max(float(np.abs(analysis.observations.values).max()), signal)
    return "float32" if size < 1000 * signal and 1e-30 < signal < 1e30 else "float64"
