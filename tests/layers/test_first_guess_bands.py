"""A first guess with several bands: chosen by number, or interpolated in time and depth."""

from itertools import product

import numpy as np
import pytest
import xarray
from desk import STATISTICS, Raster, reference
from osgeo import gdal
from textbook import chord, covariance, krige

TRANSFORM, SHAPE = (0, 0.5, 0, 5, 0, -0.5), (10, 10)
CELLS = Raster(np.zeros(SHAPE), TRANSFORM, "").centres
HOURS, DEPTHS = [0, 6, 18], [0.5, 10, 50]
# Not linear, so that each pair of bands must be the right one.
BY_HOUR, BY_DEPTH = [1.0, 7, 3], [2.0, 1, 4]
RANDOM = np.random.default_rng(0)
SITES, PLACES = RANDOM.uniform(1, 4, (30, 2)), RANDOM.uniform(1, 4, (5, 2))
AT = RANDOM.integers(0, 19, 30), RANDOM.uniform(0, 50, 30)
VALUES = RANDOM.normal(10, 2, 30)
GIVEN = {**STATISTICS, "LENGTH": 1e5}
TIME = {"TIME_FIELD": "time", "TIME_SCALE": 5}
DEPTH = {"DEPTH_FIELD": "depth_m", "DEPTH_SCALE": 30}
GRID = {"EXTENT": "1,4,1,4", "PIXEL_SIZE": 1}


def guess(xy, hours=0, depths=0):
    factor = np.interp(hours, HOURS, BY_HOUR) * np.interp(depths, DEPTHS, BY_DEPTH)
    return xy[:, 0] - 2 * xy[:, 1] + factor


def right(places, at, observed=AT):
    def distance(a, b):
        apart = ((a[:, None, 2:] - b[None, :, 2:]) * [1e5 / 5, 1e5 / 30]) ** 2
        return np.sqrt(chord(a[:, :2], b[:, :2]) ** 2 + apart.sum(axis=2))

    sites, targets = (
        np.column_stack([xy, *(each * np.ones(len(xy)) for each in levels)])
        for xy, levels in ((SITES, observed), (places, at))
    )
    cov = covariance("matern32", 1e5, 2, distance)
    return guess(places, *at) + krige(cov, sites, VALUES - guess(SITES, *observed), 0.3, targets)[0]


def stamp(hour):
    return f"2024-02-01T{hour:02}:00:00Z"


def rows(desk, xy, hours, depths, name="in.csv", **more):
    return desk.lonlat(xy, name, time=list(map(stamp, hours)), depth_m=depths, **more)


@pytest.fixture
def run(desk):
    return {"INPUT": rows(desk, SITES, *AT, value=VALUES), **GIVEN}


def geotiff(desk, levels, describe=None, tag=None):
    dataset = gdal.GetDriverByName("GTiff").Create(
        desk.path("bg.tif"), 10, 10, len(levels), gdal.GDT_Float64
    )
    dataset.SetGeoTransform(TRANSFORM)
    dataset.SetProjection(reference(4326).ExportToWkt())
    for number, each in enumerate(levels, 1):
        band = dataset.GetRasterBand(number)
        band.WriteArray(guess(CELLS, *each).reshape(SHAPE))
        band.SetDescription(describe(*each) if describe else "")
        band.SetMetadata(tag(*each) if tag else {})
    return desk.path("bg.tif")


def described(desk):
    return geotiff(desk, list(product(HOURS, DEPTHS)), lambda h, d: f"{stamp(h)}, depth {d}")


def tagged(desk):
    levels = list(product(HOURS, DEPTHS))[::-1]
    return geotiff(desk, levels, tag=lambda h, d: {"TIME": stamp(h), "DEPTH": f"{100 * d} cm"})


def netcdf(desk, units="days since 2024-01-31 12:00", start=0.5, calendar="standard", sign=1):
    values = np.reshape([guess(CELLS, *each) for each in product(HOURS, DEPTHS)], (3, 3, *SHAPE))
    times = start + np.array(HOURS) / (24 if "days" in units else 1)
    axes = {
        "t": ("t", times, {"units": units, "calendar": calendar}),
        "z": (
            "z",
            sign * np.array(DEPTHS),
            {"units": "m", "positive": "down" if sign > 0 else "up"},
        ),
        "lat": ("lat", CELLS[::10, 1], {"units": "degrees_north"}),
        "lon": ("lon", CELLS[:10, 0], {"units": "degrees_east"}),
    }
    xarray.Dataset({"guess": (list(axes), values)}, axes).to_netcdf(desk.path("bg.nc"))
    return desk.path("bg.nc")


def grib(desk):
    levels = list(product(HOURS, DEPTHS))
    options = [
        "DATA_ENCODING=IEEE_FLOATING_POINT",
        "IDS=REF_TIME=2024-02-01T00:00:00Z",
        "PDS_PDTN=0",
    ]
    options += [
        f"BAND_{number}_PDS_TEMPLATE_ASSEMBLED_VALUES=1 1 2 0 0 0 0 1 {hour} 160 1 {10 * depth:.0f} 255 0 0"
        for number, (hour, depth) in enumerate(levels, 1)
    ]
    gdal.Translate(
        desk.path("bg.grb2"), geotiff(desk, levels), format="GRIB", creationOptions=options
    )
    return desk.path("bg.grb2")


