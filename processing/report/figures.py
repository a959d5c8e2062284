"""The plots of the analysis report."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine.diagnostics import CrossValidation, Variogram
from ..engine.model import Model
from ..engine.support import Array
from .page import literal

_MOST_DOTS = 20_000
_BLUE = "#2166ac"
_RED = "#c92a2a"


@dataclass(frozen=True)
class View:
    """Where things are drawn: the observations' coordinates and, if there is one, a small map."""

    x: Array
    y: Array
    in_degrees: bool
    corners: tuple[Array, Array] | None = None  # of the cells
    value: Array | None = None
    error: Array | None = None

    @property
    def aspect(self) -> float:
        return (
            1 / max(float(np.cos(np.radians(np.nanmedian(self.y)))), 0.2)
            if self.in_degrees
            else 1.0
        )

    @property
    def height(self) -> float:
        """The height in inches of a figure with two maps side by side."""
        x, y = self.corners or (self.x, self.y)
        width, height = (np.nanmax(each) - np.nanmin(each) for each in (x, y))
        return float(np.clip(4.6 * self.aspect * height / (width or 1) + 1.3, 2.8, 6))

    def frame(self, axes: Any, title: str) -> None:
        axes.set_aspect(self.aspect)
        axes.set_title(title, fontsize=10)
        axes.tick_params(labelsize=8)
        axes.locator_params(nbins=4)


def _some(count: int, always: Array) -> Array:
    return np.union1d(
        np.random.default_rng(0).permutation(count)[:_MOST_DOTS], np.flatnonzero(always)
    )


def _dot_size(count: int) -> float:
    return float(np.clip(6000 / count, 1, 22))


def maps(figure: Any, view: View, field: str) -> None:
    panels = (
        (view.value, "viridis", literal(field)),
        (view.error, "magma_r", "Error, one standard deviation"),
    )
    for axes, (values, colours, title) in zip(figure.subplots(1, 2), panels):
        mesh = axes.pcolormesh(
            *view.corners or (), np.ma.masked_invalid(np.asarray(values)), cmap=colours
        )
        if len(view.x) <= 3000 and colours == "viridis":
            limits = axes.get_xlim(), axes.get_ylim()
            axes.plot(view.x, view.y, "k.", markersize=1.5)
            axes.set(xlim=limits[0], ylim=limits[1])
        view.frame(axes, title)
        figure.colorbar(mesh, ax=axes, orientation="horizontal", shrink=0.8, aspect=30)


def variogram(figure: Any, curves: list[Variogram], model: Model, by_distance: bool) -> None:
    """Draw the empirical variograms and the model's, over all directions and by bearing.

    With `by_distance` the model is a function of the lag alone, and is drawn from zero.
    """
    reach = 1.05 * curves[0].lags.max() or 1.0
    unit, name = (
        (1000, "km") if model.length_unit == "m" and reach > 3000 else (1, model.length_unit)
    )
    lags = np.linspace(0, reach, 200)
    (together, apart), (counts, key) = figure.subplots(2, 2, gridspec_kw={"height_ratios": (4, 1)})
    for curve, colour in zip(curves, (_BLUE, "#d95f02", "#7570b3", "#1b9e77", "#e7298a")):
        if len(curve.lags) == 0:
            continue
        axes = together if curve.bearing is None else apart
        # Small dots for bins of few pairs, which say little.
        sizes = 4 + 30 * np.sqrt(curve.pairs / curve.pairs.max())
        label = "all directions" if curve.bearing is None else f"bearing {curve.bearing:.0f}°"
        axes.scatter(curve.lags / unit, curve.semivariances, sizes, colour, lw=0, label=label)
        x, y = curve.lags, curve.model
        if by_distance:
            x, y = lags, model.semivariance(lags, curve.bearing)
        axes.plot(x / unit, y, color=colour, linewidth=1.2)
    top = 1.03 * max(together.get_ylim()[1], apart.get_ylim()[1] if apart.has_data() else 0)
    for axes, title in ((together, "All directions"), (apart, "By bearing")):
        axes.set(xlim=(0, reach / unit), ylim=(0, top))
        axes.set_title(title, fontsize=10)
    together.set_ylabel("semivariance")
    together.tick_params(labelbottom=False)
    apart.set_xlabel(f"lag ({name})")
    whole = curves[0]
    sill = model.nugget + model.partial_sill
    if by_distance and sill < top:
        together.axhline(sill, color="#777777", linewidth=0.8, linestyle="--", label="sill")
    if by_distance and model.range < reach:
        together.axvline(
            model.range / unit, color="#777777", linewidth=0.8, linestyle=":", label="range"
        )
    counts.bar(whole.lags / unit, whole.pairs, reach / unit / 24, color=_BLUE, alpha=0.5)
    counts.set(xlim=(0, reach / unit), xlabel=f"lag ({name})", ylabel="pairs")
    # A panel of its own keeps the legend off the curves.
    key.axis("off")
    entries = [each.get_legend_handles_labels() for each in (apart, together)]
    handles, labels = ([*first, *second] for first, second in zip(*entries))
    key.legend(handles, labels, loc="center", ncol=3, frameon=False, fontsize=9)


def predictions(figure: Any, found: CrossValidation, field: str) -> None:
    scatter, histogram = figure.subplots(1, 2)
    shown = _some(len(found.scores), found.suspect)
    scatter.scatter(
        found.observed[shown], found.predicted[shown], _dot_size(len(shown)), _BLUE, alpha=0.6, lw=0
    )
    scatter.plot(found.observed[found.suspect], found.predicted[found.suspect], "x", color=_RED)
    ends = found.observed.min(), found.observed.max()
    scatter.plot(ends, ends, "k", linewidth=0.8)
    scatter.set(xlabel=f"observed {literal(field)}", ylabel="predicted from the others")
    scores = np.clip(found.scores[np.isfinite(found.scores)], -5, 5)
    bins = np.linspace(-5, 5, 21 if len(scores) < 300 else 41)
    histogram.hist(scores, bins, density=True, color=_BLUE, alpha=0.7)
    line = np.linspace(-5, 5, 200)
    histogram.plot(line, np.exp(-(line**2) / 2) / np.sqrt(2 * np.pi), "k", linewidth=1)
    histogram.set(xlabel="standardised residual", ylabel="density")


def residual_map(figure: Any, found: CrossValidation, view: View) -> None:
    axes = figure.subplots()
    shown = _some(len(found.scores), found.suspect)
    size = _dot_size(len(shown)) * 2
    dots = axes.scatter(
        view.x[shown], view.y[shown], size, found.scores[shown], cmap="RdBu_r", vmin=-3, vmax=3,
        edgecolors="#777777", linewidths=0.3 if size > 5 else 0,
    )  # fmt: skip
    axes.plot(view.x[found.suspect], view.y[found.suspect], "ko", fillstyle="none", markersize=9)
    view.frame(axes, "")
    figure.colorbar(dots, ax=axes, label="standardised residual", extend="both", shrink=0.8)
