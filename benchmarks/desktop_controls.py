"""Inside the QGIS desktop: waiting on its event loop, pressing its buttons and taking its picture."""

from __future__ import annotations

import os
import time
from pathlib import Path
from typing import Any, Callable

import processing
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QProgressBar, QTextEdit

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


def legend() -> list[str]:
    """The names of the layers, from the top down."""
    return [node.name() for node in QgsProject.instance().layerTreeRoot().findLayers()]


def picture(widget: Any, name: str) -> None:
    pause(1)
    widget.grab().save(str(PICTURES / f"{name}.png"))


def opened(algorithm: Any, parameters: dict[str, Any]) -> Any:
    dialog = processing.createAlgorithmDialog(algorithm, parameters)
    dialog.resize(900, 820)
    dialog.show()
    pause(0.5)
    return dialog


def press_run(dialog: Any) -> str:
    """How the run went, in words."""
    start, bar = time.perf_counter(), dialog.findChild(QProgressBar, "progressBar")
    moves = [(start, 0)]

    def done() -> bool:
        if bar.value() != moves[-1][1] or idle():
            moves.append((time.perf_counter(), bar.value()))
        return idle()

    dialog.runButton().click()
    stall, took = wait(done), time.perf_counter() - start
    still, where = max((b[0] - a[0], a[1]) for a, b in zip(moves, moves[1:]))
    pause(0.3)
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    failure = f" FAILED: {log[-400:]}" if "Execution failed" in log else ""
    progress = f"progress still for {still:.1f} s at {where} %"
    return f"{took:.1f} s, longest stall {stall:.2f} s, {progress}.{failure}"
