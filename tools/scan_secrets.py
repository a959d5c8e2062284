"""Scan the ZIP with detect-secrets, as the QGIS plugin repository does. Any finding blocks it."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from package import package


def findings(archive: Path) -> list[str]:
    """Return a line for each string in the ZIP that looks like a secret."""
    # Verifying would send each finding to the service that it might belong to.
    scan = [sys.executable, "-m", "detect_secrets", "scan", "--all-files", "--no-verify", "."]
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(archive) as content:
        content.extractall(folder)
        report = json.loads(subprocess.check_output(scan, cwd=folder))
    return [
        f"{file}:{each['line_number']}: {each['type']}"
        for file, found in report["results"].items()
        for each in found
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = findings(package(Path(scratch)))
    if lines:
        sys.exit("\n".join([*lines, "The QGIS plugin repository would take these for secrets."]))
    print("No secrets found in the ZIP")
