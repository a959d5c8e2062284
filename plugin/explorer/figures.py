"""The explorer's tabs: histogram, variogram, directions and cross-validation."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QTabWidget, QWidget

from ...processing.engine.model import Model
from ...processing.engine.steering import Steering
from ...processing.parameters.definitions import tr
from ...processing.running.exploring import Findings
from .plot import ALARM, COLOURS, Marks, Plot


class Figures(QTabWidget):
    chosen = pyqtSignal(int)  # an observation that was clicked

    def __init__(self) -> None:
        super().__init__()
        self.plots = [Plot() for _ in range(6)]
        (
            self.values,
            self.transformed,
            self.variogram,
            self.directions,
            self.ellipse,
            self.validation,
        ) = self.plots
        for title, plots in (
            (tr("Histogram"), {self.values: 1, self.transformed: 1}),
            (tr("Variogram"), {self.variogram: 1}),
            (tr("Directions"), {self.directions: 2, self.ellipse: 1}),
            (tr("Validation"), {self.validation: 1}),
        ):
            row = QHBoxLayout(page := QWidget())
            row.setContentsMargins(4, 4, 4, 0)
            for plot, share in plots.items():
                row.addWidget(plot, share)
            self.addTab(page, title)
        self.setUsesScrollButtons(False)
        self.setCurrentIndex(1)
        self._findings: Findings | None = None
        self.validation.clicked.connect(self._choose)

    def _choose(self, dot: int) -> None:
        if self._findings:
            self.chosen.emit(int(self._findings.shown[dot]))

    def empty(self) -> None:
        self._findings = None
        for each in self.plots:
            each.draw([], "", "")

    def show_findings(self, found: Findings, model: Model) -> None:
        self._findings = found
        checked = found.validation
        rows = found.shown
        titles = model.field, tr("transformed")
        for plot, title, (counts, edges) in zip(
            (self.values, self.transformed), titles, found.histograms
        ):
            plot.draw([Marks("bars", edges, counts, COLOURS[0])], title, tr("count"))
        self.transformed.setVisible(len(found.histograms) > 1)
        suspects = rows[checked.suspect[rows]]
        ends = np.sort(checked.observed)[[0, -1]]
        marks = [
            Marks("dots", checked.observed[rows], checked.predicted[rows], COLOURS[0]),
            Marks("dashes", ends, ends),
            Marks(
                "rings",
                checked.observed[suspects],
                checked.predicted[suspects],
                ALARM,
                tr("suspect") if len(suspects) else "",
            ),
        ]
        self.validation.draw(marks, tr("observed; click one to select it"), tr("predicted"), True)
        self.show_model(model)

    def show_model(self, model: Model) -> None:
        """Draw the model's curves over the empirical variograms, which do not wait for it."""
        if not (
            self._findings and self._findings.variograms and len(self._findings.variograms[0].lags)
        ):
            return
        every, *by_bearing = self._findings.variograms
        lags = np.linspace(1e-9, 1.03, 120) * every.lags.max()
        size, unit = display_unit(model, float(lags[-1]))
        counts = [f"{each:.0f}" if each < 1000 else f"{each / 1000:.0f}k" for each in every.pairs]
        marks = [
            Marks(
                "dots",
                every.lags / size,
                every.semivariances,
                COLOURS[0],
                tr("data, with pairs"),
                counts,
            ),
            Marks(
                "line", lags / size, model.semivariance(lags), COLOURS[1], tr("model"), (), False
            ),
            Marks("dots", np.zeros(1), np.zeros(1)),
        ]
        distance = tr("distance") + f" ({unit})"
        self.variogram.draw(marks, distance, tr("semivariance"))
        marks = marks[2:]
        for each, colour in zip(by_bearing, COLOURS):
            marks.append(
                Marks("dots", each.lags / size, each.semivariances, colour, f"{each.bearing:.0f}°")
            )
            marks.append(
                Marks(
                    "line",
                    lags / size,
                    model.semivariance(lags, each.bearing),
                    colour,
                    sets_limits=False,
                )
            )
        self.directions.draw(marks, distance, tr("bearing"))
        east, north = Steering.of(model).ellipse().T / size
        self.ellipse.draw(
            [Marks("line", east, north, COLOURS[1])], tr("range") + f" ({unit})", tr("north"), True
        )


def display_unit(model: Model, length: float) -> tuple[float, str]:
    return (
        (1000.0, "km") if model.length_unit == "m" and length > 10_000 else (1.0, model.length_unit)
    )
