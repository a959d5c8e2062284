"""Layers and rasters as they come."""

from pathlib import Path

import numpy as np
import pytest
from desk import STATISTICS
from osgeo import gdal
from qgis import core
from textbook import covariance, krige, survey

SITES, VALUES = survey(count=30)
ORIGIN = np.array([500_000, 5_000_000])
GIVEN = {**STATISTICS, "EXTENT": "500000,500100,5000000,5000100", "PIXEL_SIZE": 20, "TREND": 1}


def assert_map(desk, source, kept=slice(None), guess=lambda x, y: 0 * x, **more):
    value, _ = desk.map(INPUT=source, **GIVEN, **more)
    cells = value.centres - ORIGIN
    expected, _ = krige(
        covariance("matern32", 15, 2), SITES[kept], (VALUES - guess(*SITES.T))[kept], 0.3, cells
    )
    np.testing.assert_allclose(value.flat, expected + guess(*cells.T), atol=1e-4)
    return value


def memory(kind="Point", tail="", crs="EPSG:32631"):
    layer = core.QgsVectorLayer(
        f"{kind}?crs={crs}&field=value:double&field=n:integer", "obs", "memory"
    )
    for number, ((x, y), value) in enumerate(zip(SITES + ORIGIN, VALUES)):
        feature = core.QgsFeature(layer.fields())
        feature.setAttributes([float(value), number])
        feature.setGeometry(core.QgsGeometry.fromWkt(f"{kind}({x} {y}{tail})"))
        layer.dataProvider().addFeature(feature)
    return core.QgsProject.instance().addMapLayer(layer)


def exported(desk, ending):
    path = desk.path(f"été 2024.{ending}")
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = core.QgsVectorFileWriter.driverForExtension(ending)
    options.layerOptions = ["GEOMETRY=AS_WKT"] * (ending == "csv")
    core.QgsVectorFileWriter.writeAsVectorFormatV3(
        memory(), path, core.QgsCoordinateTransformContext(), options
    )
    return path


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson", "csv"])
def test_file_formats(desk, ending):
    assert_map(desk, exported(desk, ending))


@pytest.mark.parametrize(
    ("kind", "tail"),
    [("MultiPoint", ""), ("PointZ", " 7"), ("PointM", " 7"), ("MultiPointZM", " 7 8")],
)
def test_kinds_of_point_with_a_null_geometry(desk, kind, tail):
    layer = memory(kind, tail)
    layer.dataProvider().changeGeometryValues({1: core.QgsGeometry()})
    assert_map(desk, layer, slice(1, None))
    assert desk.results["SKIPPED_COUNT"] == 1


def test_a_delimited_text_layer(desk):
    path = Path(desk.xy(SITES + ORIGIN, value=VALUES))
    assert_map(
        desk,
        core.QgsVectorLayer(
            f"{path.as_uri()}?xField=x&yField=y&crs=EPSG:32631", "obs", "delimitedtext"
        ),
    )


@pytest.mark.parametrize("ending", ["gpkg", "csv"])
def test_selections_and_filters(desk, ending):
    path = (
        exported(desk, ending)
        if ending == "gpkg"
        else desk.xy(SITES + ORIGIN, value=VALUES, n=range(30))
    )
    layer = core.QgsProject.instance().addMapLayer(core.QgsVectorLayer(path))
    layer.selectByExpression("to_int(n) < 10")
    assert_map(desk, core.QgsProcessingFeatureSourceDefinition(layer.id(), True), slice(10))
    layer.setSubsetString("CAST(n AS integer) >= 10")
    assert_map(desk, layer, slice(10, None))


def test_a_missing_crs_and_one_overridden_in_the_project(desk):
    layer = memory(crs="EPSG:4326")
    desk.refuses("if they are not degrees", INPUT=layer, **GIVEN)
    layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32631"))
    assert "UTM zone 31N" in assert_map(desk, layer).wkt
    layer.setCrs(core.QgsCoordinateReferenceSystem())
    assert assert_map(desk, layer).wkt == ""


def plane(x, y):
    return 0.02 * x - 0.01 * y


@pytest.mark.parametrize(
    "transform",
    [
        (-50, 5, 0, 150, 0, -5),
        (-50, 5, 0, -50, 0, 5),
        (150, -5, 0, 150, 0, -5),
        (-90, 4, 3, 70, 3, -4),
    ],
    ids=["north-up", "south-up", "mirrored", "rotated"],
)
def test_a_packed_background_with_several_bands_in_any_orientation(desk, transform):
    placed = np.add(transform, [ORIGIN[0], 0, 0, ORIGIN[1], 0, 0]).tolist()
    raw = desk.raster(
        "raw.tif",
        lambda x, y: 1000 * (plane(x - ORIGIN[0], y - ORIGIN[1]) - 5),
        placed,
        (40, 40),
        32631,
        -32768,
    )
    packed = gdal.Translate(
        desk.path("packed.tif"), raw, bandList=[1, 1], outputType=gdal.GDT_Int16
    )
    packed.GetRasterBand(1).SetScale(0.001)
    packed.GetRasterBand(1).SetOffset(5)
    del packed
    assert_map(desk, memory(), guess=plane, BACKGROUND=desk.path("packed.tif"))
    assert "has 2 bands" in desk.log
