"""Faults and limits leave inputs and earlier outputs whole."""

import gc
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from desk import STATISTICS, Raster
from full_disk import disk_with_room_for
from osgeo import gdal
from qgis_profile import command, environment
from textbook import survey

SITES, VALUES = survey()


@pytest.fixture
def job(desk):
    return {"INPUT": desk.xy(SITES, value=VALUES), "FIELD": "value", **STATISTICS}


def contents(desk):
    return {
        file.name: file.read_bytes() if file.is_file() else None for file in desk.folder.iterdir()
    }


@pytest.mark.parametrize("share", [0.5, 0.99])
@pytest.mark.parametrize(
    "name", ["map.tif", "map.nc", "points.gpkg", "points.csv", "points.shp", "points.geojson"]
)
def test_a_full_disk_leaves_the_earlier_output(desk, job, name, share, raster_library):
    many = desk.xy(np.random.default_rng(0).uniform(0, 100, (2000, 2)), "targets.csv")
    algorithm, more = (
        ("map", {"PIXEL_SIZE": 0.3, "OUTPUT_ERROR": None})
        if "map" in name
        else ("estimate", {"TARGETS": many})
    )
    desk.run(algorithm, OUTPUT=desk.path(name), **job, **more)
    before = contents(desk)
    largest = max(len(data) for file, data in before.items() if file.startswith(name.split(".")[0]))
    with disk_with_room_for(int(share * largest)):
        desk.refuses("disk has room", algorithm, OUTPUT=desk.path(name), **job, **more)
    assert contents(desk) == before
    if "map" in name:
        gc.collect()  # a dataset that failed to close must not be freed twice


@pytest.mark.parametrize("ending", ["kml", "gml", "fgb", "geojsonl", "tab", "xlsx", "sql"])
def test_a_full_disk_is_noticed_in_every_format(desk, job, ending):
    job = {
        **job,
        "INPUT": desk.lonlat(SITES / 100, value=VALUES),
        "OUTPUT": desk.path(f"r.{ending}"),
    }
    desk.run("validate", **job)
    # A raster's style is left alone, so the failure cannot come from writing ours.
    Path(desk.path("r.qml")).write_text("<rasterrenderer/>")
    before = contents(desk)
    largest = max(len(data) for file, data in before.items() if file.startswith("r."))
    with disk_with_room_for(largest - 100):
        desk.refuses("disk has room", "validate", **job)
    assert contents(desk) == before


@pytest.mark.parametrize("ending", ["pdf", "svg", "png"])
def test_a_full_disk_leaves_the_earlier_figure(desk, job, ending):
    job = {**job, "LINE": "LINESTRING(0 0, 90 90)", "OUTPUT_FIGURE": desk.path(f"cut.{ending}")}
    desk.run("section", **job)
    before = contents(desk)
    with disk_with_room_for(len(before[f"cut.{ending}"]) // 10):
        desk.refuses("disk has room", "section", **job)
    assert contents(desk) == before


def test_netcdf_is_not_begun_on_a_disk_that_it_could_fill(desk, job, monkeypatch):
    job = {**job, "PIXEL_SIZE": 0.3, "OUTPUT": desk.path("map.nc"), "OUTPUT_ERROR": None}
    desk.run("map", **job)
    before = contents(desk)
    almost = shutil.disk_usage(desk.folder)._replace(free=len(before["map.nc"]) - 1)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: almost)
    desk.refuses('"map.nc" may need 3 MB.*disk has room', **job)
    assert contents(desk) == before


def test_a_folder_that_cannot_be_made_is_named(desk, job):
    desk.refuses("Nothing can be written in", OUTPUT=f"{job['INPUT']}/map.tif", **job)


def test_stale_sidecars_go(desk, job):
    desk.run("map", OUTPUT=desk.path("map.tif"), PIXEL_SIZE=1, **job)
    old = gdal.Open(desk.path("map.tif"))
    old.BuildOverviews("NEAREST", [2])
    old.GetRasterBand(1).ComputeStatistics(False)
    del old
    assert {"map.tif.ovr", "map.tif.aux.xml"} < set(contents(desk))
    desk.run("map", OUTPUT=desk.path("map.tif"), PIXEL_SIZE=5, **job)
    assert set(contents(desk)) == {"observations.csv", "map.tif", "map.qml"}


