"""Inside the QGIS desktop: the plugin is reinstalled or disabled while it is in use."""

from __future__ import annotations

import gc
import os
import sys
from typing import Any

import pyplugin_installer
from desktop_controls import (
    choose,
    expect,
    finish_deleting,
    from_toolbox,
    idle,
    legend,
    pause,
    press_run,
    wait,
)
from desktop_outputs import start_with
from package import NAME
from qgis import utils
from qgis.core import QgsApplication
from qgis.utils import iface

QUICK = {"FIELD": "temp_c", "PIXEL_SIZE": 1, "COVARIANCE": 2, "LENGTH": 8e5, "SIGNAL": 7}
QUICK.update(NOISE=1, OUTPUT_REPORT=None)
MAPPED = ["stations", "temp_c", "temp_c error"]


def reinstall() -> None:
    """As Install from ZIP does."""
    pyplugin_installer.instance().installFromZipFile(os.environ["OI_ARCHIVE"])
    finish_deleting()
    gc.collect()


def disable() -> None:
    """As unticking it in the plugin manager does."""
    utils.unloadPlugin(NAME)
    finish_deleting()
    gc.collect()


def enable() -> None:
    utils.loadPlugin(NAME)
    utils.startPlugin(NAME)


def traces() -> tuple[int, bool, bool]:
    """The number of the plugin's menus, and whether any of its algorithms or modules is there."""
    pause(0.3)
    menus = [each.text() for each in iface.pluginMenu().actions()]
    algorithms = QgsApplication.processingRegistry().algorithms()
    return (
        menus.count("Optimal Interpolation"),
        any(each.id().startswith("oi:") for each in algorithms),
        any(name.startswith(NAME) for name in sys.modules),
    )


def reinstalling() -> None:
    def use(dialog: Any) -> None:
        reinstall()
        press_run(dialog)

    from_toolbox("oi:map", {"INPUT": start_with("stations"), **QUICK}, use)
    expect(legend(), MAPPED, "A dialog that was open during a reinstall")
    expect(traces(), (1, True, True), "After a reinstall")


def disable_during_run() -> None:
    expect(idle(), False, "The run has ended too soon")
    disable()
    wait(idle)
    expect(traces(), (0, False, False), "After disabling")
    enable()


def disabling() -> None:
    stations, dialog = start_with("stations"), choose("Map with Error")
    dialog.setParameters({"INPUT": stations, **QUICK})
    dialog.runButton().click()
    del dialog  # nothing but QGIS and the plugin holds a user's dialog
    disable_during_run()
    expect(legend(), MAPPED, "A run during which the plugin was disabled")


def disabling_the_explorer() -> None:
    start_with("stations")
    utils.plugins[NAME].menu.explore.trigger()
    utils.plugins[NAME].menu.explorer.fields.setField("temp_c")
    wait(lambda: not idle())
    disable_during_run()
