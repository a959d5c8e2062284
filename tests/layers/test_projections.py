"""Lengths are metres on the ground in every CRS."""

import numpy as np
import pytest
import textbook
from desk import project
from numpy.testing import assert_allclose
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransform, QgsProject

VALUES = textbook.survey()[1]
GIVEN = {"COVARIANCE": 2, "LENGTH": 3e5, "SIGNAL": 2, "NOISE": 0.3, "TREND": 1}
SPHERE = textbook.covariance("exponential", 3e5, 2, textbook.chord)


def scatter(west, east, south, north):
    return np.random.default_rng(0).uniform([west, south], [east, north], (60, 2))


def assert_on_the_sphere(value, error, sites, epsg):
    expected = textbook.krige(SPHERE, sites, VALUES, 0.3, project(value.centres, epsg, 4326))
    assert_allclose([value.flat, error.flat], expected, atol=2e-3)


def test_across_180_the_default_extent_is_the_short_way_round(desk):
    sites = scatter(170, 190, -5, 5)
    sites[:, 0] = (sites[:, 0] + 180) % 360 - 180
    value, error = desk.map(INPUT=desk.lonlat(sites, value=VALUES), PIXEL_SIZE=0.5, **GIVEN)
    assert 168 < value.centres[:, 0].min() < 171 and 189 < value.centres[:, 0].max() < 192
    assert_on_the_sphere(value, error, sites, 4326)


def test_around_the_pole_in_a_polar_projection(desk):
    sites = scatter(-180, 180, 82, 90)
    job = {"INPUT": desk.lonlat(sites, value=VALUES), "TARGET_CRS": "EPSG:3413", "PIXEL_SIZE": 5e4}
    assert_on_the_sphere(*desk.map(**job, **GIVEN), sites, 3413)


def test_web_mercator_is_measured_on_the_sphere_unless_told_otherwise(desk):
    sites = scatter(5, 25, 55, 65)
    mercator = project(sites, 4326, 3857)
    job = {
        "INPUT": desk.xy(mercator, value=VALUES),
        "INPUT_CRS": "EPSG:3857",
        "PIXEL_SIZE": 1e5,
        **GIVEN,
    }
    assert_on_the_sphere(*desk.map(**job), sites, 3857)
    assert "distorts distances" in desk.log
    value, _ = desk.map(**job, DISTANCE=1)
    planar = textbook.covariance("exponential", 3e5, 2)
    assert_allclose(
        value.flat, textbook.krige(planar, mercator, VALUES, 0.3, value.centres)[0], atol=1e-5
    )


def test_feet_are_converted_to_metres(desk):
    feet, foot = scatter(9.5e5, 1.05e6, 1.5e5, 2.5e5), 1200 / 3937
    job = {"INPUT": desk.xy(feet, value=VALUES), "INPUT_CRS": "EPSG:2263", "PIXEL_SIZE": 5000}
    value, error = desk.map(**job, **{**GIVEN, "LENGTH": 5000})
    cov = textbook.covariance("exponential", 5000, 2)
    expected = textbook.krige(cov, feet * foot, VALUES, 0.3, value.centres * foot)
    assert_allclose([value.flat, error.flat], expected, atol=1e-5)


def test_planar_distance_for_degrees_is_still_in_metres(desk):
    sites = scatter(10, 14, 58, 60)
    job = {"INPUT": desk.lonlat(sites, value=VALUES), "PIXEL_SIZE": 0.2, "DISTANCE": 1}
    assert_on_the_sphere(*desk.map(**job, **GIVEN), sites, 4326)


