"""The explorer, driven through its own widgets."""

import time

import numpy as np
import pytest
import textbook
from numpy.testing import assert_allclose
from qgis import core
from qgis.PyQt.QtCore import QEvent, QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QFileDialog

from optimal_interpolation import load_model

SITES, VALUES = textbook.survey(0, 120)
VALUES[7] += 25
ORIGIN = np.array([500_000, 5_000_000])


def settle(dock, also=lambda: True):
    end = time.monotonic() + 60
    while not (dock.worker.is_idle and also()):
        assert time.monotonic() < end
        QTest.qWait(5)


@pytest.fixture
def dock(desk, qgis_iface):
    from optimal_interpolation.plugin.explorer.dock import Explorer

    points = [f"POINT({x} {y})" for x, y in SITES + ORIGIN]
    path = desk.shapes(
        "wells",
        points,
        32632,
        value=VALUES,
        skewed=np.exp(VALUES.clip(max=5) / 2),
        label=["a"] * 120,
    )
    layer = core.QgsProject.instance().addMapLayer(core.QgsVectorLayer(path, "wells"))
    canvas, dialogs = qgis_iface.mapCanvas(), []
    canvas.setDestinationCrs(layer.crs())
    canvas.setExtent(layer.extent())
    dock = Explorer(qgis_iface, dialogs.append)
    dock.setParent(None)
    dock.dialogs, dock.layer = dialogs, layer
    dock.show()
    dock.layers.setLayer(layer)
    dock.fields.setField("value")
    settle(dock)
    yield dock
    dock.remove()
    assert dock.overlay not in canvas.scene().items()
    QTest.qWait(20)
    core.QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert core.QgsApplication.taskManager().countActiveTasks() == 0


def type_in(dock, **numbers):
    for name, number in numbers.items():
        box = dock.controls.dials[name].box
        box.selectAll()
        QTest.keyClicks(box, str(number))
        QTest.keyClick(box, Qt.Key.Key_Return)


def pick(box, key):
    box.setCurrentIndex(box.findData(key))
    box.activated.emit(box.currentIndex())


def test_typed_statistics_preview_the_textbook_map(dock):
    pick(dock.controls.family, "exponential")
    type_in(dock, nugget=0.25, partial_sill=4, range=60, ratio=1)
    settle(dock)
    preview, ones = dock.overlay.preview, np.ones((120, 1))
    cells = np.column_stack(preview.grid.centres())[::997] - ORIGIN
    cov = textbook.covariance("exponential", 60 / np.log(20), 2)
    expected = textbook.krige(cov, SITES, VALUES, 0.5, cells, ones, np.ones((len(cells), 1)))
    assert preview.is_sharp
    assert_allclose(
        [preview.value.ravel()[::997], preview.error.ravel()[::997]], expected, atol=5e-3
    )


@pytest.mark.parametrize("is_steered", [False, True])
def test_the_run_gives_the_map_and_the_scores_that_were_shown(dock, desk, is_steered):
    dock.fields.setField("skewed")
    settle(dock)
    if is_steered:
        dock.controls.dials["range"].slider.setValue(300)
        dock.controls.dials["ratio"].slider.setValue(400)
        settle(dock)
    preview = dock.overlay.preview
    dock.map.click()
    (job,) = dock.dialogs
    value, error = desk.map(**job, PIXEL_SIZE=preview.grid.transform[1])
    assert_allclose(
        [value.values, error.values], [preview.value, preview.error], rtol=1e-3, atol=1e-4
    )
    checked = desk.run("validate", INPUT=job["INPUT"], FIELD="skewed", MODEL=job["MODEL"])
    assert float(dock.scores.item(0, 0).text()) == pytest.approx(checked["RMSE"], rel=1e-3)
    assert dock.scores.item(0, 3).text() == checked["VERDICT"]


@pytest.mark.parametrize("lock", ["nugget", "partial_sill", "range", "anisotropy"])
def test_fit_leaves_what_is_locked_and_mends_the_rest(dock, lock):
    typed = {"nugget": 3, "partial_sill": 1, "range": 9, "ratio": 0.5, "bearing": 30}
    type_in(dock, **typed)
    dock.controls.locks[lock].setChecked(True)
    dock.fit.click()
    settle(dock)
    kept = {
        name
        for name, each in typed.items()
        if dock.controls.dials[name].value == pytest.approx(each)
    }
    assert kept == ({"ratio", "bearing"} if lock == "anisotropy" else {lock})


def test_a_pinned_model_can_be_recalled_and_saved(dock, desk, monkeypatch):
    type_in(dock, range=33)
    settle(dock)
    dock.pin.click()
    dock.fit.click()
    settle(dock)
    assert (
        dock.scores.item(0, 0).text()
        == dock.scores.item(1, 0).text()
        != dock.scores.item(2, 0).text()
    )
    dock.scores.cellDoubleClicked.emit(2, 0)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (desk.path("m.json"), ""))
    dock.save.click()
    assert load_model(desk.path("m.json")).range == pytest.approx(33)


def test_clicking_an_outlier_selects_it(dock):
    dock.figures.setCurrentIndex(3)
    plot = dock.figures.validation
    rings = plot.marks[2]
    x, y = plot.pixels(rings.x.max(), rings.y[rings.x.argmax()])
    QTest.mouseClick(plot, Qt.MouseButton.LeftButton, pos=QPoint(round(x), round(y)))
    assert [each["value"] for each in dock.layer.selectedFeatures()] == [VALUES[7]]


def test_only_the_last_of_many_moves_counts(dock):
    for position in range(300, 600, 10):
        dock.controls.dials["range"].slider.setValue(position)
        QTest.qWait(2)
    settle(dock)
    assert dock.model.range == pytest.approx(dock.controls.dials["range"].value)
    assert dock.overlay.preview.is_sharp and dock.scores.item(0, 0).text() != "…"
    for tab in range(4):
        dock.figures.setCurrentIndex(tab)
        assert not dock.grab().isNull()


def test_an_edit_is_read_again(dock):
    dock.layer.startEditing()
    dock.layer.deleteFeature(7)
    assert dock.overlay.preview is None
    settle(dock, lambda: dock.model is not None)
    assert len(dock.exploration.observations) == 119
    dock.layer.rollBack()


@pytest.mark.parametrize("ending", ["remove", "clear", "close"])
def test_an_end_in_mid_task_leaves_nothing_behind(dock, ending):
    dock.fields.setField("skewed")
    project = core.QgsProject.instance()
    {
        "remove": lambda: project.removeMapLayer(dock.layer),
        "clear": project.clear,
        "close": dock.close,
    }[ending]()
    settle(dock)
    assert dock.overlay.preview is None and dock.model is None and not dock.map.isEnabled()


def test_bad_choices_get_a_reason(dock):
    pick(dock.controls.transform, "logarithm")
    settle(dock)
    assert "above zero" in dock.message.text()
    dock.fields.setField("label")
    settle(dock)
    assert "no number" in dock.message.text() and not dock.fit.isEnabled()
