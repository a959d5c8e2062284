"""Where an input raster's cells lie, and which of them have no data."""

import builtins

import numpy as np
import pytest
from desk import STATISTICS, Raster, as_layer, column, project
from numpy.testing import assert_allclose
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsRasterRange

GUESSING = {"COVARIANCE": 3, "LENGTH": 1, "SIGNAL": 1, "NOISE": 0.1}
EVEN = np.arange(0.0, 21)
UNEVEN = 40 + 20 * np.linspace(0, 1, 31) ** 2
# Even at its ends and in its middle, which is all that GDAL looks at.
UNEVEN_BETWEEN = np.r_[40:43, 43.2, 43.4, 43.6, 43.8, 47:61]
NORTH_UP = (0, 1, 0, 20, 0, -1)


def slope(lon, lat):
    return lat + 0.25 * lon


def netcdf(desk, lon, lat, function=slope, transposed=False):
    path = desk.path("guess.nc")
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(path)
    root, double = dataset.GetRootGroup(), gdal.ExtendedDataType.Create(gdal.GDT_Float64)
    dimensions = []
    for name, values, unit in (("lat", lat, "degrees_north"), ("lon", lon, "degrees_east")):
        dimensions.append(root.CreateDimension(name, None, None, len(values)))
        axis = root.CreateMDArray(name, dimensions[-1:], double)
        axis.Write(np.array(values, float))
        axis.SetUnit(unit)
    values = function(*np.meshgrid(lon, lat))
    root.CreateMDArray("guess", dimensions[:: -1 if transposed else 1], double).Write(
        np.ascontiguousarray(values.T if transposed else values)
    )
    return path


def guessed(desk, background, places, function=slope):
    """With one observation that agrees with it, the estimate is the first guess."""
    return desk.estimate(
        INPUT=desk.lonlat(places[:1], value=function(*places[:1].T)),
        TARGETS=desk.lonlat(places, "places.csv"),
        BACKGROUND=background,
        **GUESSING,
    )[0]


@pytest.mark.parametrize(
    ("lon", "lat", "transposed"),
    [
        (EVEN, UNEVEN, False),
        (EVEN, UNEVEN[::-1], False),
        (UNEVEN[::-1] - 40, EVEN + 40, False),
        (EVEN, UNEVEN_BETWEEN, False),
        (EVEN, EVEN + 40, True),
    ],
    ids=["rising", "falling", "longitudes", "in part", "transposed"],
)
def test_a_netcdf_grid_is_sampled_by_its_axes(desk, lon, lat, transposed):
    places = np.random.default_rng(0).uniform([0, 40], [20, 60], (50, 2))
    found = guessed(
        desk, netcdf(desk, lon, lat, transposed=transposed), np.vstack([places, [10, 70]])
    )
    assert_allclose(found, [*slope(*places.T), np.nan], atol=1e-5)


@pytest.mark.parametrize("lon", [np.arange(0.0, 360), np.r_[150:180, -180:-150]])
def test_uneven_grids_cross_the_seam_of_their_longitudes(desk, lon):
    def wave(lon, lat):
        return lat + np.sin(np.radians(lon))

    middle = 0 if len(lon) == 360 else 180
    places = np.column_stack([middle + np.linspace(-2, 2, 21), np.full(21, 50.0)])
    found = guessed(desk, netcdf(desk, lon, UNEVEN, wave), places, wave)
    assert_allclose(found, wave(*places.T), atol=1e-4)


@pytest.mark.parametrize("lat", [UNEVEN, EVEN + 40])
def test_axes_in_degrees_serve_projected_observations(desk, lat):
    sites = np.random.default_rng(0).uniform([8, 48], [10, 50], (20, 2))
    value, _ = desk.map(
        INPUT=desk.xy(project(sites, 4326, 32632), value=3 + 2 * slope(*sites.T)),
        INPUT_CRS="EPSG:32632",
        COVARIATES=[netcdf(desk, EVEN, lat)],
        PIXEL_SIZE=20_000,
        **GUESSING,
    )
    assert_allclose(value.flat, 3 + 2 * slope(*project(value.centres, 32632, 4326).T), atol=1e-3)


def test_an_uneven_grid_is_no_template_and_has_no_contours(desk):
    path = netcdf(desk, EVEN, UNEVEN)
    sites = desk.lonlat(np.array([[5.0, 45]]), value=[1])
    desk.refuses("TEMPLATE .* unevenly spaced", INPUT=sites, TEMPLATE=path, **GUESSING)
    desk.refuses("INPUT .* unevenly spaced", "contours", INPUT=path)


@pytest.mark.parametrize("cause", ["control points", "no coordinates"])
def test_a_raster_without_a_grid_is_refused(desk, cause):
    path = desk.path("scan.tif")
    dataset = gdal.GetDriverByName("GTiff").Create(path, 20, 20)
    dataset.GetRasterBand(1).WriteArray(np.indices((20, 20))[0])
    if cause == "control points":
        corners = ((0, 0), (20, 0), (0, 20))
        dataset.SetGCPs([gdal.GCP(2 * i, 40 - 2 * j, 0, i, j) for i, j in corners], "")
    del dataset
    job = {"INPUT": desk.xy(np.array([[5.0, 5]]), value=[1]), **GUESSING}
    desk.refuses(f"BACKGROUND .*{cause}", BACKGROUND=path, **job)
    desk.refuses(f"TEMPLATE .*{cause}", TEMPLATE=path, **job)
    desk.refuses(f"INPUT .*{cause}", "contours", INPUT=path)