def test_background_extent_and_mask_each_in_their_own_crs(desk):
    sites = scatter(1, 5, 48, 51)
    utm = project(sites, 4326, 32631)
    background = desk.raster(
        "guess.tif", lambda x, y: y - 0.5 * x, (-5, 0.7, 0, 56, 0, -0.9), (15, 22), 4326
    )
    value, _ = desk.map(
        INPUT=desk.xy(utm, value=sites[:, 1] - 0.5 * sites[:, 0]),
        INPUT_CRS="EPSG:32631",
        BACKGROUND=background,
        TARGET_CRS="EPSG:3857",
        EXTENT="2,4,49,50 [EPSG:4326]",
        PIXEL_SIZE=1e4,
        MASK=desk.shapes("mask", ["POLYGON((0 40,3 40,3 60,0 60,0 40))"], 4326),
        **GIVEN,
    )
    assert_allclose(value.transform[::3], project([[2, 50]], 4326, 3857)[0])
    lon, lat = project(value.centres, 3857, 4326).T
    assert_allclose(value.flat, np.where(lon < 3, lat - 0.5 * lon, np.nan), atol=1e-4)


@pytest.mark.parametrize("west", [0, -180])
def test_a_world_background_wraps_around(desk, west):
    wave = desk.raster(
        "wave.tif", lambda x, y: np.sin(np.radians(x)), (west, 1, 0, 90, 0, -1), (180, 360), 4326
    )
    sites = scatter(-180, 180, -60, 60)
    table = desk.lonlat(sites, value=np.sin(np.radians(sites[:, 0])))
    value, _ = desk.map(INPUT=table, BACKGROUND=wave, EXTENT="-5,185,0,1", PIXEL_SIZE=0.2, **GIVEN)
    assert_allclose(value.flat, np.sin(np.radians(value.centres[:, 0])), atol=2e-4)


def test_cells_off_the_earth_are_no_data(desk):
    sites = np.vstack([scatter(-180, 180, -80, 80), scatter(-90, 90, -40, 40)])
    job = {
        "INPUT": desk.lonlat(sites, value=np.tile(VALUES, 2)),
        "TARGET_CRS": "ESRI:54009",
        **GIVEN,
    }
    value, _ = desk.map(**job, EXTENT="-18100000,18100000,-9100000,9100000", PIXEL_SIZE=1e5)
    assert np.isfinite(value.flat).mean() == pytest.approx(np.pi / 4, abs=0.02)


# Each with a place, and a CRS of the same projection whose axes point east and north.
TURNED = {
    "south and west": ("EPSG:2065", "EPSG:5221", (15, 50)),
    "west and south": ("EPSG:2053", "+proj=tmerc +lon_0=29 +datum=WGS84", (29.5, -26)),
    "mirrored": (
        "+proj=tmerc +lon_0=9 +datum=WGS84 +axis=wnu",
        "+proj=tmerc +lon_0=9 +datum=WGS84",
        (9.5, 50),
    ),
}


def in_both(desk, case, algorithm, **given):
    """One job with the observations in each of a pair of CRSs, mapped on the same grid."""
    *pair, (lon, lat) = TURNED[case]
    sites = scatter(lon - 0.1, lon + 0.1, lat - 0.1, lat + 0.1)
    found = []
    for crs in (Crs(each if each.startswith("EPSG") else f"PROJ:{each}") for each in pair):
        transform = QgsCoordinateTransform(Crs("EPSG:4326"), crs, QgsProject.instance())
        placed = np.array([list(transform.transform(*site)) for site in sites])
        value, _ = desk.map(
            algorithm,
            INPUT=desk.xy(placed, value=VALUES, u=VALUES[::-1], v=np.roll(VALUES, 7)),
            INPUT_CRS=crs,
            TARGET_CRS="EPSG:4326",
            EXTENT=f"{lon - 0.1},{lon + 0.1},{lat - 0.1},{lat + 0.1}",
            PIXEL_SIZE=0.02,
            **{**GIVEN, "COVARIANCE": 4, "LENGTH": 8000, **given},
        )
        assert "Distance: planar" in desk.log
        found.append(value.values / np.abs(value.values).max(axis=(-2, -1), keepdims=True))
    return found


