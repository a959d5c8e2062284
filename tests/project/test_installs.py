"""Each way of installing gives something that runs."""

import json
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from desk import Raster
from package import NAME, ROOT, package, version
from qgis_profile import command, environment

JOB = {
    "INPUT": ROOT / "plugin/sample/stations.csv",
    "FIELD": "temp_c",
    "COVARIANCE": 2,
    "PIXEL_SIZE": 1,
}


def copy_checkout(folder):
    shutil.copytree(
        ROOT, folder, ignore=shutil.ignore_patterns(".*", "build", "demo", "dist", "*.egg-info")
    )


@pytest.mark.parametrize("way", ["zip", "clone"])
def test_qgis_process_runs_the_installed_plugin(tmp_path, way):
    plugins = tmp_path / "plugins"
    if way == "zip":
        zipfile.ZipFile(package(tmp_path)).extractall(plugins)
    else:
        copy_checkout(plugins / NAME)
    profile = environment(tmp_path / "profile", plugins)
    arguments = command("oi:map", {**JOB, "OUTPUT": tmp_path / "map.tif"})
    subprocess.run(arguments, env=profile, check=True, cwd=tmp_path)
    assert 10 < Raster.read(tmp_path / "map.tif").values.mean() < 20


def test_a_failed_command_exits_non_zero_with_the_message(tmp_path):
    arguments = command("oi:map", {**JOB, "FIELD": "wind", "OUTPUT": tmp_path / "map.tif"})
    done = subprocess.run(arguments, env=environment(tmp_path), capture_output=True, text=True)
    assert done.returncode != 0
    assert "no such field" in done.stderr and "Traceback" not in done.stderr


def test_the_wheel_gives_the_engine_without_qgis(tmp_path):
    copy_checkout(tmp_path / "source")
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
    ]
    subprocess.run([*pip, "--target", tmp_path / "site", tmp_path / "source"], check=True)
    assert (tmp_path / "site" / f"{NAME}-{version()}.dist-info").is_dir()
    script = """
import sys
sys.modules.update(qgis=None, osgeo=None, rasterio=None, threadpoolctl=None, matplotlib=None)
import optimal_interpolation as oi
given = dict(covariance="exponential", length=1, signal=1, noise=0, background=0)
print(oi.Interpolation([0], [0], [1], **given).at([1], [0]).value.tolist())
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path / "site")
    assert json.loads(printed) == pytest.approx([np.exp(-1)])


def test_the_demo_leaves_rasters_a_project_and_a_picture(tmp_path):
    printed = subprocess.check_output([ROOT / "run", "demo", tmp_path], text=True)
    assert "on the fast path" in printed
    assert 0.5 < np.nanmedian(Raster.read(tmp_path / "temp_c_error.tif").values) < 3
    assert (tmp_path / "demo.png").stat().st_size > 100_000
    assert "demo.qgs" in zipfile.ZipFile(tmp_path / "demo.qgz").namelist()


def test_the_sample_is_small():
    assert sum(file.stat().st_size for file in (ROOT / "plugin/sample").iterdir()) < 500_000


def test_tasks_that_follow_each_other_on_one_thread_can_each_load_a_library(tmp_path):
    script = f"""
import time
from qgis import core
from qgis.PyQt.QtCore import QThreadPool
import optimal_interpolation
application = core.QgsApplication([], False)
application.initQgis()
plugin = optimal_interpolation.classFactory(None)
plugin.initProcessing()
pool, kept = QThreadPool(), []
pool.setMaxThreadCount(1)
job = dict(INPUT={str(JOB["INPUT"])!r}, FIELD="temp_c", COVARIANCE=2, PIXEL_SIZE=2, OUTPUT="map.tif")
for more in ({{}}, {{"OUTPUT_REPORT": "report.html"}}):
    algorithm = application.processingRegistry().createAlgorithmById("oi:map")
    given = {{**job, **more}}, core.QgsProcessingContext(), core.QgsProcessingFeedback()
    algorithm.prepareAlgorithm(*given)
    pool.start(lambda: algorithm.processAlgorithm(*given))
    while pool.activeThreadCount():  # waitForDone would end the thread
        time.sleep(0.05)
    kept += [bytes(size) for size in range(100, 2000)]  # so that the freed state is not used again
"""
    profile = environment(tmp_path)
    profile["PYTHONPATH"] = profile["QGIS_PLUGINPATH"]
    leave = "import os; os._exit(0)"
    subprocess.run([sys.executable, "-c", script + leave], env=profile, cwd=tmp_path, check=True)
    assert "<img" in (tmp_path / "report.html").read_text(encoding="utf-8")
