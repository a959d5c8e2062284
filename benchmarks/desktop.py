"""Run the real QGIS desktop under Xvfb, with the ZIP installed in a new profile.

desktop.py [FOLDER [STEP…]]   leaves screenshots in FOLDER; desktop_session.py lists the steps

It fails if a step does, or if QGIS dies.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from harness import environment
from package import ROOT, package

_SCREEN = ["xvfb-run", "-a", "-s", "-screen 0 1400x900x24 -nolisten tcp"]
_MOST_SECONDS = 1200


def run_desktop(folder: Path, pictures: Path, steps: list[str]) -> int:
    """Return the exit status of a QGIS that has its profile and its data in `folder`."""
    archive, plugins = package(folder), folder / "profiles/default/python/plugins"
    zipfile.ZipFile(archive).extractall(plugins)
    shutil.copytree(ROOT / "plugin" / "sample", folder, dirs_exist_ok=True)
    profile = environment(folder, plugins)
    del profile["QGIS_PLUGINPATH"]  # the desktop looks in its profile by itself
    profile.update(
        QT_QPA_PLATFORM="xcb",
        OI_ARCHIVE=str(archive),
        OI_HELPERS=os.pathsep.join(str(ROOT / each) for each in ("benchmarks", "tools")),
        OI_PICTURES=str(pictures),
        OI_STEPS=" ".join(steps),
    )
    script = Path(__file__).with_name("desktop_session.py").resolve()
    qgis = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", folder, "--code", script]
    # Inside xvfb-run, which then still stops its server.
    limit = ["timeout", "--foreground", str(_MOST_SECONDS)]
    return subprocess.run([*_SCREEN, *limit, *qgis], env=profile, cwd=folder).returncode


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        pictures = Path(sys.argv[1] if sys.argv[1:] else scratch).resolve()
        pictures.mkdir(parents=True, exist_ok=True)
        if status := run_desktop(Path(scratch), pictures, sys.argv[2:]):
            sys.exit(f"QGIS ended with status {status}.")
