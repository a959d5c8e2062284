"""Where the Help button leads."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path

from qgis.core import QgsProcessingUtils

from ..report.manual import manual_html

_ROOT = Path(__file__).absolute().parents[2]


@lru_cache(maxsize=1)
def manual_url() -> str:
    """Return the address of the ZIP's manual. A clone has none, and gets one for the session."""
    page = _ROOT / "manual.html"
    if not page.is_file():
        page = Path(QgsProcessingUtils.tempFolder()) / "optimal_interpolation_manual.html"
        try:
            page.write_text(manual_html(_ROOT, _ROOT.as_uri() + "/"), encoding="utf-8")
        except OSError:
            return ""
    return page.absolute().as_uri()