def holed(desk):
    """Its values are x, but for a code of 50 in the north half."""
    return desk.raster("holed.tif", lambda x, y: np.where(y > 10, 50, x), NORTH_UP, (20, 20))


def assert_contours_keep_to_the_south(desk, raster, band=1):
    output = desk.run("contours", INPUT=raster, BAND=band, CONTOUR_INTERVAL=5)["OUTPUT"]
    assert sorted(column(output, "oi_value")) == [5, 10, 15]
    for line in as_layer(output).getFeatures():
        x, y = np.array([(point.x(), point.y()) for point in line.geometry().vertices()]).T
        assert_allclose(x, line["oi_value"], atol=1e-4)
        assert y.max() <= 10 + 1e-6


def test_contours_keep_out_of_a_mask_band(desk):
    path = holed(desk)
    dataset = gdal.Open(path, gdal.GA_Update)
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(255 * (dataset.ReadAsArray() != 50))
    del dataset
    assert_contours_keep_to_the_south(desk, path)
    # QGIS counts the mask as a band.
    desk.refuses("from 1 to 1", "contours", INPUT=path, BAND=2)


def test_each_band_has_the_no_data_that_the_user_set_for_it(desk):
    gdal.Translate(desk.path("two.tif"), holed(desk), bandList=[1, 1])
    layer = QgsRasterLayer(desk.path("two.tif"))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0, 12)])
    layer.dataProvider().setUserNoDataValue(2, [QgsRasterRange(50, 50)])
    assert_contours_keep_to_the_south(desk, layer, 2)


def test_a_no_data_value_that_the_user_switched_off_is_data(desk):
    gdal.Translate(desk.path("two.tif"), holed(desk), bandList=[1, 1], noData=50)
    layer = QgsRasterLayer(desk.path("two.tif"))
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    assert_contours_keep_to_the_south(desk, layer, 2)
    output = desk.run("contours", INPUT=layer, CONTOUR_INTERVAL=5)["OUTPUT"]
    assert column(output, "oi_value").max() == 45


def test_the_users_no_data_of_a_packed_raster_is_as_qgis_shows_it(desk):
    gdal.Translate(desk.path("packed.tif"), holed(desk), options="-scale 0 1 0 10 -a_scale 0.1")
    layer = QgsRasterLayer(desk.path("packed.tif"))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(50, 50)])
    assert layer.dataProvider().block(1, layer.extent(), 20, 20).isNoData(0, 0)
    assert_contours_keep_to_the_south(desk, layer)


def test_a_source_keeps_its_open_options(desk):
    path = desk.raster("plain.tif", lambda x, y: x, NORTH_UP, (20, 20))
    (desk.folder / "plain.tfw").write_text("1\n0\n0\n-1\n100.5\n19.5\n")
    source = f"{path}|option:GEOREF_SOURCES=WORLDFILE"
    output = desk.run("contours", INPUT=QgsRasterLayer(source), CONTOUR_INTERVAL=10)["OUTPUT"]
    assert as_layer(output).extent().xMinimum() == pytest.approx(110, abs=1e-4)


def test_contours_draw_no_warning_from_gdal(desk):
    path, messages = holed(desk), []
    gdal.PushErrorHandler(lambda level, number, message: messages.append(message))
    try:
        output = desk.run("contours", INPUT=path)["OUTPUT"]
    finally:
        gdal.PopErrorHandler()
    assert as_layer(output).featureCount() > 0
    assert messages == []


@pytest.mark.parametrize("failure", [ValueError, AttributeError, OSError])
def test_gdal_writes_where_rasterio_fails_on_import(desk, monkeypatch, failure):
    usual = builtins.__import__

    def failing(name, *more, **named):
        if name == "rasterio":
            raise failure("numpy.dtype size changed, may indicate binary incompatibility")
        return usual(name, *more, **named)

    monkeypatch.setattr(builtins, "__import__", failing)
    sites = desk.xy(np.array([[5.0, 5]]), value=[7])
    output = desk.run("map", INPUT=sites, PIXEL_SIZE=10, **STATISTICS)["OUTPUT"]
    assert_allclose(Raster.read(output).flat, 7)


def test_a_variable_of_an_uneven_netcdf_file_can_be_named(desk):
    places = np.array([[5.0, 45], [15, 55]])
    source = QgsRasterLayer(f'NETCDF:"{netcdf(desk, EVEN, UNEVEN)}":guess')
    assert_allclose(guessed(desk, source, places), slope(*places.T), atol=1e-5)


@pytest.mark.parametrize("name", ["map.tif", "map.nc"])
def test_unit_cells_from_the_origin_are_a_grid(desk, raster_library, name):
    results = desk.run(
        "map",
        INPUT=desk.xy(np.array([[2.0, -5], [8, -5]]), value=[-1, 1]),
        EXTENT="0,10,-10,0",
        PIXEL_SIZE=1,
        CONTOUR_INTERVAL=5,
        OUTPUT=desk.path(name),
        OUTPUT_CONTOURS="TEMPORARY_OUTPUT",
        **STATISTICS,
    )
    assert as_layer(results["OUTPUT_CONTOURS"]).extent().center().y() == pytest.approx(-5)
