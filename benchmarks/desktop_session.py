"""Inside the QGIS desktop: press Run and Cancel in the dialog, and time the event loop."""

from __future__ import annotations

import os
import sys
import time
import traceback
from pathlib import Path
from typing import Any, Callable

import processing
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.utils import iface

PICTURES = Path(os.environ["OI_PICTURES"])


def say(text: str) -> None:
    os.write(1, f"{text}\n".encode())


def wait(until: Callable[[], bool]) -> float:
    """The longest stall of the event loop meanwhile."""
    loop, timer, ticks = QEventLoop(), QTimer(), [time.perf_counter()]

    def tick() -> None:
        ticks.append(time.perf_counter())
        if until():
            loop.quit()

    timer.timeout.connect(tick)
    timer.start(10)
    loop.exec()
    return max(b - a for a, b in zip(ticks, ticks[1:]))


def pause(seconds: float) -> float:
    end = time.perf_counter() + seconds
    return wait(lambda: time.perf_counter() > end)


def idle() -> bool:
    return QgsApplication.taskManager().countActiveTasks() == 0


def opened(parameters: dict[str, Any]) -> Any:
    dialog = processing.createAlgorithmDialog("oi:map", parameters)
    dialog.resize(900, 820)
    dialog.show()
    pause(0.5)
    return dialog


def first_map() -> None:
    sample = Path(os.environ["QGIS_PLUGINPATH"], "optimal_interpolation", "plugin", "sample")
    stations = QgsProject.instance().addMapLayer(
        QgsVectorLayer(str(sample / "stations.csv"), "stations")
    )
    dialog = opened({"INPUT": stations, "FIELD": "temp_c"})
    dialog.grab().save(str(PICTURES / "dialog.png"))
    dialog.runButton().click()
    wait(idle)
    pause(1)
    dialog.close()
    iface.zoomFull()
    pause(1.5)
    iface.mainWindow().grab().save(str(PICTURES / "desktop.png"))
    say(f"Loaded: {sorted(layer.name() for layer in QgsProject.instance().mapLayers().values())}")


def cancelling() -> None:
    for name, delay in (
        ("survey", 1),
        ("survey", 5),
        ("network-rough", 0.5),
        ("network-rough", 3),
        ("network-rough", 9),
    ):
        layer = QgsProject.instance().addMapLayer(QgsVectorLayer(f"{name}.csv", name))
        dialog = opened({"INPUT": layer, "FIELD": "value", "PIXEL_SIZE": 100})
        dialog.runButton().click()
        stall = pause(delay)
        start = time.perf_counter()
        dialog.cancelButton().click()
        wait(idle)
        say(
            f"{name}, after {delay} s: longest stall {stall:.2f} s, Cancel took "
            f"{time.perf_counter() - start:.2f} s"
        )
        dialog.close()


def main() -> None:
    try:
        iface.mainWindow().resize(1400, 880)
        first_map()
        cancelling()
    except Exception:
        say(traceback.format_exc())
    sys.stdout.flush()
    os._exit(0)


QTimer.singleShot(1000, main)
