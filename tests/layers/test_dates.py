"""Dates that need more than their own cell: a workbook's epoch, a column's name, a second column."""

import zipfile

import numpy as np
import pytest
from desk import STATISTICS, as_layer
from osgeo import gdal

VALUES = [1.0, 3.0, 2.0]


def ends(desk, source, field):
    output = desk.run("series", INPUT=source, POSITION_FIELD=field, STEP=0.5, **STATISTICS)[
        "OUTPUT"
    ]
    positions = [each["position"] for each in as_layer(output).getFeatures()]
    return positions[0], positions[-1]


def workbook(desk, dates, setting):
    """GDAL writes the cells, and the setting is added to its workbook."""
    plain = desk.csv(date=dates, value=VALUES)
    typed = gdal.OpenEx(plain, gdal.OF_VECTOR, open_options=["AUTODETECT_TYPE=YES"])
    gdal.VectorTranslate(desk.path("plain.xlsx"), typed)
    with (
        zipfile.ZipFile(desk.path("plain.xlsx")) as old,
        zipfile.ZipFile(desk.path("a.xlsx"), "w") as new,
    ):
        for name in old.namelist():
            opening = b"<workbookPr %s/><sheets>" % setting
            new.writestr(name, old.read(name).replace(b"<sheets>", opening))
    return desk.path("a.xlsx")


@pytest.mark.parametrize("setting", [b'date1904="1"', b'date1904="true"', b'date1904="0"'])
@pytest.mark.parametrize(
    "dates",
    [
        ["2020-02-27 00:00:00", "2020-02-27 06:00:00", "2020-02-28 12:00:00"],
        [43888, 43889, 43889.5],
    ],
    ids=["formatted", "serial"],
)
def test_a_workbook_may_count_its_days_from_1904(desk, dates, setting):
    path = workbook(desk, dates, setting)
    first, last = ("2020-02-27", "2020-02-28") if b'0"' in setting else ("2024-02-28", "2024-02-29")
    assert ends(desk, path, "date") == (f"{first}T00:00:00Z", f"{last}T12:00:00Z")


def test_the_time_of_day_may_have_its_own_column(desk):
    columns = {"mon/day/yr": ["03/01/2024"] * 2 + ["03/02/2024"], "hh:mm": ["06:30", "9:00", ""]}
    path = desk.csv(value=VALUES, **columns)
    assert ends(desk, path, "mon/day/yr") == ("2024-03-01T06:30:00Z", "2024-03-02T00:00:00Z")
    columns["hh:mm"][2] = "noon"
    desk.refuses(
        '"noon" in row 3, which is no time of day',
        "series",
        INPUT=desk.csv(value=VALUES, **columns),
        POSITION_FIELD="mon/day/yr",
    )


def test_a_time_of_day_that_is_not_used_is_warned_of(desk):
    dates = np.datetime64("2024-03-01") + np.arange(3)
    path = desk.csv(value=VALUES, Date=dates, Time=["06:30", "09:00", "12:00"])
    assert ends(desk, path, "Date")[0] == "2024-03-01T00:00:00Z"
    assert 'the time of day in "Time" is not used' in desk.log


def test_dates_that_a_workbook_holds_as_text_do_not_move(desk):
    path = workbook(desk, ["2020/02/27", "2020/02/28", "unknown"], b'date1904="1"')
    assert ends(desk, path, "date") == ("2020-02-27T00:00:00Z", "2020-02-28T00:00:00Z")
