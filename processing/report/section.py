"""The figure of a section, or of a profile along a line."""

from __future__ import annotations

from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.support import Array, import_aside
from .fonts import fit_fonts
from .page import literal

FORMATS = ("png", "pdf", "svg")
# The veil begins at the first relative error, and is at its thickest from the second.
_VEIL = (0.4, 1.0)


@dataclass(frozen=True)
class Section:
    """What the figure shows. The three arrays have a row for each depth and a column for each distance."""

    field: str
    distances: Array
    unit: str
    value: Array
    error: Array
    relative_error: Array  # the error over the observations' spread
    marked: Array  # rows of distance, then depth or value, of the observations near the line
    caption: str
    depths: Array | None = None
    depth_name: str = ""
    is_up: bool = False  # whether the depths are heights


def save_section(section: Section, path: Path) -> set[str]:
    """Write the figure. Return its letters that no installed font has."""
    import_aside("matplotlib.figure")
    from matplotlib.figure import Figure

    is_profile = section.depths is None or len(section.depths) == 1
    figure = Figure(figsize=(10, 4.2 if is_profile else 7), dpi=160, constrained_layout=True)
    size, unit = (
        (1000, "km") if section.unit == "m" and section.distances[-1] > 5000 else (1, section.unit)
    )
    axes = (_profile if is_profile else _panels)(figure, section, size)
    axes.set_xlim(0, section.distances[-1] / size)
    axes.set_xlabel(f"distance along the line ({unit})\n\n{literal(section.caption)}", fontsize=9)
    unprintable = fit_fonts(figure)
    # Through memory, because a full disk makes matplotlib's PDF writer fail in its own clean-up.
    content = BytesIO()
    figure.savefig(content, format=path.suffix.lower()[1:])
    path.write_bytes(content.getvalue())
    return unprintable


def _profile(figure: Any, section: Section, size: float) -> Any:
    axes = figure.subplots()
    x = section.distances / size
    value = section.value[0]
    error = section.error[0]
    for width, shade, label in ((1.96, "#d1e5f0", "95 %"), (1, "#92c5de", "one error")):
        axes.fill_between(x, value - width * error, value + width * error, color=shade, label=label)
    axes.plot(x, value, color="#053061", label="estimate")
    if section.depths is None and len(section.marked):
        axes.plot(section.marked[:, 0] / size, section.marked[:, 1], "k.", label="observed nearby")
    level = "" if section.depths is None else f" at {section.depth_name} {section.depths[0]:g}"
    axes.set_ylabel(literal(section.field + level))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=4, frameon=False)
    return axes


def _panels(figure: Any, section: Section, size: float) -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    order = np.argsort(section.depths if section.depths is not None else [])
    x = section.distances / size
    depths = np.asarray(section.depths)[order]
    top, bottom = figure.subplots(2, 1, sharex=True, gridspec_kw={"height_ratios": (3, 2)})
    panels = (
        (top, section.value, "viridis", section.field),
        (bottom, section.error, "magma_r", "error"),
    )
    for axes, values, colours, title in panels:
        filled = axes.contourf(x, depths, np.ma.masked_invalid(values[order]), 12, cmap=colours)
        figure.colorbar(filled, ax=axes, label=literal(title), pad=0.015)
        axes.plot(section.marked[:, 0] / size, section.marked[:, 1], "k.", markersize=1.5, zorder=4)
        casts = np.unique(section.marked[:, 0]) / size
        axes.plot(
            casts,
            np.full(len(casts), 1.02),
            "kv",
            markersize=4,
            clip_on=False,
            transform=axes.get_xaxis_transform(),
        )
        axes.set_ylim(*depths[[0, -1] if section.is_up else [-1, 0]])
        axes.set_ylabel(literal(section.depth_name))
        if axes is top and np.nanmax(values) > np.nanmin(values):
            lines = top.contour(filled, levels=filled.levels[1::2], colors="k", linewidths=0.4)
            top.clabel(lines, fontsize=7, fmt="%g")
    veil = LinearSegmentedColormap.from_list("veil", [(1, 1, 1, 0), (1, 1, 1, 0.9)])
    relative_error = np.clip(np.nan_to_num(section.relative_error[order]), *_VEIL)
    top.contourf(
        x, depths, relative_error, np.linspace(*_VEIL, 13), cmap=veil, zorder=3, antialiased=True
    )
    return bottom
