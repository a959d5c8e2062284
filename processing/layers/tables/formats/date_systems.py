"""Workbooks that count their days from 1904, as Excel for the Mac did. GDAL counts from 1900."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from uuid import uuid4

from osgeo import gdal

DAYS_TO_1904 = 1462
_SETTING = re.compile(rb"""\bdate1904\s*=\s*["'](1|true)["']""")


def counts_from_1904(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as book, book.open("xl/workbook.xml") as settings:
            return bool(_SETTING.search(settings.read(100_000)))
    except (zipfile.BadZipFile, KeyError):
        return False


@contextmanager
def without_formats(path: Path) -> Iterator[str]:
    """Yield GDAL's address of a copy without cell formats, where each date is its count of days."""
    address = f"/vsimem/{uuid4().hex}.xlsx"
    content = BytesIO()
    with zipfile.ZipFile(path) as book, zipfile.ZipFile(content, "w") as copy:
        for name in book.namelist():
            if name != "xl/styles.xml":
                copy.writestr(name, book.read(name))
    gdal.FileFromMemBuffer(address, content.getvalue())
    try:
        yield address
    finally:
        gdal.Unlink(address)
