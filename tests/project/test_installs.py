"""Each way of installing gives something that runs."""

import configparser
import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import PurePosixPath

import numpy as np
import pytest
from desk import Raster
from package import NAME, ROOT, package, version
from qgis_profile import command, environment
from scan_secrets import findings

JOB = {
    "INPUT": ROOT / "plugin/sample/stations.csv",
    "FIELD": "temp_c",
    "COVARIANCE": 2,
    "PIXEL_SIZE": 1,
}


def copy_checkout(folder):
    shutil.copytree(
        ROOT,
        folder,
        ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "demo", "dist", "*.egg-info"),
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


def test_pybind11_libraries_are_not_first_loaded_on_the_thread_of_a_task(tmp_path):
    job = {**JOB, "OUTPUT": "map.tif", "OUTPUT_REPORT": "report.html"}
    script = f"""
import json, os, sys, threading
from qgis import core
import optimal_interpolation
application = core.QgsApplication([], False)
application.initQgis()
plugin = optimal_interpolation.classFactory(None)
plugin.initProcessing()
aside = {{}}
def note(event, arguments):
    if event == "import":
        aside.setdefault(arguments[0], threading.current_thread() is not threading.main_thread())
sys.addaudithook(note)
algorithm = application.processingRegistry().createAlgorithmById("oi:map")
algorithm.run({json.dumps(job, default=str)}, core.QgsProcessingContext(), core.QgsProcessingFeedback())
print(json.dumps(aside), flush=True)
os._exit(0)
"""
    profile = environment(tmp_path)
    profile["PYTHONPATH"] = profile["QGIS_PLUGINPATH"]
    printed = subprocess.check_output([sys.executable, "-c", script], env=profile, cwd=tmp_path)
    aside = json.loads(printed)
    assert aside["scipy.spatial._distance_pybind"] and aside["matplotlib.ft2font"]


def test_the_zip_meets_the_rules_of_the_plugin_repository(tmp_path):
    path, metadata = package(tmp_path), configparser.ConfigParser(interpolation=None)
    with zipfile.ZipFile(path) as archive:
        files = [PurePosixPath(each) for each in archive.namelist()]
        metadata.read_string(archive.read(f"{NAME}/metadata.txt").decode())
        assert b"GNU GENERAL PUBLIC LICENSE" in archive.read(f"{NAME}/LICENSE")
    assert path.stat().st_size < 25e6
    assert {each.parts[0] for each in files} == {NAME}
    assert not [each for each in files if any(part.startswith(".") for part in each.parts)]
    # Source, text, pictures and the sample: nothing compiled but translations.
    allowed = ".py .txt .md .html .svg .png .csv .geojson .tif .model3 .ts .qm"
    assert {each.suffix for each in files} <= {"", *allowed.split()}
    needed = {"name", "qgisminimumversion", "description", "about", "version", "author"}
    assert needed <= set(metadata["general"]) and "supportsQt6" not in metadata["general"]


def test_the_scan_for_secrets_finds_what_the_plugin_repository_would(tmp_path):
    with zipfile.ZipFile(tmp_path / "plugin.zip", "w") as archive:
        archive.writestr("plugin/a.py", '\nKEY = "Processing/Configuration/RESULTS_GROUP_NAME"\n')
    assert findings(tmp_path / "plugin.zip") == ["plugin/a.py:2: Base64 High Entropy String"]
