"""Loads the checkout as the package `optimal_interpolation`, whatever its folder is called."""

import gc
import importlib.util
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).resolve().parents[1]
# With the checkout on the path, our `processing` would hide QGIS's.
sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT]
sys.path.append("/usr/share/qgis/python/plugins")
spec = importlib.util.spec_from_file_location(
    "optimal_interpolation", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
)
package = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(package)


@pytest.fixture(scope="session")
def plugin(qgis_app, qgis_processing, qgis_iface):
    from qgis.core import QgsMapLayer
    from qgis.PyQt import sip

    loaded = package.classFactory(qgis_iface)
    loaded.initProcessing()
    yield loaded
    loaded.unload()
    # An error raised through QGIS leaks its callers' frames. Their layers would outlive QGIS, and crash.
    for each in gc.get_objects():
        if issubclass(type(each), QgsMapLayer) and not sip.isdeleted(each) and sip.ispyowned(each):
            sip.delete(each)


@pytest.fixture
def desk(plugin, tmp_path, qgis_new_project):
    from desk import Desk

    return Desk(tmp_path)


@pytest.fixture(params=["rasterio", "gdal"])
def raster_library(request, monkeypatch):
    if request.param == "gdal":
        monkeypatch.setitem(sys.modules, "rasterio", None)
    else:
        importlib.import_module("rasterio")


@pytest.fixture
def window(desk, monkeypatch):
    """As much of the window as Processing and the plugin use."""
    from qgis import core
    from qgis.gui import QgsLayerTreeView, QgsMapCanvas
    from qgis_project import project

    view, canvas = QgsLayerTreeView(), QgsMapCanvas()
    # The view owns it, since a failed test's traceback keeps the view alive.
    model = core.QgsLayerTreeModel(project().layerTreeRoot(), parent=view)
    controller = core.QgsTemporalNavigationObject()
    view.setModel(model)
    canvas.setTemporalController(controller)
    iface = SimpleNamespace(
        layerTreeView=lambda: view,
        mapCanvas=lambda: canvas,
        mapCanvases=lambda: [canvas],
        activeLayer=view.currentLayer,
        setActiveLayer=view.setCurrentLayer,
        controller=controller,
    )
    monkeypatch.setattr("processing.gui.Postprocessing.iface", iface, raising=False)
    monkeypatch.setattr("qgis.utils.iface", iface)
    from optimal_interpolation.plugin.legend_times import LegendTimes

    legend_times = LegendTimes(iface)
    yield iface
    legend_times.remove()
    project().layerTreeRoot().removeAllChildren()
