"""Outputs into PostGIS. tools/postgis.sh starts the server; the plain suite passes this file by."""

import os

import numpy as np
import pytest
from desk import STATISTICS, Log, column
from qgis import core
from qgis_project import legend, load, named, run_in_background
from textbook import survey

SITES, VALUES = survey()
PORT, PASSWORD = os.environ["OI_POSTGIS_PORT"], os.environ["OI_POSTGIS_PASSWORD"]
SOCKETS = os.environ["OI_POSTGIS_SOCKETS"]


def address(host="127.0.0.1", database="postgres"):
    return f"dbname='{database}' host={host} port={PORT} user='tester' password='{PASSWORD}'"


def table(name, schema="public", **where):
    qualified = f'"{schema}"."{name}"' if schema else f'"{name}"'
    return f"postgres://{address(**where)} table={qualified} (geom)"


def execute(statement, **where):
    metadata = core.QgsProviderRegistry.instance().providerMetadata("postgres")
    return metadata.createConnection(address(**where), {}).executeSql(statement)


def tables():
    found = execute("SELECT tablename::text FROM pg_tables WHERE schemaname = 'public'")
    return {name for [name] in found} - {"spatial_ref_sys"}


def layer(name):
    return core.QgsVectorLayer(table(name).removeprefix("postgres://"), name, "postgres")


@pytest.fixture
def job(desk, monkeypatch):
    """The database has the table "wells", which stays whole."""
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    rows = ", ".join(f"({z}, ST_Point({x}, {y}, 32631))" for (x, y), z in zip(SITES, VALUES))
    # QGIS keeps its connections, and each learns only once whether there is a PostGIS.
    execute("CREATE EXTENSION IF NOT EXISTS postgis", host=SOCKETS)
    for name in tables():
        execute(f'DROP TABLE "{name}" CASCADE')
    execute(
        "CREATE TABLE wells (id serial PRIMARY KEY, value float8, geom geometry(Point, 32631));"
        f"INSERT INTO wells (value, geom) VALUES {rows}"
    )
    yield {"INPUT": table("wells"), "FIELD": "value", **STATISTICS}
    assert execute("SELECT count(*) FROM wells") == [[len(SITES)]]
    assert "oi_z" not in layer("wells").fields().names()


def test_the_inputs_table_is_refused_however_it_is_spelled(desk, job, monkeypatch):
    execute("CREATE VIEW deep AS SELECT * FROM wells")
    services = desk.folder / "services"
    services.write_text("[ours]\n" + address().replace("'", "").replace(" ", "\n") + "\n")
    monkeypatch.setenv("PGSERVICEFILE", str(services))
    inputs = [
        table("wells"),
        layer("wells"),
        f'postgres://{address()} key=\'id\' table="public"."deep" (geom)',
        f"postgres://{address()} key='id' table=\"(SELECT * FROM deep)\" (geom)",
        core.QgsVectorLayer(f"PG:{address()}|layername=wells", "by GDAL", "ogr"),
    ]
    outputs = [
        table("wells"),
        table("wells", schema=None),
        table("wells", host="localhost"),
        table("wells", host=SOCKETS),
        table("wells").replace("postgres://", "postgis:"),
        "postgres://service='ours' table=\"wells\" (geom)",
    ]
    for source in inputs:
        for output in outputs:
            desk.refuses(
                "would overwrite INPUT", "validate", **{**job, "INPUT": source}, OUTPUT=output
            )
            assert "Statistics" not in desk.log


def test_the_same_name_elsewhere_is_another_table(desk, job):
    execute("CREATE DATABASE other")
    execute("CREATE SCHEMA gis")
    execute("CREATE EXTENSION postgis", database="other", host=SOCKETS)
    desk.run("validate", OUTPUT=table("wells", database="other"), **job)
    desk.run("validate", OUTPUT=table("wells", schema="gis"), **job)
    desk.run("validate", OUTPUT=table("Wells"), **job)
    assert execute("SELECT count(oi_z) FROM wells", database="other") == [[len(SITES)]]
    assert execute("SELECT count(oi_z) FROM gis.wells") == [[len(SITES)]]
    assert tables() == {"wells", "Wells"}


