"""Times do not depend on the computer's zone, nor on how a layer types them."""

import time
from pathlib import Path

import numpy as np
import pytest
from desk import as_layer, column
from osgeo import gdal
from qgis import core
from qgis.PyQt.QtCore import QDate, QDateTime, QTime
from textbook import covariance, krige

HOURS = np.arange(12.0)
VALUES = np.sin(HOURS)
GIVEN = {"COVARIANCE": 3, "LENGTH": 2, "SIGNAL": 1, "NOISE": 0.1, "STEP": 1}
# Berlin's clocks skip from 02:00 to 03:00 on this day.
STAMPS = [f"2024-03-31T{hour:02.0f}:00:00" for hour in HOURS]


@pytest.fixture(autouse=True, params=["UTC", "Europe/Berlin"])
def zone(request, monkeypatch):
    with monkeypatch.context() as patch:
        # As a rule, which needs no zone database.
        patch.setenv("TZ", "UTC0" if request.param == "UTC" else "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


def layer_of(desk, kind, stamps):
    path = desk.csv("é & co.csv", x=HOURS, y=HOURS, when=stamps, value=VALUES, n=range(12))
    if kind == "delimitedtext":
        layer = core.QgsVectorLayer(f"{Path(path).as_uri()}?xField=x&yField=y", "times", kind)
    elif kind == "spatialite":
        options = ["AUTODETECT_TYPE=YES", "X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y"]
        typed, database = gdal.OpenEx(path, open_options=options), desk.path("times.sqlite")
        gdal.VectorTranslate(
            database, typed, options="-dsco SPATIALITE=YES -nln t -a_srs EPSG:32631"
        )
        layer = core.QgsVectorLayer(f"dbname='{database}' table=\"t\" (geometry)", "times", kind)
    else:
        typed = gdal.OpenEx(path, open_options=["AUTODETECT_TYPE=YES"])
        gdal.VectorTranslate(desk.path(f"times.{kind}"), typed)
        layer = core.QgsVectorLayer(desk.path(f"times.{kind}"))
    assert layer.fields().field("when").isDateOrTime()
    return core.QgsProject.instance().addMapLayer(layer)


def assert_series(desk, source, kept=slice(None)):
    output = desk.run("series", INPUT=source, POSITION_FIELD="when", **GIVEN)["OUTPUT"]
    positions = [each["position"] for each in as_layer(output).getFeatures()]
    assert positions == [f"{each}Z" for each in STAMPS[kept]]
    hours, ones = HOURS[kept, None], np.ones((len(positions), 1))
    expected, _ = krige(covariance("matern32", 2, 1), hours, VALUES[kept], 0.1, hours, ones, ones)
    np.testing.assert_allclose(column(output, "oi_value"), expected, atol=1e-8)


@pytest.mark.parametrize("kind", ["delimitedtext", "gpkg", "geojson", "spatialite"])
def test_stamps_without_a_zone_are_utc_in_selections_and_filters_too(desk, kind):
    layer = layer_of(desk, kind, STAMPS)
    assert_series(desk, layer)
    layer.selectByExpression("n >= 1 and n < 9")
    assert_series(desk, core.QgsProcessingFeatureSourceDefinition(layer.id(), True), slice(1, 9))
    layer.setSubsetString("n >= 2")
    assert_series(desk, layer, slice(2, None))


@pytest.mark.parametrize("kind", ["delimitedtext", "gpkg", "geojson"])
def test_offsets_are_kept(desk, kind):
    offsets = {"Z": 0, "+05:45": 345, "-03:30": -210}
    stamps = [
        f"{np.datetime64(stamp) + np.timedelta64(minutes, 'm')}{offset}"
        for stamp, (offset, minutes) in zip(STAMPS, 4 * list(offsets.items()))
    ]
    layer = layer_of(desk, kind, stamps)
    assert_series(desk, layer)
    layer.setSubsetString("n >= 2")
    assert_series(desk, layer, slice(2, None))


def test_an_unsaved_edit_wins_over_the_file(desk):
    layer = layer_of(desk, "gpkg", [*STAMPS[:-1], "2020-01-01T00:00:00+05:00"])
    layer.startEditing()
    stamp = QDateTime(QDate(2024, 3, 31), QTime(11, 0))
    layer.changeAttributeValue(12, layer.fields().indexOf("when"), stamp)
    assert_series(desk, layer)
    layer.rollBack()
