"""Outputs into GeoPackage and SpatiaLite files, which hold other things that must stay."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from desk import STATISTICS, Log, as_layer, column
from full_disk import disk_with_room_for
from osgeo import gdal
from qgis import core
from qgis_project import destinations, legend, load, model_of, named, project, run_in_background
from textbook import survey

SITES, VALUES = survey()


@pytest.fixture
def job(desk, monkeypatch):
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    points = [f"POINT({x} {y})" for x, y in SITES]
    source = desk.shapes("source", points, 32631, value=VALUES, warm=VALUES + 100)
    return {"INPUT": source, "FIELD": "value", **STATISTICS}


@pytest.fixture(params=["gpkg", "sqlite"])
def database(request, desk, job):
    """A file with the tables "roads" and "wells"."""
    path = desk.path(f"project.{request.param}")
    options = ["SPATIALITE=YES"] if request.param == "sqlite" else []
    gdal.VectorTranslate(path, job["INPUT"], layerName="roads", datasetCreationOptions=options)
    gdal.VectorTranslate(path, job["INPUT"], layerName="wells", accessMode="update")
    return path


def tables(path):
    """The number of rows in each, in the file's order."""
    dataset = gdal.OpenEx(path, gdal.OF_VECTOR)
    layers = map(dataset.GetLayer, range(dataset.GetLayerCount()))
    return {each.GetName(): sum(1 for _ in each) for each in layers}


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def dump(path):
    """Every row of every table, but for the diary and the statistics that SpatiaLite keeps."""
    names = execute(path, "SELECT name FROM sqlite_master WHERE rootpage > 0 AND type = 'table'")
    return {
        name: hash(tuple(execute(path, f'SELECT * FROM "{name}"')))
        for [name] in names
        if not name.endswith(("_history", "_sequence", "_statistics", "_time"))
    }


def spellings(path, table):
    found = [f"{path}|layername={table}", f"ogr:dbname='{path}' table=\"{table}\" (geom)"]
    if path.endswith(".sqlite"):
        found += [
            f"spatialite{mark}dbname='{path}' table=\"{table}\" (geom)" for mark in ("://", ":")
        ]
    return found


def test_an_output_that_names_the_table_of_an_input_is_refused(desk, job, database):
    link = Path(database).with_stem("link")
    link.symlink_to(database)
    inputs = [f"{database}|layername=wells", f"{link}|layerid=1"]
    if database.endswith(".sqlite"):
        inputs += [
            f"spatialite://dbname='{database}' table=\"wells\" (geometry)",
            core.QgsVectorLayer(f"dbname='{link}' table=\"wells\" (geometry)", "w", "spatialite"),
        ]
    before = tables(database)
    for source in inputs:
        for output in spellings(database, "wells") + spellings(str(link), "WELLS"):
            desk.refuses(
                "OUTPUT would overwrite TARGETS", "estimate", TARGETS=source, OUTPUT=output, **job
            )
            assert "Statistics" not in desk.log
    assert tables(database) == before


def test_a_table_that_an_input_reads_indirectly_is_refused(desk, job, database):
    execute(database, "CREATE VIEW deep AS SELECT value AS x, warm AS y FROM wells")
    if database.endswith(".gpkg"):
        execute(
            database,
            "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('deep', 'attributes')",
        )
    wells = project().addMapLayer(core.QgsVectorLayer(f"{database}|layername=wells", "wells"))
    joined, join = core.QgsVectorLayer(job["INPUT"]), core.QgsVectorLayerJoinInfo()
    join.setJoinLayer(wells)
    join.setJoinFieldName("value")
    join.setTargetFieldName("value")
    assert joined.addJoin(join)
    virtual = core.QgsVectorLayer("?query=SELECT * FROM wells", "virtual", "virtual")
    vrt = desk.folder / "wrapped.vrt"
    vrt.write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="wells"><SrcDataSource>{database}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    job = {**job, "OUTPUT": f"{database}|layername=wells"}
    for source in (f"{database}|layername=deep", joined, virtual, str(vrt)):
        desk.refuses("would overwrite TARGETS", "estimate", TARGETS=source, **job)
    job = {**job, "OUTPUT_RESIDUALS": job["OUTPUT"], "OUTPUT": "TEMPORARY_OUTPUT"}
    desk.refuses("would overwrite EXTENT", EXTENT=wells.id(), **job)


