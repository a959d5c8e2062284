"""A map as classes, each with its area and the area that the true field is expected to have in it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.posterior import Estimate
from ..engine.space import Block
from ..engine.support import Array, InterpolationError, Monitor, number
from ..inputs.grid_cells import Cells
from ..layers.output.class_style import class_labels, class_style
from ..layers.output.styles import multiples, round_step
from ..layers.rasters.class_polygons import PolygonRows, class_polygons
from ..layers.rasters.raster_input import RasterInput
from ..layers.spatial.frame import ground_areas
from ..parameters import definitions as declare
from ..parameters.arguments import Arguments
from ..parameters.number_lists import listed_numbers
from .study import Study

MOST_BREAKS = 100
# Ground areas are worked out on a lattice with so many nodes along each side of a block.
_AREA_NODES = 65


def breaks_definition() -> Any:
    return declare.text(
        "BREAKS",
        "Breaks between classes",
        "Values with commas between them, such as 200,500,1000. Empty: round ones.",
    )


def classes_definition() -> Any:
    return declare.vector_output(
        "OUTPUT_CLASSES",
        "Classes",
        "A multipolygon for each class, lowest first, with oi_from, oi_to, oi_area (m² on the ground) "
        "and oi_exp_area, the area that the true field is expected to have in it.",
    )


def read_breaks(arguments: Arguments) -> list[float] | None:
    if (text := arguments["BREAKS"]) is None:
        return None
    breaks = listed_numbers("BREAKS", text)
    if (
        not 0 < len(breaks) <= MOST_BREAKS
        or np.isnan(breaks).any()
        or len(set(breaks)) < len(breaks)
    ):
        raise InterpolationError(
            f'BREAKS is "{text}". Give up to {MOST_BREAKS} different numbers with commas between them, '
            "like 200,500,1000."
        )
    return sorted(map(float, breaks))


def _round_breaks(study: Study) -> list[float]:
    """Return even steps; or 1, 2, 5 and so on, where those would put most of the map in one class."""
    cells = study.cells
    coarse = Cells(
        replace(cells.canvas, grid=cells.canvas.grid.coarsened(80)), cells.inputs, Monitor()
    )
    (found,) = coarse.as_one_block().estimates(study.posterior, [study.question()])
    values = found.value[np.isfinite(found.value)]
    low, middle, high = np.quantile(
        values if len(values) else study.posterior.observations.values, [0, 0.5, 1]
    )
    if high - low <= 1e-12 * abs(high):
        return [float(high)]
    steps = multiples(round_step((high - low) / 8), low, high)
    if low >= 0 and 0 < middle < high / 8:
        least = max(low, middle / 5, high / 1000)
        steps = sorted({round_step(each) for each in np.geomspace(least, high, 40)})
    return [each for each in steps if low < each < high] or [float(middle)]


class Classes:
    """Give it the map block by block, and then have it written."""

    def __init__(self, study: Study, breaks: list[float] | None) -> None:
        self._study, self._blocks = study, iter(study.cells.blocks)
        self.breaks = breaks or _round_breaks(study)
        self._cells, self._mapped, self._expected = np.zeros((3, len(self.breaks) + 1))

    def add(self, found: Estimate) -> None:
        known = np.isfinite(found.value)
        areas, size = self._areas(next(self._blocks))[known], len(self._cells)
        numbers = np.searchsorted(self.breaks, found.value[known])
        self._cells += np.bincount(numbers, minlength=size)
        self._mapped += np.bincount(numbers, areas, size)
        above = [areas @ found.probability(each)[known] for each in self.breaks]
        self._expected -= np.diff([areas.sum(), *above, 0])

    def _areas(self, block: Block) -> Array:
        from scipy.ndimage import zoom

        cells, shape = self._study.cells, (block.rows, block.columns)
        x, y = (each.reshape(shape) for each in cells.canvas.grid.centres(block))
        nodes = [min(each, _AREA_NODES) for each in shape]
        x, y = (zoom(each, np.divide(nodes, shape), order=1, mode="nearest") for each in (x, y))
        areas = ground_areas(x.ravel(), y.ravel(), cells.canvas.crs, cells.frame.reproject)
        # Beyond a projection's edge a node has no area, but cells beside it may.
        areas = np.nan_to_num(
            areas, nan=float(np.nanmedian(areas)) if np.isfinite(areas).any() else 0
        )
        return self._cell_area * zoom(
            areas.reshape(x.shape), np.divide(shape, x.shape), order=1, mode="nearest"
        )

    @property
    def _cell_area(self) -> float:
        _, a, b, _, c, d = self._study.cells.canvas.grid.transform
        return abs(a * d - b * c)

    def write(self, raster: RasterInput, monitor: Monitor) -> None:
        low, high = raster.value_range(1, monitor)
        edges = [
            float(np.fmin(low, self.breaks[0])),
            *self.breaks,
            float(np.fmax(high, self.breaks[-1])),
        ]
        polygons, labels = class_polygons(raster, edges, monitor), class_labels(self.breaks)
        overall = self._mapped.sum() / max(self._cells.sum(), 1)
        on_ground = (
            np.where(self._cells, self._mapped / np.maximum(self._cells, 1), overall)
            / self._cell_area
        )
        areas = on_ground * [max(each.area(), 0) for each in polygons]
        columns = {
            "oi_from": np.array(edges[:-1]),
            "oi_to": np.array(edges[1:]),
            "oi_area": areas,
            "oi_exp_area": np.maximum(self._expected, 0),
            "oi_class": np.array(labels),
        }
        size, unit = (
            (1e6, "km²") if areas.sum() > 1e8 else (1e4, "ha") if areas.sum() > 1e4 else (1, "m²")
        )
        size, unit = (size, unit) if raster.crs.isValid() else (1, "square map units")
        for label, area, expected in zip(labels, areas / size, columns["oi_exp_area"] / size):
            monitor.info(
                f"Class {label}: {number(area)} {unit} on the map; "
                f"{number(expected)} expected of the true field."
            )
        outputs = self._study.outputs
        outputs.write_rows("OUTPUT_CLASSES", PolygonRows(columns, polygons, raster.crs), monitor)
        outputs.present("OUTPUT_CLASSES", f"{self._study.model.field} classes", class_style(labels))
