"""A throw-away QGIS profile with the plugin enabled, for the demo, tests and benchmarks."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from package import NAME, ROOT

# The desktop would fetch fonts, news and the list of plugins as it starts.
_SETTINGS = rf"""[PythonPlugins]
{NAME}=true
[fonts]
downloadMissingFonts=false
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
news-feed\disabled=true
[plugin-manager]
automatically-check-for-updates=false
"""


def qgis_process() -> str:
    # Debian 12's wrapper script passes an option that its own binary does not know.
    return shutil.which("qgis_process.bin") or "qgis_process"


def environment(folder: Path, plugins: Path | None = None) -> dict[str, str]:
    """For a profile in `folder` that loads this checkout, or the plugin found in `plugins`."""
    if plugins is None:
        plugins = folder / "plugins"
        plugins.mkdir(parents=True)
        (plugins / NAME).symlink_to(ROOT)
    settings = folder / "profiles" / "default" / "QGIS"
    settings.mkdir(parents=True, exist_ok=True)
    # Each major version of QGIS reads a file of its own.
    for name in ("QGIS3.ini", "QGIS4.ini"):
        (settings / name).write_text(_SETTINGS)
    runtime = folder / "runtime"
    runtime.mkdir(mode=0o700, exist_ok=True)
    return {
        **os.environ,
        # QGIS's Python takes its libraries from the first python3 on the path.
        "PATH": f"/usr/bin:{os.environ['PATH']}",
        "PYTHONWARNINGS": "ignore::DeprecationWarning",
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "QGIS_PLUGINPATH": str(plugins),
        "QGIS_PREFIX_PATH": "/usr",
        "QT_QPA_PLATFORM": "offscreen",
        "XDG_RUNTIME_DIR": str(runtime),
    }


@contextmanager
def loaded_plugin(folder: Path) -> Iterator[tuple[Any, Any]]:
    """Start QGIS in this process with a profile in `folder`, and yield it and the plugin."""
    os.environ.update(environment(folder))
    sys.path.append(os.environ["QGIS_PLUGINPATH"])
    from qgis.core import QgsApplication

    application = QgsApplication([], False)
    application.initQgis()
    plugin = __import__(NAME).classFactory(None)
    plugin.initProcessing()
    yield application, plugin
    plugin.unload()
    application.exitQgis()


def command(algorithm: str, parameters: Mapping[str, object]) -> list[str]:
    pairs = [f"{name}={value}" for name, value in parameters.items()]
    return [qgis_process(), "run", algorithm, "--", *pairs]
