"""How time and memory grow with the job."""

from __future__ import annotations

import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from harness import command, environment, importable, measure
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
        print(f"  {cells:,} × {cells:,} cells: {seconds:.0f} s, {megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        settings = environment(Path(scratch))
        sizes(settings)
        memory(Path(scratch), settings)
