"""An input's own fields reach the output, also where its format has no room for them as they are."""

import json

import numpy as np
import pytest
from desk import STATISTICS, as_layer, column
from textbook import survey

SITES, VALUES = (each[:8] for each in survey())
POINTS = [f"POINT({x} {y})" for x, y in SITES]


@pytest.mark.parametrize("name", [None, "r.gpkg", "r.shp", "r.csv", "r.xlsx"])
def test_json_is_kept_as_text(desk, name):
    notes = [{"depth": [1, 2.5], "by": "Zoë", "lost": None}, None] * 4
    source = desk.shapes("source", POINTS, 32631, value=VALUES, notes=notes)
    output = desk.path(name) if name else "TEMPORARY_OUTPUT"
    layer = as_layer(desk.run("validate", INPUT=source, OUTPUT=output, **STATISTICS)["OUTPUT"])
    assert [json.loads(each["notes"] or "null") for each in layer.getFeatures()] == notes


@pytest.mark.parametrize("name", ["r.shp", "r.tab"])
@pytest.mark.parametrize("stem", ["temperature_at_the_bottom_of_the_well", "温度" * 30])
def test_long_names_are_shortened_and_stay_distinct(desk, name, stem):
    columns = {f"{stem}{number}": np.full(8, number + 0.5) for number in range(110)}
    source = desk.shapes("source", POINTS, 32631, value=VALUES, **columns)
    layer = as_layer(
        desk.run("validate", INPUT=source, OUTPUT=desk.path(name), **STATISTICS)["OUTPUT"]
    )
    assert next(layer.getFeatures()).attributes()[1:111] == [each + 0.5 for each in range(110)]
    assert np.isfinite(column(layer, "oi_z")).all()
    assert f'(first: "{stem}0" is "{stem[:3]}' in desk.log


def test_a_format_without_room_for_fields_says_so(desk):
    source = desk.shapes("source", POINTS, 32631, value=VALUES)
    words = "format GPX: .*value.*Use .gpkg"
    desk.refuses(words, "validate", INPUT=source, OUTPUT=desk.path("r.gpx"), **STATISTICS)
