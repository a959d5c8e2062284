"""Run the real QGIS desktop under Xvfb, with the ZIP installed in a new profile.

desktop.py [FOLDER [STEP…]]   leaves screenshots in FOLDER; desktop_session.py lists the steps
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
from harness import environment
from package import ROOT, package
from workloads import WORKLOADS

# QGIS would fetch fonts and news as it starts.
OFFLINE = r"""
[fonts]
downloadMissingFonts=false
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
news-feed\disabled=true
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        pictures = Path(sys.argv[1]).resolve() if sys.argv[1:] else folder
        pictures.mkdir(parents=True, exist_ok=True)
        zipfile.ZipFile(package(folder)).extractall(folder / "plugins")
        shutil.copytree(ROOT / "plugin" / "sample", folder, dirs_exist_ok=True)
        for name in ("survey", "network-rough"):
            table = np.column_stack(WORKLOADS[name].observations())
            np.savetxt(folder / f"{name}.csv", table, "%.6f", ",", header="x,y,value", comments="")
        profile = environment(folder, folder / "plugins")
        with (folder / "profiles/default/QGIS/QGIS3.ini").open("a") as settings:
            settings.write(OFFLINE)
        profile.update(
            QT_QPA_PLATFORM="xcb",
            OI_HELPERS=os.pathsep.join(str(ROOT / each) for each in ("benchmarks", "tools")),
            OI_PICTURES=str(pictures),
            OI_STEPS=" ".join(sys.argv[2:]),
        )
        script = Path(__file__).with_name("desktop_session.py").resolve()
        screen = ["xvfb-run", "-a", "-s", "-screen 0 1400x900x24 -nolisten tcp"]
        qgis = [
            "qgis",
            "--nologo",
            "--noversioncheck",
            "--profiles-path",
            scratch,
            "--code",
            str(script),
        ]
        subprocess.run([*screen, *qgis], env=profile, cwd=scratch, timeout=560, check=False)