def test_the_other_layers_stay_and_one_may_be_the_input(desk, job, database):
    job = {**job, "INPUT": f"{database}|layername=wells"}
    style = Path(database).with_suffix(".qml")
    outputs = [database, *spellings(database, "Found é")]
    for output in outputs * 2:
        result = desk.run("validate", OUTPUT=output, **job)["OUTPUT"]
        assert np.isfinite(column(result, "oi_z")).sum() == len(SITES)
        assert as_layer(result).crs().authid() == "EPSG:32631"
    assert tables(database) == dict.fromkeys(["roads", "wells", "project", "Found é"], len(SITES))
    assert not style.exists(), "it would style all the layers"


def test_a_replaced_layer_keeps_its_place_in_the_file(desk, job, database):
    """A source without a layer's name means the first."""
    desk.run("validate", OUTPUT=f"{database}|layername=roads", **job)
    assert list(tables(database)) == ["roads", "wells"]


def test_a_raster_in_the_file_stays(desk, job):
    path, guess = desk.path("all.gpkg"), (-10, 5, 0, 110, 0, -5)
    tiff = desk.raster("guess.tif", lambda x, y: x / 100, guess, (24, 24), 32631)
    gdal.Translate(path, tiff, outputType=gdal.GDT_Float32, creationOptions=["RASTER_TABLE=all"])
    desk.run("validate", BACKGROUND=path, OUTPUT=f"{path}|layername=found", **job)
    desk.refuses('"all" .* is not a table of features', "validate", OUTPUT=path, **job)
    desk.refuses("rasters are GeoTIFF or NetCDF", OUTPUT=path, **job)
    desk.refuses("is a database", "validate", OUTPUT_REPORT=path, **job)
    assert gdal.Open(path).ReadAsArray().shape == (24, 24) and tables(path) == {"found": len(SITES)}


@pytest.mark.parametrize("name", ["new.gpkg", "new.sqlite"])
def test_two_outputs_share_a_file_and_are_loaded_with_their_styles(desk, job, name):
    path = desk.path(name)
    job = {**job, "PIXEL_SIZE": 5, "OUTPUT_ERROR": desk.path("e.tif"), "OUTPUT": desk.path("m.tif")}
    job |= {"OUTPUT_CONTOURS": f"{path}|layername=lines", "OUTPUT_RESIDUALS": path}
    for field in ("value", "warm"):
        load("oi:map", **{**job, "FIELD": field})
        assert sorted(legend()) == [
            field + each for each in ("", " contours", " error", " residuals")
        ]
        assert named(f"{field} residuals").renderer().type() == "RuleRenderer"
        assert len(column(named(f"{field} residuals"), "oi_z")) == len(SITES)
    assert column(named("warm contours"), "oi_value").min() > 90
    assert set(tables(path)) == {"lines", "new"}
    desk.refuses("would overwrite", **{**job, "OUTPUT_CONTOURS": f"{path}|layername=NEW"})


def test_a_layer_of_the_same_file_may_be_in_editing(desk, job, database):
    roads = project().addMapLayer(core.QgsVectorLayer(f"{database}|layername=roads", "roads"))
    assert len(column(roads, "value")) == len(SITES)
    roads.startEditing()
    roads.deleteFeature(1)
    load("oi:validate", OUTPUT=database, **job)
    assert run_in_background("oi:validate", Log(), OUTPUT=database, **{**job, "FIELD": "warm"})
    assert len(column(named("warm residuals"), "oi_z")) == len(SITES)
    # After any program has added a table to a SpatiaLite file, the first try fails.
    assert roads.commitChanges() or (database.endswith(".sqlite") and roads.commitChanges())
    assert tables(database) == {"roads": len(SITES) - 1, "wells": len(SITES), "project": len(SITES)}


def test_the_next_step_of_a_model_reads_the_right_layer(desk, job, database):
    model = model_of(
        ("a", "oi:validate", {**job, "OUTPUT": database}, {"OUTPUT": "first"}),
        (
            "b",
            "oi:validate",
            {**job, "INPUT": ("a", "OUTPUT"), "FIELD": "oi_z"},
            {"OUTPUT": "then"},
        ),
    )
    first, then = destinations(model)
    load(model, **{first: database, then: f"{database}|layername=again"})
    assert sorted(legend()) == ["first", "then"]
    assert "old_z" in named("then").fields().names()


