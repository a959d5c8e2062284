"""The explorer's dock: what each action asks of the worker, and where its answers go."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, Callable

import numpy as np
from qgis import core, gui
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ...processing.engine.model import Model, SavedModel
from ...processing.engine.model.model_file import save_model
from ...processing.engine.space import Extent
from ...processing.engine.steering import fit_unlocked
from ...processing.engine.support import InterpolationError, Monitor
from ...processing.parameters.definitions import tr
from ...processing.running.exploring import Exploration, Findings, Preview, View
from ...processing.running.messages import labelled
from .controls import Controls
from .figures import Figures
from .overlay import Overlay
from .scores import Scores
from .worker import Worker

Results = Iterator[tuple[Callable[[Any], None], Any]]
# Edits come in bursts, so the layer is read again only after this many milliseconds of quiet.
_QUIET = 400


class Explorer(gui.QgsDockWidget):
    def __init__(self, iface: Any, open_dialog: Callable[[dict[str, Any]], None]) -> None:
        super().__init__(tr("Variogram Explorer"), iface.mainWindow())
        self.setObjectName("OptimalInterpolationExplorer")
        self._canvas = iface.mapCanvas()
        self._open_dialog = open_dialog
        self.worker = Worker(self, self._tell)
        self.overlay = Overlay(self._canvas)
        self.exploration: Exploration | None = None
        self.model: Model | None = None
        self._fitted: Model | None = None  # from which the controls depart
        self._findings: Findings | None = None
        self._watched: Any = None
        self._fitting: Callable[[Monitor], Model] | None = None
        self._algorithm = core.QgsApplication.processingRegistry().createAlgorithmById("oi:map")
        self._reread = QTimer(self)
        self._reread.setSingleShot(True)
        self._lay_out()
        self._connect()
        self._forget()

    def _lay_out(self) -> None:
        self.layers = gui.QgsMapLayerComboBox()
        self.fields = gui.QgsFieldComboBox()
        kinds = core.QgsMapLayerProxyModel.Filter
        self.layers.setFilters(kinds.PointLayer | kinds.NoGeometry)
        self.fields.setAllowEmptyFieldName(True)
        self.figures = Figures()
        self.controls = Controls()
        self.scores = Scores()
        self.shown = QComboBox()
        self.message = QLabel()
        self.activity = QProgressBar()
        self.shown.addItems([tr("Preview the map"), tr("Preview the error"), tr("No preview")])
        self.message.setTextFormat(Qt.TextFormat.PlainText)
        self.message.setWordWrap(True)
        self.activity.setTextVisible(False)
        self.activity.setFixedHeight(4)
        titles = tr("Fit"), tr("Pin"), tr("Save Model…"), tr("Map with Error…")
        self.buttons = self.fit, self.pin, self.save, self.map = [*map(QPushButton, titles)]
        self.fit.setToolTip(
            tr("Fit what is not locked. With no lock, return to the automatic model.")
        )
        self.pin.setToolTip(tr("Keep this model and its scores, to compare with others."))
        column = QVBoxLayout(page := QWidget())
        column.setContentsMargins(6, 4, 6, 4)
        column.setSpacing(4)
        rows: tuple[tuple[QWidget, ...], ...] = (
            (self.layers, self.fields),
            (self.figures,),
            (self.activity,),
            (self.controls,),
            (self.fit, self.pin, self.shown),
            (self.scores,),
            (self.save, self.map),
            (self.message,),
        )
        for widgets in rows:
            column.addLayout(row := QHBoxLayout(), int(self.figures in widgets))
            for each in widgets:
                row.addWidget(each, 1)
        scroll = QScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(page)
        scroll.setMinimumWidth(page.minimumSizeHint().width() + 20)
        self.setWidget(scroll)

    def _connect(self) -> None:
        self.layers.layerChanged.connect(self._choose_layer)
        self.fields.fieldChanged.connect(self._read)
        self._reread.timeout.connect(self._read)
        self.opened.connect(self._resume)
        self.closed.connect(self._pause)
        self.controls.moved.connect(self._steer)
        self.controls.transform.activated.connect(self._fit_automatically)
        self.figures.chosen.connect(self._select)
        self.scores.recalled.connect(self._recall)
        self.shown.currentIndexChanged.connect(self._change_preview)
        self.worker.busy.connect(lambda is_busy: self.activity.setRange(0, int(not is_busy)))
        for button, action in zip(self.buttons, (self._fit, self._pin, self._save, self._map)):
            button.clicked.connect(action)
        self._canvas.extentsChanged.connect(self._answer)
        self._canvas.destinationCrsChanged.connect(self._change_crs)
        core.QgsProject.instance().layersWillBeRemoved["QStringList"].connect(self._let_go)

    def remove(self) -> None:
        self._watch(None)
        self._forget()
        self.worker.finish()
        self._canvas.extentsChanged.disconnect(self._answer)
        self._canvas.destinationCrsChanged.disconnect(self._change_crs)
        core.QgsProject.instance().layersWillBeRemoved["QStringList"].disconnect(self._let_go)
        self._canvas.scene().removeItem(self.overlay)
        self.blockSignals(True)
        self.layers.blockSignals(True)
        self.deleteLater()

    # The layer

    def _watch(self, layer: Any) -> None:
        for each, verb in ((self._watched, "disconnect"), (layer, "connect")):
            for name in ("layerModified", "dataChanged", "crsChanged") if each is not None else ():
                with suppress(RuntimeError, TypeError):
                    getattr(getattr(each, name), verb)(self._note_edit)
        self._watched = layer

    def _choose_layer(self, layer: Any) -> None:
        self._watch(layer)
        self._forget()
        self.fields.blockSignals(True)
        self.fields.setLayer(layer)
        self.fields.setField("")
        self.fields.blockSignals(False)

    def _let_go(self, ids: list[str]) -> None:
        if self._watched is not None and self._watched.id() in ids:
            self._choose_layer(None)

    def _note_edit(self) -> None:
        self._forget()
        self._reread.start(_QUIET)

    def _resume(self) -> None:
        if self._watched is not self.layers.currentLayer():
            self._choose_layer(self.layers.currentLayer())
        elif self.exploration is None:
            self._read()
        else:
            self._answer()

    def _pause(self) -> None:
        if self.model is None:
            self._forget()
        self.worker.drop()
        self.overlay.present(None)

    def _forget(self) -> None:
        self.worker.drop()
        self._reread.stop()
        self.exploration = self.model = self._fitted = self._findings = self._fitting = None
        self.overlay.present(None)
        self.figures.empty()
        self.scores.empty()
        self.controls.transform.setCurrentIndex(0)
        for each in (self.controls, *self.buttons):
            each.setEnabled(False)
        self.message.setText(tr("Choose a layer and a field."))

    def _read(self) -> None:
        self._forget()
        if self._watched is None or not self.fields.currentField() or not self.isVisible():
            return
        try:
            self.exploration = exploration = Exploration(
                self._algorithm, self._watched, self.fields.currentField()
            )
        except InterpolationError as error:
            self.message.setText(str(error))
            return

        def job(monitor: Monitor) -> Results:
            exploration.read(monitor)
            model = exploration.automatic(None, monitor)
            yield partial(self._begin, model), exploration.findings(model, monitor)

        self.message.setText("")
        self.worker.submit(job)

    # The model

    def _begin(self, model: Model, found: Findings) -> None:
        for row, title in enumerate((tr("In hand"), tr("Automatic"))):
            self.scores.put(row, title, model, found)
        for each in (self.controls, *self.buttons):
            each.setEnabled(True)
        self._adopt(model)

    def _adopt(self, model: Model) -> None:
        self._fitted = model
        self.controls.show_model(model)
        self._take(model)

    def _recall(self, model: Model) -> None:
        self.message.setText("")
        self._adopt(model)

    def _steer(self) -> None:
        if self._fitted is not None:
            self.message.setText("")
            self._take(model := self.controls.steering().applied_to(self._fitted))
            self.figures.show_model(model)

    def _take(self, model: Model) -> None:
        self.model = model
        self._findings = None
        self._fitting = None
        self.scores.await_first()
        self.pin.setEnabled(False)
        self._answer()

    def _fit(self) -> None:
        locked = self.controls.locked()
        if locked and self.exploration and self.model:
            self._start_fit(
                partial(fit_unlocked, self.exploration.observations, self.model, locked)
            )
        else:
            self._fit_automatically()

    def _fit_automatically(self) -> None:
        if self.exploration:
            self._start_fit(
                partial(self.exploration.automatic, self.controls.transform.currentData())
            )

    def _start_fit(self, fitting: Callable[[Monitor], Model]) -> None:
        def adopt(model: Model) -> None:
            if self._fitting is fitting:
                self._adopt(model)

        def job(monitor: Monitor) -> Results:
            try:
                yield adopt, fitting(monitor)
            except InterpolationError as error:
                yield self._refuse_fit, str(error)

        self._fitting = fitting
        self.message.setText("")
        self.worker.submit(job)

    def _refuse_fit(self, reason: str) -> None:
        self._fitting = None
        self._tell(reason)
        self._answer()

    def _view(self) -> View | None:
        box = self._canvas.extent()
        if self.shown.currentIndex() == 2 or box.isEmpty() or not box.isFinite():
            return None
        extent = Extent(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
        return View(extent, self._canvas.mapSettings().destinationCrs())

    def _answer(self) -> None:
        """Ask for all that the model in hand gives, the quickest first."""
        exploration = self.exploration
        model = self.model
        view = self._view()
        if exploration is None or model is None or not self.isVisible():
            return
        if self._fitting and not self.worker.is_idle:
            return

        def job(monitor: Monitor) -> Results:
            if view:
                # The first look is never cancelled, or a slider in motion would get no answer.
                yield self._show_preview, exploration.preview(model, view, False, Monitor())
                yield self._show_preview, exploration.preview(model, view, True, monitor)
            yield partial(self._show_findings, model), exploration.findings(model, monitor)

        self.worker.submit(job)

    def _show_preview(self, preview: Preview) -> None:
        if self._view():
            self.overlay.present(preview, self.shown.currentIndex() == 1)

    def _change_preview(self) -> None:
        if self.overlay.preview and self._view():
            self._show_preview(self.overlay.preview)
        else:
            self._change_crs()

    def _change_crs(self) -> None:
        if self.model and not self._fitting:
            self.worker.drop()
        self.overlay.present(None)
        self._answer()

    def _show_findings(self, model: Model, found: Findings) -> None:
        if model is not self.model or found is self._findings:
            return
        self._findings = found
        self.figures.show_findings(found, model)
        self.scores.put(0, tr("In hand"), model, found)
        self.pin.setEnabled(True)
        self._tell(found.verdict.explain())
        if words := model.transform.describe():
            self._tell(words)

    def _tell(self, text: str) -> None:
        if (text := labelled(text, self._algorithm)) not in self.message.text():
            self.message.setText(f"{self.message.text()}\n{text}".strip())

    # What becomes of it

    def _select(self, observation: int) -> None:
        if self.exploration is None:
            return
        survey = self.exploration.survey
        row = self.exploration.row_of(observation)
        if self.exploration.ids:
            self._watched.selectByIds([self.exploration.ids[row]])
        place = core.QgsPointXY(survey.x[observation], survey.y[observation])
        self._canvas.flashGeometries([core.QgsGeometry.fromPointXY(place)], survey.points.crs)
        self.message.setText(survey.observations.listing(np.array([observation])))

    def _pin(self) -> None:
        if self.model and self._findings:
            row = self.scores.rowCount()
            self.scores.put(row, tr("Pinned") + f" {row - 1}", self.model, self._findings)

    def _write(self, path: str) -> bool:
        try:
            if self.model and path:
                save_model(SavedModel.of(self.model), path)
        except InterpolationError as error:
            self.message.setText(str(error))
            return False
        return True

    def _save(self) -> None:
        self._write(
            QFileDialog.getSaveFileName(self, tr("Save Model"), "model.json", "JSON (*.json)")[0]
        )

    def _map(self) -> None:
        path = core.QgsProcessingUtils.generateTempFilename("model.json")
        parameters = {"INPUT": self._watched, "FIELD": self.fields.currentField(), "MODEL": path}
        if (view := self._view()) and self.exploration:
            parameters["EXTENT"] = core.QgsReferencedRectangle(self._canvas.extent(), view.crs)
            if self.exploration.survey.points.crs.isValid() and view.crs.isValid():
                parameters["TARGET_CRS"] = view.crs
        if self._write(path):
            # The preview would hide the map.
            self.shown.setCurrentIndex(2)
            self._open_dialog(parameters)