@pytest.mark.parametrize(
    "write",
    [
        described,
        tagged,
        netcdf,
        grib,
        lambda desk: netcdf(desk, sign=-1),
        lambda desk: netcdf(desk, "days since 2000-01-01", 24 * 365 + 31, "noleap"),
        # In the NCEP reanalysis, 1948 begins at hour 17067072.
        lambda desk: netcdf(desk, "hours since 1-1-1 00:00:0.0", 17067072 + 24 * 27790),
        lambda desk: netcdf(desk, "hours since 2024-02-01T02:00:00+02:00", 0),
    ],
)
def test_it_is_interpolated_to_observations_targets_and_slices(desk, run, write):
    run = {**run, **TIME, **DEPTH, "BACKGROUND": write(desk)}
    at = np.array([0, 3, 6, 11, 18]), np.array([0, 4, 10, 31, 50])
    found, _ = desk.estimate(TARGETS=rows(desk, PLACES, *at, "t.csv"), **run)
    assert np.allclose(found, right(PLACES, at), atol=1e-4)
    maps, _ = desk.map("slices", TIMES=f"{stamp(2)},{stamp(15)}", DEPTHS="5,40", **run, **GRID)
    for band, each in zip(maps.values, product([2, 15], [5, 40])):
        assert np.allclose(band.ravel(), right(maps.centres, each), atol=1e-4)


@pytest.mark.parametrize("name", ["own.tif", "own.nc"])
def test_slices_serve_as_a_first_guess(desk, run, name):
    run = {**run, **TIME, **DEPTH, "EXTENT": "0,5,0,5", "PIXEL_SIZE": 1}
    levels = {"TIMES": f"{stamp(0)},{stamp(18)}", "DEPTHS": "0,50"}
    first, _ = desk.map("slices", OUTPUT=desk.path(name), **run, **levels)
    # With so much noise, the map is its first guess.
    run.update(NOISE=1e4, BACKGROUND=desk.path(name), TIMES=stamp(9), DEPTHS="25")
    assert np.allclose(desk.map("slices", **run)[0].values, first.values.mean(axis=0), atol=1e-4)


def test_what_lies_beyond_its_bands_is_named(desk, run):
    levels = [(hour, 0) for hour in HOURS[:2]]
    run = {**run, **TIME, "BACKGROUND": geotiff(desk, levels, lambda h, _: f"t2m_20240201T{h:02}")}
    found, _ = desk.estimate(TARGETS=rows(desk, PLACES[:2], [6, 7], [0, 0], "t.csv"), **run)
    assert np.isnan(found).tolist() == [False, True]
    assert desk.results["SKIPPED_COUNT"] == (AT[0] > 6).sum()
    assert (
        f'a time outside the BACKGROUND "bg", which runs from {stamp(0)} to {stamp(6)}' in desk.log
    )
    assert "1 of 2 TARGETS has a time outside" in desk.log
    desk.refuses(f"TIMES has {stamp(7)}, outside.*BACKGROUND_BAND", "slices", TIMES=stamp(7), **run)
    assert np.isfinite(desk.map("slices", TIMES="2024-02-01T06:20Z", **run, **GRID)[0].values).all()


def test_an_axis_that_the_observations_lack_stays_at_its_first_level(desk, run):
    maps, _ = desk.map("slices", BACKGROUND=netcdf(desk), TIMES=stamp(9), **run, **TIME, **GRID)
    assert np.allclose(maps.flat, right(maps.centres, (9, 0), (AT[0], 0)), atol=1e-4)
    assert "depth 0.5 is used. Give DEPTH_FIELD" in desk.log


def test_a_band_is_chosen_by_number(desk, run):
    run = {**run, **GRID, "BACKGROUND": netcdf(desk)}
    maps, _ = desk.map(BACKGROUND_BAND=6, **run)
    assert np.allclose(maps.flat, right(maps.centres, (6, 50), (6, 50)), atol=1e-4)
    assert f"using band 6 ({stamp(6)}, depth 50)" in desk.log
    maps, _ = desk.map(**run)
    assert np.allclose(maps.flat, right(maps.centres, (0, 0), (0, 0)), atol=1e-4)
    assert "Choose another with BACKGROUND_BAND" in desk.log
    for band in (0, 10, 1.5):
        desk.refuses("BACKGROUND_BAND.*from 1 to 9", BACKGROUND_BAND=band, **run)
    desk.refuses("without BACKGROUND", **{**run, "BACKGROUND": None, "BACKGROUND_BAND": 1})


def test_several_quantities_begin_at_that_band(desk, run):
    run = {**run, **GRID, "BACKGROUND": netcdf(desk), "NOISE": 1e4, "FIELD": None}
    run.update(U_FIELD="value", V_FIELD="depth_m", FLOW=1)
    maps, _ = desk.map("vectors", BACKGROUND_BAND=5, **run)
    for band, depth in zip(maps.values, DEPTHS[1:]):
        assert np.allclose(band.ravel(), guess(maps.centres, 6, depth), atol=1e-3)
    desk.refuses("2 in a row are needed", "vectors", BACKGROUND_BAND=9, **run)


def test_bands_without_an_axis_are_not_guessed_at(desk, run):
    background = geotiff(desk, [(0, 0), (6, 0)], lambda hour, _: f"Band {hour}")
    desk.map("slices", BACKGROUND=background, DEPTHS="5", **run, **DEPTH, **GRID)
    assert "state no depth" in desk.log and "BACKGROUND_BAND" in desk.log


def test_axes_of_another_kind_are_refused(desk):
    table = desk.lonlat(SITES, value=VALUES, hour=AT[0], p_hpa=AT[1])
    run = {"INPUT": table, "BACKGROUND": netcdf(desk), **GIVEN}
    desk.refuses("are dates, but those of INPUT", "fit", TIME_FIELD="hour", **run)
    desk.refuses("levels in m.*in hPa", "fit", DEPTH_FIELD="p_hpa", **run)
