"""One column of a CSV against pyarrow, and the memory that streaming each format takes."""

import argparse
import gzip
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from timeit import repeat

from common import print_header, print_row  # First: it sets the threads for NumPy.

# isort: split
import h5py
import numpy as np
import pyarrow as pa
import uproot
from pyarrow import csv, feather, parquet

import debinning as db

STUDIES = ("csv", "memory")
ROWS = 10**6
LHE_EVENTS = 20_000
# The peak of the process itself: ru_maxrss would start at that of its parent.
PEAK = """
import re, sys, debinning
debinning.summarize(sys.argv[1], sys.argv[2], range=(0, 200))
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def best_time(work):
    return min(repeat(work, number=1, repeat=6))


def report_csv(folder):
    r = np.random.default_rng(0)
    columns = {"Run": r.integers(10**5, 10**6, ROWS), "Event": r.integers(0, 10**9, ROWS)}
    columns |= {f"x{n}": r.normal(90, 20, ROWS).round(4) for n in range(12)}
    csv.write_csv(pa.table(columns), path := folder / "table.csv")
    one_column = csv.ConvertOptions(include_columns=["x5"], column_types={"x5": "float64"})
    ours = best_time(lambda: db.read(path, "x5"))
    peer = best_time(lambda: csv.read_csv(path, convert_options=one_column)["x5"].to_numpy())
    print_header("Work", "Time", "Against", "Time", "Ratio", "Target")
    work, against = "one column of 14, 1e6 rows of CSV", "`pyarrow.csv`, that column only"
    print_row(work, f"{ours:.3g} s", against, f"{peer:.3g} s", f"{ours / peer:.2f}", 3)


def write_root(path, x, kind):
    with uproot.recreate(path, compression=None) as file:
        tree = getattr(file, kind)("events", {"m": x.dtype})
        for part in np.split(x, len(x) // ROWS):
            tree.extend({"m": part})


def write_hdf5(path, x):
    with h5py.File(path, "w") as file:
        file["m"] = x


def write_packed_csv(path, x):
    csv.write_csv(pa.table({"m": x}), plain := path.with_suffix(""))
    with plain.open("rb") as source, gzip.open(path, "wb", compresslevel=1) as packed:
        shutil.copyfileobj(source, packed)


def write_partitions(path, x):
    table = pa.table({"m": x, "part": np.arange(len(x)) // ROWS % 2})
    parquet.write_to_dataset(table, path, ["part"], min_rows_per_group=ROWS // 2)


def write_lhe(path, x):
    with path.open("w") as file:
        file.write("<LesHouchesEvents>\n<init>\n1 1 1 1 0 0 0 0 3 1\n1 1 1 1\n</init>\n")
        for mass in x[: len(x) // ROWS * LHE_EVENTS]:
            file.write(f"<event>\n1 1 1 91 0 0\n23 1 0 0 0 0 0 0 0 {mass} {mass} 0 9\n</event>\n")
        file.write("</LesHouchesEvents>\n")


WRITERS = {
    "ttree.root": lambda path, x: write_root(path, x, "mktree"),
    "rntuple.root": lambda path, x: write_root(path, x, "mkrntuple"),
    "a.parquet": lambda path, x: parquet.write_table(pa.table({"m": x}), path),
    "partitions": write_partitions,
    "a.feather": lambda path, x: feather.write_feather(pa.table({"m": x}), path),
    "a.h5": write_hdf5,
    "a.npy": lambda path, x: np.save(path, x.view([("m", "f8")])),
    "a.npz": lambda path, x: np.savez(path, m=x),
    "a.csv": lambda path, x: csv.write_csv(pa.table({"m": x}), path),
    "b.csv.gz": write_packed_csv,
    "a.lhe": write_lhe,
}


def report_memory(folder):
    """An LHE file has a fiftieth of the events."""
    sizes = (8 * ROWS, 32 * ROWS)
    print_header("File", *(f"{size:.1e} events" for size in sizes))
    x = np.random.default_rng(0).uniform(0, 200, sizes[-1]).round(3)
    for name, write in WRITERS.items():
        peaks = []
        for size in sizes:
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                write(path := Path(scratch, name), x[:size])
                kilobytes = subprocess.check_output([sys.executable, "-c", PEAK, path, "m"])
            peaks.append(f"{int(kilobytes) / 1024:.0f} MB")
        print_row(name, *peaks)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=STUDIES)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for study in options.only:
            {"csv": report_csv, "memory": report_memory}[study](Path(folder))


if __name__ == "__main__":
    main()
