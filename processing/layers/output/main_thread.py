"""Running a function on the main thread, which alone may change the project's layers."""

from __future__ import annotations

from concurrent.futures import Future, wait
from functools import cache
from typing import Callable

from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, pyqtSignal, pyqtSlot

# In seconds. A main thread that is silent for so long is probably waiting for the caller.
PATIENCE = 15.0


class _Courier(QObject):
    posted = pyqtSignal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self.moveToThread(QCoreApplication.instance().thread())
        self.posted.connect(self._run, Qt.ConnectionType.QueuedConnection)

    @pyqtSlot(object, object)
    def _run(self, function: Callable[[], None], outcome: Future[None]) -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                function()
            except Exception as error:
                outcome.set_exception(error)
            else:
                outcome.set_result(None)


@cache
def _courier() -> _Courier:
    return _Courier()


def is_main_thread() -> bool:
    """Tell whether the caller is on the main thread."""
    return bool(QThread.currentThread() == QCoreApplication.instance().thread())


def run_on_main_thread(function: Callable[[], None]) -> bool:
    """Wait for the function and pass on its errors. Return False if it never got its turn."""
    if is_main_thread():
        function()
        return True
    outcome: Future[None] = Future()
    _courier().posted.emit(function, outcome)
    wait([outcome], PATIENCE)
    if outcome.cancel():
        return False
    outcome.result()
    return True
