"""Inside the QGIS desktop: the explorer as a new user meets it, and how fast it follows a slider."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import numpy as np
from desktop_controls import pause, picture, press_run, say, wait, workload_file
from desktop_outputs import start_with
from package import NAME
from qgis import core, utils
from qgis.utils import iface


def exploring(layer: Any, field: str) -> tuple[Any, float]:
    """The explorer once it has fitted the field, and the longest stall on the way."""
    menu = utils.plugins[NAME].menu
    menu.explore.trigger()
    menu.explorer.layers.setLayer(layer)
    menu.explorer.shown.setCurrentIndex(0)
    menu.explorer.fields.setField(field)
    return menu.explorer, wait(lambda: menu.explorer.worker.is_idle)


def explorer() -> None:
    dock, _ = exploring(start_with("stations"), "temp_c")
    for tab, name in enumerate(("histogram", "variogram", "directions", "validation")):
        dock.figures.setCurrentIndex(tab)
        picture(iface.mainWindow(), f"explorer_{name}")
    dock.map.click()
    pause(1)
    dialog = utils.plugins[NAME].menu.windows[-1]
    say(f"The explorer's map: {press_run(dialog)}")
    dialog.close()
    picture(iface.mainWindow(), "explorer_run")


def explorer_speed() -> None:
    rows = workload_file("network-rough").read_text().splitlines()
    for count in (1000, 100_000):
        core.QgsProject.instance().clear()
        (path := Path(f"explored_{count}.csv").resolve()).write_text("\n".join(rows[: count + 1]))
        layer = core.QgsVectorLayer(f"{path.as_uri()}?xField=x&yField=y", "points", "delimitedtext")
        core.QgsProject.instance().addMapLayer(layer)
        iface.mapCanvas().setExtent(layer.extent())
        pause(2)
        dock, stall = exploring(layer, "value")
        slider, times = dock.controls.dials["range"].slider, []
        for position in (450, 400, 550, 600, 500):
            before, start = dock.overlay.preview, time.perf_counter()
            slider.setValue(position)
            stall = max(stall, wait(lambda d=dock, old=before: d.overlay.preview is not old))
            coarse = time.perf_counter() - start
            stall = max(stall, wait(lambda d=dock: d.overlay.preview.is_sharp))
            times.append((coarse, time.perf_counter() - start))
        stall = max(stall, wait(lambda d=dock: d.worker.is_idle))
        coarse, sharp = np.median(times, axis=0)
        say(
            f"Explorer, {count:,} observations: coarse in {coarse:.2f} s, sharp in {sharp:.2f} s; "
            f"longest stall {stall:.2f} s"
        )
