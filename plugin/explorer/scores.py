"""The cross-validation of the model in hand, beside that of the automatic and the pinned ones."""

from __future__ import annotations

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from ...processing.engine.model import Model
from ...processing.engine.support import number
from ...processing.parameters.definitions import tr
from ...processing.running.exploring import Findings
from .plot import ALARM, COLOURS

_GRADE_COLOURS = {"pass": COLOURS[2], "doubtful": COLOURS[1], "reject": ALARM}


class Scores(QTableWidget):
    """A table of cross-validation scores, a row for each model. The first is the model in hand."""

    recalled = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__(0, 4)
        self._models: list[Model] = []
        self.setHorizontalHeaderLabels(["RMSE", "CRPS", tr("in 95 %"), tr("verdict")])
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setToolTip(
            tr("Less RMSE and CRPS is better. Double-click a row to return to its model.")
        )
        self.cellDoubleClicked.connect(lambda row, _: self.recalled.emit(self._models[row]))
        self.empty()

    def empty(self) -> None:
        self._models = []
        self.setRowCount(0)
        self._fit_height()

    def _fit_height(self) -> None:
        rows = min(max(self.rowCount(), 2), 4) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(
            self.horizontalHeader().sizeHint().height() + rows + 2 * self.frameWidth()
        )

    def put(self, row: int, title: str, model: Model, found: Findings) -> None:
        """Fill a row, which may be the next new one."""
        self._models[row : row + 1] = [model]
        self.setRowCount(len(self._models))
        self.setVerticalHeaderItem(row, QTableWidgetItem(title))
        checked = found.validation
        grade = found.verdict.grade
        texts = number(checked.rmse, 4), number(checked.crps, 4), f"{checked.coverage:.1%}", grade
        for column, text in enumerate(texts):
            self.setItem(row, column, QTableWidgetItem(text))
        self.item(row, 3).setForeground(QColor(_GRADE_COLOURS[grade]))
        self.item(row, 3).setToolTip(found.verdict.explain())
        self._fit_height()

    def await_first(self) -> None:
        """Blank the first row, so that old scores are not taken for those of a new model."""
        if not self._models:
            return
        for column in range(4):
            self.item(0, column).setText("…")
