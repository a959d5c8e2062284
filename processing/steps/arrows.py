"""A velocity on a coarse lattice of the grid, as points that are drawn as arrows."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..layers.output.rows import NewRows
from ..layers.output.vector_styles import arrow_style
from ..layers.spatial.reprojection import lonlat
from ..parameters import definitions as declare
from .mapping import Cells
from .study import Study

_ALONG_THE_LONGER_SIDE = 40


def arrows_definition() -> Any:
    return declare.vector_output(
        "OUTPUT_ARROWS",
        "Arrows",
        "Points with oi_east, oi_north, their errors oi_e_err and oi_n_err, oi_speed, oi_towards "
        "(degrees from true north) and oi_angle (from the output grid's north).",
    )


def write_arrows(study: Study) -> None:
    cells, outputs, monitor = study.cells, study.outputs, study.monitor
    if "OUTPUT_ARROWS" not in outputs:
        return
    grid, crs = cells.canvas.grid.coarsened(_ALONG_THE_LONGER_SIDE), cells.canvas.crs
    coarse = Cells(replace(cells.canvas, grid=grid), cells.inputs, monitor.quiet()).as_one_block()
    found = list(coarse.estimates(study.posterior, [*map(study.question, ("east", "north"))]))
    stack = np.array([[each.value for each in found], [each.error for each in found]])
    known = np.isfinite(stack).all(axis=(0, 1)).ravel()
    east, north, east_error, north_error = stack.reshape(4, -1)[:, known]
    x, y = (each[known] for each in grid.centres())
    speed, towards = np.hypot(east, north), np.arctan2(east, north)
    angle = towards
    if crs.isValid() and cells.canvas.observed_crs.isValid():
        reproject = cells.frame.reproject
        longitude, latitude = reproject(x, y, crs, lonlat())
        across = np.sin(towards) / np.maximum(np.cos(np.radians(latitude)), 1e-3)
        here, ahead = (
            np.array(
                reproject(
                    longitude + step * across,
                    np.clip(latitude + step * np.cos(towards), -90, 90),
                    lonlat(),
                    crs,
                )
            )
            for step in (0, 1e-4)
        )
        angle = np.arctan2(*(ahead - here))
    columns = {
        "oi_east": east,
        "oi_north": north,
        "oi_e_err": east_error,
        "oi_n_err": north_error,
        "oi_speed": speed,
        "oi_towards": np.degrees(towards) % 360,
        "oi_angle": np.degrees(angle) % 360,
    }
    outputs.write_rows("OUTPUT_ARROWS", NewRows(columns, (x, y, crs)), monitor)
    fast = float(np.quantile(speed, 0.95)) if speed.any() else 1.0
    spacing = float(np.hypot(grid.transform[1], grid.transform[4]))
    outputs.present("OUTPUT_ARROWS", "velocity arrows", arrow_style(1.3 * spacing / (fast or 1.0)))
