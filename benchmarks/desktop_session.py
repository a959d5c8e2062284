"""Inside the QGIS desktop: the menu, every algorithm's dialog, Cancel, batch mode and unloading."""

from __future__ import annotations

import os
import sys
import time
import traceback
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface

sys.path += os.environ["OI_HELPERS"].split(os.pathsep)
from desktop_controls import idle, legend, opened, pause, picture, press_run, say, wait
from desktop_explorer import explorer, explorer_speed
from desktop_outputs import animation, depth_and_page, example_model, reruns, start_with
from manual import DOCS, commands
from package import NAME

PROJECT = QgsProject.instance()


def choose(entry: int) -> Any:
    menu = utils.plugins[NAME].menu
    menu.entries.actions()[entry].trigger()
    pause(1)
    return menu.windows[-1]


def first_minute() -> None:
    dialog = choose(0)
    dialog.resize(900, 820)
    picture(dialog, "dialog")
    say(f"The sample: {press_run(dialog)}")
    picture(dialog, "log")
    dialog.close()
    say(f"Its legend: {legend()}")
    picture(iface.mainWindow(), "desktop")
    for entry, name in ((2, "model"), (3, "design_model")):
        window = choose(entry)
        window.resize(1250, 800)
        picture(window, name)
        window.close()


def every_algorithm() -> None:
    for number, (algorithm, given) in enumerate(commands(DOCS / "examples.md")):
        PROJECT.clear()
        files = {
            key: str(Path(value).resolve())
            for key, value in given.items()
            if Path(value).suffix[1:2].isalpha()
        }
        dialog = opened(
            algorithm,
            {
                **given,
                **files,
                **{key: value.split(";") for key, value in given.items() if key.endswith("FIELDS")},
            },
        )
        name = f"{number:02}_{algorithm[3:]}"
        picture(dialog, f"{name}_dialog")
        say(f"{algorithm}: {press_run(dialog)}")
        dialog.close()
        for key, file in files.items():
            if key.startswith("OUTPUT") and not Path(file).exists():
                say(f"FAILED: no {key}")


def large_runs() -> None:
    for name, delays in (("survey", (1, 3)), ("network-rough", (0.5, 3, 6))):
        layer = PROJECT.addMapLayer(QgsVectorLayer(f"{name}.csv", name))
        dialog = opened("oi:map", {"INPUT": layer, "FIELD": "value", "PIXEL_SIZE": 200})
        say(f"{name}, fit and map: {press_run(dialog)}")
        for delay in delays:
            dialog.runButton().click()
            pause(delay)
            start = time.perf_counter()
            dialog.cancelButton().click()
            wait(idle)
            say(f"{name}, Cancel after {delay} s: {time.perf_counter() - start:.2f} s")
        dialog.close()


def batch() -> None:
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    start_with("stations")
    dialog = BatchAlgorithmDialog(
        QgsApplication.processingRegistry().createAlgorithmById("oi:map"), iface.mainWindow()
    )
    dialog.show()
    panel = dialog.mainWidget()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    for row, field in enumerate(("temp_c", "slp_hpa")):
        if row >= panel.batchRowCount():
            panel.addRow()
        for name, value in (("INPUT", str(Path("stations.csv").resolve())), ("FIELD", field)):
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(
                value, panel.processing_context
            )
        for name in ("OUTPUT", "OUTPUT_ERROR"):
            panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column[name]).setValue(
                str(Path(f"{field}_{name}.tif").resolve())
            )
    picture(dialog, "batch")
    dialog.runButton().click()
    wait(lambda: PROJECT.count() == 5)
    dialog.close()
    picture(iface.mainWindow(), "batch_loaded")
    say(f"Batch: {legend()}, {[each.renderer().type() for each in PROJECT.mapLayers().values()]}")


def reloading() -> None:
    def traces() -> tuple[int, int, int]:
        entries = [
            each for each in iface.pluginMenu().actions() if each.text() == "Optimal Interpolation"
        ]
        algorithms = [
            each
            for each in QgsApplication.processingRegistry().algorithms()
            if each.id().startswith("oi:")
        ]
        return len(entries), len(algorithms), sum(name.startswith(NAME) for name in sys.modules)

    utils.reloadPlugin(NAME)
    pause(0.3)
    say(f"Menus, algorithms and modules after a reload: {traces()}")
    utils.unloadPlugin(NAME)
    pause(0.3)
    say(f"After unloading: {traces()}")


def main() -> None:
    # QGIS would wait for someone to close its dialog about the error.
    sys.excepthook = lambda *error: say(f"FAILED: {''.join(traceback.format_exception(*error))}")
    iface.mainWindow().setGeometry(0, 0, 1400, 880)
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    steps: tuple[Any, ...] = (
        first_minute,
        reruns,
        animation,
        depth_and_page,
        example_model,
        every_algorithm,
        large_runs,
        batch,
    )
    steps += (explorer, explorer_speed)
    chosen = os.environ["OI_STEPS"].split()
    for step in (each for each in (*steps, reloading) if each.__name__ in chosen or not chosen):
        try:
            step()
        except Exception:
            say(traceback.format_exc())
    os._exit(0)


QTimer.singleShot(1000, main)
