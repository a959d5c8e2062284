"""Twelve real data sets are derived from Debian's R packages, and divided into folds.

A league is a folder. Its sets.csv lists each `name`, `kind` and `nonnegative`, and NAME.csv holds
`x,y` or `lon,lat`, then `value` and `fold`. Fold 0 is never withheld.
"""

from __future__ import annotations

import csv
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

FOLDS = 5
NOT_INSTALLED = 3  # This is the exit status of league_sets.R.


class Source(NamedTuple):
    """A set's credit follows the help page of its R package."""

    name: str
    kind: str
    nonnegative: bool
    r_package: str
    credit: str


COLORADO = "US monthly station records, prepared for fields by Doug Nychka"
# fmt: off
SOURCES = (
    Source("meuse_cd", "soil metal", True, "gstat",
           "Ruud van Rijn and Mathieu Rikken; Burrough and McDonnell 1998"),
    Source("moss_co", "trace metal, as a logarithm", True, "sm",
           "Ecotoxicology and Vegetal Ecophysiology group, University of Santiago de Compostela; "
           "Fernandez et al. 2005"),
    Source("co_rain_8006", "rain with zeros", True, "fields", COLORADO),
    Source("co_tmax_mam", "temperature", False, "fields", COLORADO),
    Source("ozone_d16", "air quality", True, "fields",
           "Sites in the US Midwest, 1987; Nychka, Cox and Piegorsch 1998"),
    Source("sic04_day", "radiation", True, "gstat",
           "German Federal Office for Radiation Protection (BfS), for SIC 2004"),
    Source("meuse_alt", "elevation", True, "gstat",
           "The 1:10,000 topographical map of the Netherlands"),
    Source("na_rain", "regional rain", True, "fields",
           "Global Historical Climate Network 2, provided by Xuebin Zhang"),
    Source("walker_u", "ore grade", True, "gstat", "Isaaks and Srivastava, Applied Geostatistics"),
    Source("wheat", "yield", True, "spData", "Mercer and Hall 1911; Cressie 1993"),
    Source("fulmar99", "counts with zeros", True, "gstat",
           "Dutch National Institute for Coastal and Marine Management (RIKZ); "
           "Pebesma, Duin and Burrough 2005"),
    Source("mackerel", "marine, skewed", True, "sm",
           "The multi-country mackerel egg survey of 1992; Watson et al. 1992; Borchers et al. 1997"),
)
# fmt: on


def folds(name: str, count: int) -> np.ndarray:
    """The two largest sets are split once, and the others into five random folds."""
    if name == "sic04_day":
        return (np.arange(count) >= 200).astype(int)  # This is the contest's own split.
    # Unlike default_rng, RandomState gives the same numbers in every version of numpy.
    order = np.random.RandomState(0).permutation(count)
    return (order >= 1100).astype(int) if name == "na_rain" else order % FOLDS + 1


def extract(source: Source, folder: Path) -> bool:
    """Writes one set with its folds, and tells whether its package is installed."""
    path = folder / f"{source.name}.csv"
    script = Path(__file__).with_suffix(".R")
    done = subprocess.run(
        ["Rscript", script, source.name, source.r_package, path], capture_output=True, text=True
    )
    if done.returncode == NOT_INSTALLED:
        return False
    if done.returncode:
        sys.exit(done.stderr)
    header, *lines = path.read_text().splitlines()
    rows = (f"{line},{fold}\n" for line, fold in zip(lines, folds(source.name, len(lines))))
    path.write_text(f"{header},fold\n{''.join(rows)}")
    return True


def derive(folder: Path) -> None:
    """Writes the league into a folder, and names the sets that it has to skip."""
    if not shutil.which("Rscript"):
        sys.exit("The league's sets come from R packages, and R is not installed.")
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "sets.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(Source._fields)
        for source in SOURCES:
            if extract(source, folder):
                table.writerow(int(each) if isinstance(each, bool) else each for each in source)
            else:
                print(f"{source.name} is skipped: r-cran-{source.r_package.lower()} is missing.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Usage: league_sets.py FOLDER")
    derive(Path(sys.argv[1]))