def test_a_table_is_replaced_and_loaded_with_its_style(desk, job):
    name = "Found é"
    assert run_in_background("oi:validate", Log(), OUTPUT=table(name), **job)
    load("oi:validate", OUTPUT=table(name), **job)
    assert legend() == ["value residuals"] and tables() == {"wells", name}
    assert named("value residuals").renderer().type() == "RuleRenderer"
    assert named("value residuals").crs().authid() == "EPSG:32631"
    assert np.isfinite(column(named("value residuals"), "oi_z")).sum() == len(SITES)


def test_awkward_fields_are_written(desk, job):
    long = "température_" * 8
    cells = {
        "id": ["a", "a"],
        "fid": ["b", "b"],
        "geom": ["c", "c"],
        long + "1": ["d"] * 2,
        long + "2": ["e"] * 2,
    }
    targets = desk.shapes("targets", ["POINT(5 5)"] * 2, 32631, **cells, notes=[{"a": 1}] * 2)
    desk.run("estimate", TARGETS=targets, OUTPUT=table("found"), **job)
    assert execute("SELECT * FROM found")[0][2:8] == [*"abcde", '{"a": 1}']
    desk.run("fit", OUTPUT_VARIOGRAM=table("lags"), **job)
    assert execute("SELECT count(*) FROM lags")[0][0] > 0


def test_a_failed_run_leaves_the_earlier_table_and_no_other(desk, job):
    execute("CREATE TABLE found AS SELECT 7 AS kept")
    targets = desk.xy(SITES[:2], "targets.csv", site=["a", "a"])
    keyed = table("found").replace(" table=", " key='site' table=")
    desk.refuses(
        "cannot be written.*duplicate key", "estimate", TARGETS=targets, OUTPUT=keyed, **job
    )
    log = Log()
    log.progressChanged.connect(lambda percent: percent == 100 and log.cancel())
    desk.refuses("ancel", "validate", log=log, OUTPUT=table("found"), **job)
    assert execute("SELECT * FROM found") == [[7]] and tables() == {"wells", "found"}


def test_what_the_server_would_refuse_is_refused_before_the_work(desk, job):
    execute("CREATE TABLE found AS SELECT 7 AS kept; CREATE VIEW upon AS SELECT * FROM found")
    for words, output in (
        ("view upon depends", table("found")),
        ("not a table", table("upon")),
        ("does not exist", table("found", schema="absent")),
        ("cannot be written", table("found", database="absent")),
        ("too long", table("n" * 64)),
    ):
        with pytest.raises(core.QgsProcessingException, match=words) as caught:
            desk.run("validate", OUTPUT=output, **job)
        assert "Statistics" not in desk.log and PASSWORD not in str(caught.value)
    assert execute("SELECT * FROM upon") == [[7]] and tables() == {"wells", "found"}


def test_no_output_and_no_error_holds_the_password(desk, job):
    by_gdal = f"PG:{address()}|layername=wells"
    for source in (job["INPUT"], core.QgsVectorLayer(by_gdal, by_gdal)):
        files = {"OUTPUT": desk.path("m.tif"), "OUTPUT_REPORT": desk.path("r.html")}
        desk.run("map", PIXEL_SIZE=10, **{**job, "INPUT": source}, **files)
        assert PASSWORD not in desk.log
        for file in desk.folder.iterdir():
            assert PASSWORD.encode() not in file.read_bytes()
    with pytest.raises(core.QgsProcessingException, match="absent") as caught:
        desk.run("map", **{**job, "INPUT": table("absent")})
    assert PASSWORD not in str(caught.value)