@pytest.mark.parametrize("case", TURNED)
@pytest.mark.parametrize(
    ("algorithm", "given"),
    [
        ("map", {"MINOR_LENGTH": 2000, "BEARING": 30}),
        ("derivatives", {}),
        ("vectors", {"FIELD": None, "U_FIELD": "u", "V_FIELD": "v", "FLOW": 2}),
        ("geostrophic", {"OUTPUT_VELOCITY": "TEMPORARY_OUTPUT", "U_FIELD": "u", "V_FIELD": "v"}),
    ],
)
def test_east_and_north_do_not_depend_on_where_the_axes_point(desk, case, algorithm, given):
    assert_allclose(*in_both(desk, case, algorithm, **given), atol=2e-3)


@pytest.mark.parametrize("epsg", [3413, 3031, 32661, 31467])
def test_polar_grids_and_northings_first_keep_their_grid_north(desk, epsg):
    middle = {32661: (2e6, 1.4e6), 31467: (3.5e6, 5.5e6)}.get(epsg, (1e6, 1e6))
    sites = scatter(0, 1e4, 0, 1e4) + middle
    value, _ = desk.map(
        "derivatives",
        INPUT=desk.xy(sites, value=(sites - middle) @ [0.002, 0.001]),
        INPUT_CRS=f"EPSG:{epsg}",
        PIXEL_SIZE=2000,
        **{**GIVEN, "COVARIANCE": 4, "LENGTH": 1e5, "SIGNAL": 200, "NOISE": 0.01, "DISTANCE": 1},
    )
    east, north = np.median(value.values[:2], axis=(1, 2))
    assert east > 0 and east / north == pytest.approx(2, rel=0.01)


def without_crs(desk):
    sites = scatter(5e5, 5.1e5, 5.5e6, 5.51e6)
    return sites, {"INPUT": desk.xy(sites, value=VALUES), **GIVEN, "LENGTH": 3000}


def lender(desk, name):
    ring = "500000 5500000,510000 5500000,510000 5510000,500000 5510000,500000 5500000"
    if name == "MASK":
        return desk.shapes("mask", [f"POLYGON(({ring}))"], 32632)
    if name == "EXTENT":
        return "500000,510000,5500000,5510000 [EPSG:32632]"
    return desk.raster(
        "zero.tif", lambda x, y: 0 * x, (5e5, 1e3, 0, 5.51e6, 0, -1e3), (10, 10), 32632
    )


@pytest.mark.parametrize("name", ["MASK", "TEMPLATE", "EXTENT", "BACKGROUND"])
def test_observations_without_a_crs_take_that_of_another_input(desk, name):
    sites, job = without_crs(desk)
    job.update({name: lender(desk, name), "PIXEL_SIZE": None if name == "TEMPLATE" else 1000})
    layers = dict.fromkeys(["OUTPUT_CONTOURS", "OUTPUT_RESIDUALS"], "TEMPORARY_OUTPUT")
    value, error = desk.map(**job, **layers)
    assert "UTM zone 32N" in value.wkt and "UTM zone 32N" in error.wkt
    assert [desk.results[each].crs().authid() for each in layers] == ["EPSG:32632"] * 2
    cov, known = textbook.covariance("exponential", 3000, 2), np.isfinite(value.flat)
    expected, _ = textbook.krige(cov, sites, VALUES, 0.3, value.centres[known])
    assert known.sum() == 100
    assert_allclose(value.flat[known], expected, atol=1e-5)


def test_estimates_and_weights_take_the_crs_of_the_first_guess(desk):
    job = {**without_crs(desk)[1], "BACKGROUND": lender(desk, "BACKGROUND")}
    estimates = desk.run("estimate", TARGETS=job["INPUT"], **job)["OUTPUT"]
    assert estimates.crs().authid() == "EPSG:32632"
    weights = desk.run(
        "explain",
        LOCATION="505000,5505000",
        PIXEL_SIZE=1000,
        OUTPUT_WEIGHTS="TEMPORARY_OUTPUT",
        **job,
    )["OUTPUT_WEIGHTS"]
    assert weights.crs().authid() == "EPSG:32632"


def test_metres_are_not_labelled_as_the_degrees_of_an_empty_project(desk):
    extent = "500000,510000,5500000,5510000 [EPSG:4326]"
    assert desk.map(**without_crs(desk)[1], EXTENT=extent, PIXEL_SIZE=1000)[0].wkt == ""
