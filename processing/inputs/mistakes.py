"""The usual slips that ruin a map, each named with its row and its remedy."""

from __future__ import annotations

import re

import numpy as np

from ..engine.space import Sphere, neighbour_tree
from ..engine.support import Array, InterpolationError, counted
from ..layers.spatial.reprojection import crs_name, lonlat
from ..layers.tables.cells.names import words_of
from .reading import Reading

# A few rows are strays if they lie this many times as far from the middle as all the others. Less
# will do for one that a slip explains.
_FAR, _FAR_FOR_A_SLIP = 10, 2.5
_MOST_STRAYS, _LEAST_ROWS = 0.1, 8
_DIRECTIONS = re.compile(
    r"w?dir(ection)?|winddir|drct|wd|mwd|bearing|azimuth|heading|aspect|course|cog"
)


def screen_positions(reading: Reading) -> Array:
    """Leave out positions that are plainly slips. Mark the points that should set the extent."""
    _require_no_degrees(reading)
    points, kept = reading.points, np.flatnonzero(reading.kept)
    if len(kept) < _LEAST_ROWS or points.shapes:
        return reading.kept.copy()
    x, y = points.x[kept], points.y[kept]

    def placed(east: Array, north: Array) -> Array:
        return (
            Sphere().place(east, north)
            if points.crs.isGeographic()
            else np.column_stack([east, north])
        )

    positions = placed(x, y)
    middle = np.median(positions[:: 1 + len(kept) // 20_000], axis=0)
    distances = np.linalg.norm(positions - middle, axis=1)
    order = np.sort(distances)[-1 - max(1, int(_MOST_STRAYS * len(kept))) :]

    def reach(ratio: float) -> float:
        gaps = np.flatnonzero((order[1:] > ratio * order[:-1]) & (order[:-1] > 0))
        return float(order[gaps[0] if len(gaps) else -1])

    radius = reach(_FAR_FOR_A_SLIP)
    odd = np.flatnonzero(distances > radius)
    east, north = x[odd], y[odd]
    slips = {"a position of 0, 0, far from all the others,": (east == 0) & (north == 0)}
    for problem, (a, b) in {
        "a coordinate whose sign seems to be lost": (-east, north),
        "a latitude or northing whose sign seems to be lost": (east, -north),
        "coordinates that seem to be swapped": (north, east),
    }.items():
        # Around the origin, a mirrored position may be as true as any.
        if np.linalg.norm(placed(np.zeros(1), np.zeros(1)) - middle) > radius:
            slips[problem] = np.linalg.norm(placed(a, b) - middle, axis=1) < 1.2 * radius
    for problem, is_slip in slips.items():
        numbers = np.zeros(len(reading.kept))
        numbers[kept[odd[is_slip]]] = np.nan
        reading.require(numbers, problem, "")
    if not reading.kept[kept].all():
        reading.monitor.info("To use those rows, correct their positions.")
    framing = reading.kept.copy()
    strays = kept[(distances > reach(_FAR)) & framing[kept]]
    if len(strays):
        first = strays[0]
        reading.monitor.warn(
            f"{counted(len(strays), 'position')} far from all the others (first: row "
            f"{points.rows[first] + 1}, at {points.x[first]:.8g}, {points.y[first]:.8g}) will not set "
            "the default extent. Correct any that is wrong; to map them, give EXTENT."
        )
    framing[strays] = False
    return framing


def _require_no_degrees(reading: Reading) -> None:
    """Degrees in a projected CRS lie within a few metres of its false origin, where it is not used."""
    crs, (x, y) = reading.points.crs, reading.points.outline(reading.kept)
    if not crs.isValid() or crs.isGeographic() or np.abs(x).max() > 360 or np.abs(y).max() > 90:
        return
    side, bounds = max(np.ptp(x), np.ptp(y)), crs.bounds()
    (east,), (north,) = reading.arguments.reproject(x[:1], y[:1], crs, lonlat())
    is_local = max(abs(x.min()), abs(y.min())) < side / 2
    if side == 0 or is_local or (bounds.contains(east, north) and bounds.width() < 180):
        return
    words = (
        f"{reading.table.parameter} is labelled {crs_name(crs)}, but its coordinates look like degrees: x is "
        f"{x.min():.6g} to {x.max():.6g}, and y {y.min():.6g} to {y.max():.6g}. If they are, give "
        "INPUT_CRS=EPSG:4326."
    )
    if side < 10 and not reading.arguments["INPUT_CRS"]:
        raise InterpolationError(f"{words} If they are not, give {crs_name(crs)} there.")
    reading.monitor.warn(words)


def warn_of_direction(reading: Reading) -> None:
    """Warn of a compass direction, by its name or by neighbours that lie on both sides of north."""
    chosen = np.flatnonzero(reading.kept & (reading.values <= 360))[:20_000]
    values = reading.values[chosen]
    if len(values) < max(_LEAST_ROWS, 0.8 * min(reading.kept.sum(), 20_000)):
        return
    if values.min() < -180 or not 270 < np.ptp(values) <= 360:
        return
    positions = np.column_stack([reading.points.x[chosen], reading.points.y[chosen]])
    jumps = np.abs(values[neighbour_tree(positions).query(positions, 4)[1]] - values[:, None])
    wraps = (jumps > 300).sum() > max(6, 4 * ((jumps > 120) & (jumps < 240)).sum())
    if wraps or any(map(_DIRECTIONS.fullmatch, words_of(reading.field or ""))):
        reading.monitor.warn(
            f'"{reading.field}" looks like a compass direction. As a number, 359° and 1° average to 180°, '
            "so the map would be wrong around north. Use oi:vectors, with it as DIRECTION_FIELD."
        )
