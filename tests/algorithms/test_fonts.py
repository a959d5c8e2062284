"""Figures in scripts that matplotlib's own font lacks. It warns of each box that it draws."""

import numpy as np
import pytest
from desk import STATISTICS
from textbook import survey

SITES, VALUES = survey()
LINE = {"START": "0,50", "END": "100,50", "STEP": 10}


def boxes(recwarn):
    return [str(each.message) for each in recwarn if "Glyph" in str(each.message)]


@pytest.mark.parametrize("ending", ["png", "pdf", "svg"])
def test_a_section_is_lettered_in_chinese(desk, recwarn, ending):
    table = desk.xy(SITES, **{"温度 ğ": VALUES, "深度": np.arange(len(SITES)) % 3})
    job = {"INPUT": table, "FIELD": "温度 ğ", "DEPTH_FIELD": "深度", "DEPTH_SCALE": 5, **LINE}
    desk.run("section", **job, **STATISTICS, OUTPUT_FIGURE=desk.path(f"section.{ending}"))
    assert not boxes(recwarn) and "No installed font" not in desk.log


def test_a_report_is_lettered_in_japanese_and_korean(desk, recwarn):
    job = {"INPUT": desk.xy(SITES, みず_수온=VALUES), "FIELD": "みず_수온", "PIXEL_SIZE": 10}
    desk.run("map", **job, **STATISTICS, OUTPUT_REPORT=desk.path("report.html"))
    assert not boxes(recwarn) and "No installed font" not in desk.log


@pytest.mark.parametrize(
    ("algorithm", "given"),
    [("section", LINE), ("map", {"PIXEL_SIZE": 10, "OUTPUT_REPORT": "TEMPORARY_OUTPUT"})],
)
def test_letters_that_no_font_has_are_named(desk, recwarn, monkeypatch, algorithm, given):
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", list)
    job = {"INPUT": desk.xy(SITES, 盐é=VALUES), "FIELD": "盐é", "OUTPUT_FIGURE": desk.path("s.png")}
    desk.run(algorithm, **job, **given, **STATISTICS)
    assert boxes(recwarn)
    assert 'No installed font has the letters "盐"' in desk.log