def test_no_part_of_an_input_is_overwritten(desk, job):
    for name in ("in.gpkg", "in.shp"):
        desk.run("validate", OUTPUT=desk.path(name), **job)
    source = desk.raster("source.tif", lambda x, y: x, (-10, 5, 0, 110, 0, -5), (24, 24))
    gdal.BuildVRT(desk.path("guess.vrt"), [source]).FlushCache()
    Path(desk.path("link.csv")).symlink_to(job["INPUT"])
    before = contents(desk)
    desk.refuses("same file", "validate", OUTPUT=desk.path("link.csv"), **job)
    desk.refuses("same file", BACKGROUND=desk.path("guess.vrt"), OUTPUT=source, **job)
    desk.refuses(
        "same file", "validate", OUTPUT=desk.path("in.dbf"), **{**job, "INPUT": desk.path("in.shp")}
    )
    table = f"ogr:dbname='{desk.path('in.gpkg')}' table=\"in\" (geom)"
    desk.refuses(
        "would overwrite INPUT", "validate", OUTPUT=table, **{**job, "INPUT": desk.path("in.gpkg")}
    )
    desk.run(
        "explain",
        LOCATION="5,5",
        PIXEL_SIZE=10,
        OUTPUT_WEIGHTS=desk.path("in.geojson"),
        **{**job, "INPUT": desk.path("in.shp")},
    )
    assert before.items() <= contents(desk).items()


def test_two_runs_at_once_and_a_killed_one(desk, job, tmp_path_factory):
    def start(name, **more):
        arguments = command("oi:map", {**job, "OUTPUT": desk.path(name), **more})
        return subprocess.Popen(
            arguments,
            env=environment(tmp_path_factory.mktemp("profile")),
            stdout=subprocess.DEVNULL,
        )

    runs = [start("same.tif", PIXEL_SIZE=0.2, NOISE=noise) for noise in (0.3, 1)]
    assert [each.wait() for each in runs] == [0, 0]
    kept = Raster.read(desk.path("same.tif")).values
    assert any(
        np.array_equal(kept, desk.map(PIXEL_SIZE=0.2, **{**job, "NOISE": noise})[0].values)
        for noise in (0.3, 1)
    )
    before, run = Path(desk.path("same.tif")).read_bytes(), start("same.tif", PIXEL_SIZE=0.01)
    while run.poll() is None and not any(desk.folder.glob(".oi-*/same.tif")):
        time.sleep(0.05)
    run.kill()
    assert run.wait() < 0
    assert Path(desk.path("same.tif")).read_bytes() == before


def test_too_many_cells_are_refused_within_two_gigabytes(desk, job, tmp_path_factory):
    arguments = command(
        "oi:map",
        {**job, "EXTENT": "0,1e6,0,1e6", "PIXEL_SIZE": 0.5, "OUTPUT": desk.path("map.tif")},
    )
    capped = ["bash", "-c", 'ulimit -d 2000000; exec "$@"', "-", *arguments]
    run = subprocess.run(
        capped,
        env=environment(tmp_path_factory.mktemp("profile")),
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode != 0
    assert "the limit is 500 million" in run.stdout + run.stderr


def test_the_other_limits_are_refused_by_name(desk, job, monkeypatch):
    desk.refuses("2 billion values", "simulate", COUNT=1000, PIXEL_SIZE=0.05, **job)
    monkeypatch.setattr("optimal_interpolation.processing.layers.tables.table.MOST_VERTICES", 7)
    mask = desk.shapes("mask", ["POLYGON((0 0,90 0,90 90,0 0))"] * 2, 32631)
    desk.refuses("MASK has over 7 vertices", MASK=mask, **job)
    monkeypatch.setattr("optimal_interpolation.processing.layers.tables.table.MOST_ROWS", 59)
    desk.refuses("INPUT has 60 rows; the limit is 59", **job)
