"""Sliders and boxes for the statistics, each with a lock."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import QLocale, Qt, pyqtSignal
from qgis.PyQt.QtGui import QDoubleValidator
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QSlider,
    QWidget,
)

from ...processing.engine.covariance import FAMILIES
from ...processing.engine.model import POWERS, Model
from ...processing.engine.steering import LOCKS, Steering
from ...processing.parameters.definitions import tr
from .figures import display_unit

_STEPS = 1000


class Dial(QWidget):
    """A slider and a box for one number. The box takes any value within the limits."""

    moved = pyqtSignal()

    def __init__(self, least: float, most: float, curve: float) -> None:
        """With a `curve` above one, the slider is finer at its low end."""
        super().__init__()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.box = QLineEdit()
        self.label = QLabel()
        self._least = least
        self._most = most
        self._curve = curve
        self.value = least
        self._end = 1.0
        self._size = 1.0
        self.slider.setRange(0, _STEPS)
        self.slider.setSingleStep(5)
        self.slider.setPageStep(50)
        self.box.setValidator(QDoubleValidator(self.box))
        self.box.setMaximumWidth(9 * self.fontMetrics().horizontalAdvance("0") + 8)
        self.slider.valueChanged.connect(self._slid)
        self.box.editingFinished.connect(self._typed)

    def reach(self, end: float, size: float = 1.0) -> None:
        """Set the slider's end, and the size of the unit in which the box counts."""
        self._end = end
        self._size = size

    def set(self, value: float) -> None:
        self.value = min(max(value, self._least * self._end), self._most)
        self.slider.blockSignals(True)
        self.slider.setValue(round(_STEPS * min(self.value / self._end, 1) ** (1 / self._curve)))
        self.slider.blockSignals(False)
        self.box.setText(
            f"{float(f'{self.value / self._size:.4g}'):g}".replace(".", QLocale().decimalPoint())
        )

    def _slid(self, position: int) -> None:
        self.set(self._end * (position / _STEPS) ** self._curve)
        self.moved.emit()

    def _typed(self) -> None:
        value, is_number = QLocale().toDouble(self.box.text())
        if self.box.isModified() and is_number:
            self.set(value * self._size)
            self.moved.emit()


class Controls(QWidget):
    moved = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.transform = QComboBox()
        self.family = QComboBox()
        self.transform.addItem(tr("automatic"), None)
        for key in POWERS:
            self.transform.addItem(tr(str(key)), key)
        self.family.addItem(tr("two scales, as fitted"), None)
        for key, family in FAMILIES.items():
            self.family.addItem(tr(family.label), key)
        self.dials = {
            "nugget": Dial(0, math.inf, 2),
            "partial_sill": Dial(1e-6, math.inf, 2),
            "range": Dial(1e-6, math.inf, 2),
            "ratio": Dial(0.05, 1, 1),
            "bearing": Dial(0, 180, 1),
        }
        self.locks = {name: QCheckBox(tr("lock")) for name in LOCKS}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        for row, (title, box) in enumerate(
            ((tr("Transform"), self.transform), (tr("Family"), self.family))
        ):
            grid.addWidget(QLabel(title), row, 0)
            grid.addWidget(box, row, 1, 1, 2)
        titles = (
            tr("Nugget"),
            tr("Partial sill"),
            tr("Range"),
            tr("Across / along"),
            tr("Bearing (°)"),
        )
        for row, (title, dial) in enumerate(zip(titles, self.dials.values()), 2):
            dial.label.setText(title)
            for column, part in enumerate((dial.label, dial.slider, dial.box)):
                grid.addWidget(part, row, column)
            dial.moved.connect(self.moved)
        for row, (name, lock) in enumerate(self.locks.items(), 1):
            lock.setToolTip(tr("Fit leaves this as it is."))
            grid.addWidget(lock, row, 3, 2 if name == "anisotropy" else 1, 1)
        self.dials["range"].label.setToolTip(
            tr("The distance at which 95 % of the partial sill is reached.")
        )
        self.family.activated.connect(self.moved)

    def steering(self) -> Steering:
        return Steering(
            self.family.currentData(), **{name: each.value for name, each in self.dials.items()}
        )

    def locked(self) -> set[str]:
        return {name for name, lock in self.locks.items() if lock.isChecked()}

    def show_model(self, model: Model) -> None:
        """Put each slider where it can go some way to both sides."""
        now = Steering.of(model)
        size, unit = display_unit(model, now.range)
        self.dials["range"].label.setText(tr("Range") + f" ({unit})")
        sill = now.nugget + now.partial_sill
        ends = {
            "nugget": min(sill, max(20 * now.nugget, sill / 10)),
            "partial_sill": 4 * sill,
            "range": 4 * now.range,
            "ratio": 1,
            "bearing": 180,
        }
        for name, dial in self.dials.items():
            dial.reach(ends[name], size if name == "range" else 1.0)
            dial.set(getattr(now, name))
        self.family.setCurrentIndex(max(self.family.findData(now.family), 0))
        self.family.model().item(0).setEnabled(now.family is None)
