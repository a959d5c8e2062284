"""Write the ZIP that QGIS installs."""

from __future__ import annotations

import configparser
import runpy
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NAME = "optimal_interpolation"
SOURCES = [*(ROOT / "plugin").glob("*.py"), *(ROOT / "processing").rglob("*.py")]
_CONTENTS = (
    "__init__.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "docs/**/*",
    "icons/*",
    "plugin/**/*",
    "processing/**/*.py",
)


def version() -> str:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def package(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    archive = folder / f"{NAME}-{version()}.zip"
    files = sorted(file for pattern in _CONTENTS for file in ROOT.glob(pattern))
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as output:
        for file in files:
            if file.is_file() and not file.name.endswith((".pyc", ".aux.xml")):
                output.write(file, f"{NAME}/{file.relative_to(ROOT).as_posix()}")
        # By its path, since importing the package would need numpy.
        manual_html = runpy.run_path(str(ROOT / "processing" / "report" / "manual.py"))[
            "manual_html"
        ]
        output.writestr(f"{NAME}/manual.html", manual_html(ROOT))
    return archive


if __name__ == "__main__":
    print(package(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"))
