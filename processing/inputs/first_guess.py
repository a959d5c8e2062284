"""Which bands of the BACKGROUND serve, and its value at any place, time and depth."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..engine.support import Array, InterpolationError, Monitor, counted, listed
from ..layers.rasters.band_stack import BandStack
from ..layers.rasters.raster_input import RasterInput
from ..layers.spatial.frame import Frame
from ..layers.spatial.reprojection import Crs
from ..layers.tables.axis import Axis
from ..parameters.arguments import Arguments

# Of sea water, to about one percent at any depth.
_METRES_A_DECIBAR = 0.99


class FirstGuess:
    def __init__(
        self,
        arguments: Arguments,
        frame: Frame,
        monitor: Monitor,
        quantities: int,
        axes: Sequence[Axis],
    ) -> None:
        """Each of the `quantities` needs a band. `axes` are those of the observations."""
        self.raster: RasterInput = arguments["BACKGROUND"]
        self._frame = frame
        self._monitor = monitor
        self._axes = {each.name: each for each in axes}
        self.stack: BandStack | None = None
        self.first_band = 1
        count = self.raster.band_count
        if count < quantities:
            raise InterpolationError(
                f"BACKGROUND must have {quantities} bands here, one for each quantity, but has "
                f"{count}. Merge the rasters into one, with each in its own band."
            )
        if arguments["BACKGROUND_BAND"] is not None:
            self._choose(arguments["BACKGROUND_BAND"], quantities)
        elif count > quantities:
            own = self.raster.band_axes()
            if own.keys() & self._axes.keys():
                self.stack = self._stacked(own)
            else:
                self._warn_of_unused(own, quantities)

    def _choose(self, band: float, quantities: int) -> None:
        label = self.raster.label
        count = self.raster.band_count
        last = count - quantities + 1
        if band not in range(1, last + 1):
            needs = f", and {quantities} in a row are needed" if quantities > 1 else ""
            raise InterpolationError(
                f"BACKGROUND_BAND is {band:g}, but {label} has {counted(count, 'band')}{needs}. "
                f"Give a whole number from 1 to {last}."
            )
        self.first_band = first = int(band)
        if quantities == 1:
            used = f"band {first}{_level_of(self.raster.band_axes(), first)}"
        else:
            used = f"bands {listed([str(first + each) for each in range(quantities)])}"
        self._monitor.info(f"{label}: using {used}.")

    def _warn_of_unused(self, own: Mapping[str, Axis], quantities: int) -> None:
        used = f"band 1{_level_of(own, 1)} is" if quantities == 1 else f"the first {quantities} are"
        cause = ""
        if self._axes:
            cause = f", which state no {' or '.join(self._axes)} that tells them apart"
        self._monitor.warn(
            f"{self.raster.label} has {self.raster.band_count} bands{cause}; {used} used. "
            "Choose another with BACKGROUND_BAND."
        )

    def _stacked(self, own: Mapping[str, Axis]) -> BandStack:
        label = self.raster.label
        used = np.ones(self.raster.band_count, dtype=bool)
        for axis in (each for name, each in own.items() if name not in self._axes):
            used &= axis.values == axis.values[0]
            self._monitor.warn(
                f"{label} has several {axis.name}s, but the observations have none, so "
                f"{axis.label(axis.values[0])} is used. Give {axis.name.upper()}_FIELD, or choose "
                "one band with BACKGROUND_BAND."
            )
        levels = {name: self._converted(own[name])[used] for name in self._axes if name in own}
        spans = [self._axes[name].span(each) for name, each in levels.items()]
        self._monitor.info(f"{label} is interpolated between its bands, {listed(spans)}.")
        return BandStack(levels, np.flatnonzero(used) + 1)

    def _converted(self, theirs: Axis) -> Array:
        """Return the bands' levels in the unit and the sense of the observations'."""
        ours = self._axes[theirs.name]
        values = theirs.values
        label = self.raster.label
        ours.require_like(theirs, label)
        if ours.unit and theirs.unit:
            values = values * theirs.unit.size / ours.unit.size
            if ours.unit.quantity != theirs.unit.quantity:
                units = f'{label} has levels in {theirs.unit.symbol}, and "{ours.field}" is in '
                units += ours.unit.symbol
                if "dbar" not in (ours.unit.symbol, theirs.unit.symbol):
                    raise InterpolationError(
                        f"{units}. Give a DEPTH_FIELD of the same kind, or choose one band with "
                        "BACKGROUND_BAND."
                    )
                self._monitor.warn(f"{units}. A decibar is taken as {_METRES_A_DECIBAR} m of sea.")
                values = values * _METRES_A_DECIBAR ** (1 if theirs.unit.symbol == "dbar" else -1)
        elif theirs.unit:
            self._monitor.info(
                f'"{ours.field}" is taken to be in {theirs.unit.symbol}, as the bands of {label} '
                "are. If it is not, end its name with its unit."
            )
        low, high = np.nanmin(ours.values), np.nanmax(ours.values)
        are_opposed = (values.max() <= 0 <= low and high > 0) or (
            high <= 0 <= values.min() and low < 0
        )
        if ours.name == "depth" and are_opposed:
            self._monitor.warn(
                f'The levels of {label} and of "{ours.field}" have opposite signs, so both are '
                "taken as depths below the surface."
            )
            return 0 - values
        return values

    def beyond(self, axis: str, values: Array) -> tuple[Array, str] | None:
        """Mark the times or depths that the bands do not reach, if any, with words for their range."""
        if self.stack is None or axis not in self.stack.levels:
            return None
        outside = np.isfinite(values) & ~self.stack.covers(axis, values)
        span = self._axes[axis].span(self.stack.levels[axis])
        return (outside, f"the {self.raster.label}, which runs {span}") if outside.any() else None

    def sample(self, x: Array, y: Array, crs: Crs, levels: Mapping[str, Array | float]) -> Array:
        """Return the first guess at points. `levels` has a time or a depth for each, or one for all."""
        reproject = self._frame.reproject
        monitor = self._monitor
        if self.stack is None:
            return self.raster.sample(x, y, crs, reproject, monitor, self.first_band)
        x, y = reproject(x, y, crs, self.raster.crs)
        total = np.zeros(len(x))
        reached = np.zeros(len(x), dtype=bool)
        wanted = {name: np.broadcast_to(each, len(x)) for name, each in levels.items()}
        for band, items, weights in self.stack.shares(wanted):
            found = self.raster.sample(
                x[items], y[items], self.raster.crs, reproject, monitor, band
            )
            total[items] += weights * found
            reached[items] = True
        return np.where(reached, total, np.nan)


def _level_of(axes: Mapping[str, Axis], band: int) -> str:
    labels = ", ".join(each.label(each.values[band - 1]) for each in axes.values())
    return f" ({labels})" if labels else ""