def test_columns_named_like_a_tables_own_are_kept(desk, job, database):
    cells = ["a", "a"]
    names = ("fid", "oi_fid", "ogc_fid", "geom", "GEOMETRY")
    targets = desk.xy(SITES[:2], "targets.csv", **dict.fromkeys(names, cells))
    for output in (desk.path("new.gpkg"), desk.path("new.sqlite"), *spellings(database, "wells")):
        layer = as_layer(desk.run("estimate", TARGETS=targets, OUTPUT=output, **job)["OUTPUT"])
        for name in names:
            if name == "ogc_fid" and ".sqlite" in output:
                name = "old_ogc_fid"
            assert [each[name] for each in layer.getFeatures()] == cells
    targets = desk.shapes("targets", ["POINT(5 5)"] * 2, 32631, fid=[1.5, 1.5])
    result = desk.run("estimate", TARGETS=targets, OUTPUT=database, **job)["OUTPUT"]
    assert column(result, "fid").tolist() == [1.5, 1.5]


def test_a_layer_that_is_loaded_by_its_file_alone_is_not_taken_for_the_output(desk, job):
    path = desk.path("project.gpkg")
    gdal.VectorTranslate(path, job["INPUT"], layerName="wells")
    wells = project().addMapLayer(core.QgsVectorLayer(path, "wells"))
    for _ in range(2):
        load("oi:validate", OUTPUT=path, **job)
        assert sorted(legend()) == ["value residuals", "wells"]
    assert "oi_z" not in wells.fields().names()


def test_a_table_without_geometry_is_replaced_too(desk, job, database):
    for _ in range(2):
        result = desk.run("fit", OUTPUT_VARIOGRAM=f"{database}|layername=lags", **job)
        assert as_layer(result["OUTPUT_VARIOGRAM"]).featureCount() > 0
    for own in ("sqlite_sequence", "spatial_ref_sys" if "sqlite" in database else "gpkg_contents"):
        desk.refuses(
            "not a table of features", "fit", OUTPUT_VARIOGRAM=f"{database}|layername={own}", **job
        )


def test_the_dialog_accepts_a_layers_name(plugin, desk):
    definition = plugin.provider.algorithm("validate").parameterDefinition("OUTPUT")
    context, accepts = core.QgsProcessingContext(), definition.isSupportedOutputValue
    text = desk.path("a.gpkg|layername=b")
    for value in (text, core.QgsProcessingOutputLayerDefinition(text)):
        assert accepts(value, context)[0]
    assert not accepts(desk.path("a.unheard"), context)[0]


def test_a_run_that_fails_late_leaves_the_table(desk, job, database):
    log = Log()
    log.progressChanged.connect(lambda percent: percent == 100 and log.cancel())
    desk.refuses("ancel", "validate", log=log, OUTPUT=f"{database}|layername=wells", **job)
    assert "oi_z" not in as_layer(f"{database}|layername=wells").fields().names()


def test_a_disk_that_fills_during_the_swap_leaves_the_table(desk, job, database):
    """The new table fits aside, but not into the larger file."""
    execute(database, "CREATE TABLE ballast AS SELECT zeroblob(8000000) AS content")
    many = desk.xy(np.random.default_rng(0).uniform(0, 100, (2000, 2)), "targets.csv")
    size, before = Path(database).stat().st_size, dump(database)
    for room in (0, 50_000, 150_000):
        with disk_with_room_for(size + room):
            output = f"{database}|layername=wells"
            desk.refuses("disk has room", "estimate", TARGETS=many, OUTPUT=output, **job)
        assert execute(database, "PRAGMA quick_check") == [("ok",)]
        assert dump(database) == before
        assert as_layer(output).featureCount() == len(SITES)
        assert as_layer(output).extent().xMaximum() == pytest.approx(SITES[:, 0].max())


def test_what_could_lose_data_is_refused_before_the_work(desk, job, database):
    book, damaged = desk.path("book.xlsx"), Path(desk.path("damaged.gpkg"))
    gdal.VectorTranslate(book, database)
    damaged.write_bytes(Path(database).read_bytes()[:200])
    appended = core.QgsProcessingOutputLayerDefinition(f"{database}|layername=wells")
    appended.setRemappingDefinition(core.QgsRemappingSinkDefinition())
    for words, output in (
        ("holds several layers", book),
        ("cannot be opened as a database", str(damaged)),
        ("Only GeoPackage and SpatiaLite", desk.path("a.shp|layername=b")),
        ("cannot be appended", appended),
        ("no kind of database", "unheard://dbname='a' table=\"b\""),
    ):
        desk.refuses(words, "validate", OUTPUT=output, **job)
        assert "Statistics" not in desk.log
