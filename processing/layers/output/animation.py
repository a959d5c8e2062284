"""Rasters with a time for each band, which the temporal controller plays from QGIS 3.38."""

from __future__ import annotations

from typing import Any

from qgis import utils
from qgis.core import Qgis, QgsDateTimeRange, QgsInterval, QgsMapLayer, QgsTemporalNavigationObject


def band_periods(layer: QgsMapLayer | None) -> dict[int, QgsDateTimeRange]:
    """Return the period of each band that is played; none for any other kind of layer."""
    times: Any = None if layer is None else layer.temporalProperties()
    if not hasattr(times, "fixedRangePerBand") or not times.isActive():
        return {}
    is_by_band = times.mode() == Qgis.RasterTemporalMode.FixedRangePerBand
    return dict(times.fixedRangePerBand()) if is_by_band else {}


def cue(layer: QgsMapLayer) -> None:
    """Set the window's temporal controller to the layer's times, with a frame for each.

    It looks at a layer only as that is added, which is before an output gets its times.
    """
    periods = sorted(band_periods(layer).values(), key=lambda each: each.begin())
    controller = utils.iface.mapCanvas().temporalController() if periods and utils.iface else None
    if not isinstance(controller, QgsTemporalNavigationObject):
        return
    lengths = {each.begin().msecsTo(each.end()) for each in periods}
    controller.setAvailableTemporalRanges(periods)
    controller.setTemporalExtents(QgsDateTimeRange(periods[0].begin(), periods[-1].end()))
    controller.setFrameDuration(
        _interval(min(lengths))
        if len(lengths) == 1
        else QgsInterval(1, Qgis.TemporalUnit.IrregularStep)
    )
    controller.rewindToStart()


def _interval(milliseconds: int) -> QgsInterval:
    """Return it in the largest unit of which it is a whole number."""
    units = Qgis.TemporalUnit
    for size, unit in (
        (86_400_000, units.Days),
        (3_600_000, units.Hours),
        (60_000, units.Minutes),
    ):
        if milliseconds % size == 0:
            return QgsInterval(milliseconds // size, unit)
    return QgsInterval(milliseconds / 1000, units.Seconds)
