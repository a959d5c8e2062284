"""Adds the Processing provider to QGIS, and takes it away again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt import sip

from ..processing.algorithms.base import SCIPY_ADVICE, has_scipy
from ..processing.provider import Provider


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        if not has_scipy():
            self.iface.messageBar().pushWarning("Optimal Interpolation", SCIPY_ADVICE)

    def unload(self) -> None:
        if self.provider is not None and not sip.isdeleted(self.provider):
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = None
