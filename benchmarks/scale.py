"""How time and memory grow with the job."""

from __future__ import annotations

import tempfile
import time
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from harness import command, environment, importable, measure
from osgeo import gdal
from workloads import NOISE, SIDE, WORKLOADS


def sizes(profile: dict[str, str]) -> None:
    print("The automatic fit, and then a million cells, on the field of network-rough")
    for count in (2000, 3000, 5000, 10_000, 30_000, 100_000):
        work = replace(WORKLOADS["network-rough"], count=count)
        sites, values = work.observations()
        start = time.perf_counter()
        analysis = importable(profile).Interpolation(*sites.T, values)
        fitted = time.perf_counter()
        analysis.on_grid(*work.axes())
        print(f"  {count:7,}: {fitted - start:4.1f} s + {time.perf_counter() - fitted:4.1f} s")


def job(name: str, folder: Path, cells: int) -> list[str]:
    work = WORKLOADS[name]
    table = folder / f"{name}.csv"
    if not table.exists():
        np.savetxt(
            table,
            np.column_stack(work.observations()),
            "%.6f",
            ",",
            header="x,y,value",
            comments="",
        )
    parameters = {
        "INPUT": table,
        "FIELD": "value",
        "EXTENT": f"0,{SIDE},0,{SIDE}",
        "PIXEL_SIZE": SIDE / cells,
    }
    parameters.update(COVARIANCE=2, LENGTH=work.length, SIGNAL=1, NOISE=NOISE)
    return command(
        "oi:map", {**parameters, "OUTPUT": folder / "map.tif", "OUTPUT_ERROR": folder / "error.tif"}
    )


def memory(folder: Path, profile: dict[str, str]) -> None:
    print("The whole command on network-rough")
    for cells in (1000, 3000, 10_000):
        seconds, megabytes, _ = measure(job("network-rough", folder, cells), profile)
        alone = sum(time_to_write(folder / name) for name in ("map.tif", "error.tif"))
        line = f"{seconds:.0f} s, {megabytes:.0f} MB; GDAL writes the same in {alone:.1f} s"
        print(f"  {cells:,} × {cells:,} cells: {line}", flush=True)


def time_to_write(path: Path) -> float:
    """From memory, with the same compression."""
    held = gdal.GetDriverByName("MEM").CreateCopy("", gdal.Open(str(path)))
    options = ["TILED=YES", "COMPRESS=DEFLATE", "PREDICTOR=3", "ZLEVEL=1"]
    start = time.perf_counter()
    gdal.GetDriverByName("GTiff").CreateCopy(str(path.with_name("copy.tif")), held, options=options)
    return time.perf_counter() - start


def other_questions(profile: dict[str, str]) -> None:
    print("Other questions on network-rough, with their set-up")
    work, solve = WORKLOADS["network-rough"], importable(profile).Interpolation
    (sites, values), (x, y) = work.observations(), work.axes()
    lattice = np.meshgrid(x[6::12], y[6::12])
    ring = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    corners = np.indices((7, 7)).reshape(2, -1).T
    squares = [{"type": "Polygon", "coordinates": [(each + ring) * SIDE / 7]} for each in corners]
    analysis = partial(solve, *sites.T, values, **work.statistics())
    averages = {"averages": [(each, 0.0) for each in squares], "averages_noise": 0.3}
    candidates = np.indices(lattice[0].shape).sum(axis=0) % 2
    for label, job in {
        "10 draws at 6,900 places": lambda: analysis().draws(*lattice),
        "a design of 10 sites": lambda: analysis().design(*lattice, candidates=candidates),
        "a million cells, with 49 averages over all": lambda: analysis(**averages).on_grid(x, y),
    }.items():
        start = time.perf_counter()
        job()
        print(f"  {label}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        settings = environment(Path(scratch))
        sizes(settings)
        other_questions(settings)
        memory(Path(scratch), settings)
