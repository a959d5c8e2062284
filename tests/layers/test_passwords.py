"""A password in a source reaches no message and no file."""

import pytest
from desk import STATISTICS
from qgis import core
from textbook import survey

SITES, VALUES = survey()


@pytest.mark.parametrize(
    "source",
    [
        r"dbname='a' user='me' password='sw0rd f1sh\'s' table=wells",
        "user=me password=sw0rd table=wells",
        "server=a;UID=me;PWD=sw0rd",
        "scheme://me:sw0rd@f1sh@place/wells",
        "wells?access_token=sw0rd",
    ],
)
def test_a_password_is_not_repeated(desk, source):
    layer = core.QgsVectorLayer(desk.xy(SITES, value=VALUES), source)
    for name in ("MASK", "BACKGROUND"):
        with pytest.raises(core.QgsProcessingException, match="cannot be opened") as caught:
            desk.run("map", INPUT=layer, **{name: f"{desk.folder}/{source}"}, **STATISTICS)
        assert "sw0rd" not in str(caught.value) and "f1sh" not in str(caught.value)
    files = {"OUTPUT": desk.path("m.tif"), "OUTPUT_REPORT": desk.path("r.html")}
    points = [f"POINT({x} {y})" for x, y in SITES]
    layer = core.QgsVectorLayer(desk.shapes("wells", points, 32631, value=VALUES), source)
    desk.run("map", INPUT=layer, PIXEL_SIZE=20, **files, **STATISTICS)
    assert "sw0rd" not in desk.log
    assert not [file for file in desk.folder.iterdir() if b"sw0rd" in file.read_bytes()]
