"""Times in PostGIS. tools/postgis.sh starts the server; the plain suite passes this file by."""

import os
import time

import numpy as np
import pytest
from desk import as_layer, column
from qgis import core
from textbook import covariance, krige

ADDRESS = (
    f"dbname='postgres' host=127.0.0.1 port={os.environ['OI_POSTGIS_PORT']} user='tester' "
    f"password='{os.environ['OI_POSTGIS_PASSWORD']}'"
)
HOURS = np.arange(12) / 2
GIVEN = {"COVARIANCE": 3, "LENGTH": 2, "SIGNAL": 1, "NOISE": 0.1, "STEP": 0.5}


@pytest.fixture
def berlin(monkeypatch):
    """Its clocks skip from 02:00 to 03:00 on 31 March 2024."""
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize("key", ["id", "name", 'station, "When"'])
def test_stamps_in_the_skipped_hour_are_read(desk, berlin, key):
    metadata = core.QgsProviderRegistry.instance().providerMetadata("postgres")
    metadata.createConnection(ADDRESS, {}).executeSql(
        "DROP TABLE IF EXISTS readings; CREATE TABLE readings AS "
        "SELECT n AS id, 'r' || n AS name, 'A'::text AS station, sin(n / 2.0)::float8 AS value, "
        "timestamp '2024-03-31' + n * interval '30 min' AS \"When\" FROM generate_series(0, 11) n;"
        f"ALTER TABLE readings ADD PRIMARY KEY ({key})"
    )
    layer = core.QgsVectorLayer(f'{ADDRESS} table="public"."readings"', "readings", "postgres")
    output = desk.run("series", INPUT=layer, POSITION_FIELD="When", **GIVEN)["OUTPUT"]
    hours, ones = HOURS[:, None], np.ones((12, 1))
    expected, _ = krige(covariance("matern32", 2, 1), hours, np.sin(HOURS), 0.1, hours, ones, ones)
    np.testing.assert_allclose(column(output, "oi_value"), expected, atol=1e-8)
    assert next(as_layer(output).getFeatures())["position"] == "2024-03-31T00:00:00Z"
