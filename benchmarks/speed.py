"""Speed and memory, with default settings and automatic smoothing. Run it on a quiet machine."""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import peers
import uproot
from common import print_header, print_row
from spectra import SPECTRA

import debinning as db
from debinning.app.cluster import client_for

ENDPOINT, Z_PEAK = SPECTRA[0], SPECTRA[2]
FROM_FILES = """
import sys, time, debinning as db
db.summarize, db.binless
start = time.perf_counter()
db.binless(db.summarize(sys.argv[1:], "m"))
status = dict(line.split(":") for line in open("/proc/self/status"))
print(time.perf_counter() - start, int(status["VmHWM"].split()[0]) / 1024)
"""


def seconds(work, repeats=3):
    """The best of a few runs, after one to warm up."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times[1:])


def compare(work, ours, against, theirs, target):
    print_row(work, f"{ours:.3g} s", against, f"{theirs:.3g} s", f"{ours / theirs:.2f}", target)


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True)


def write_files(folder, rng):
    """Ten files of 1e7 single-precision values, compressed with uproot's default."""
    paths = [folder / f"{number}.root" for number in range(10)]
    for path in (path for path in paths if not path.exists()):
        with uproot.recreate(path) as file:
            tree = file.mktree("events", {"m": "float32"})
            for _ in range(40):
                tree.extend({"m": rng.gamma(3, 30, 250_000).astype(np.float32)})
    return paths


def only_read(paths):
    for path in paths:
        with uproot.open(path) as file:
            file["events"]["m"].array(library="np", array_cache=None)


def in_memory(rng):
    small, large = Z_PEAK.draw(10**4, rng), Z_PEAK.draw(10**7, rng)
    ours, dataset = seconds(lambda: db.binless(small)), peers.roofit_data(small, Z_PEAK.range)
    blocks = seconds(lambda: peers.bayesian_blocks(small))
    compare("binless, 1e4 events", ours, "Bayesian blocks", blocks, 0.5)
    keys = seconds(lambda: peers.build_keys_pdf(*dataset), 1)
    compare("binless, 1e4 events", ours, "building a RooKeysPdf", keys, 0.25)
    kde = seconds(lambda: peers.FFTKDE(bw="ISJ").fit(large).evaluate())
    compare("binless, 1e7 events", seconds(lambda: db.binless(large)), "FFTKDE with ISJ", kde, 0.6)
    compare("binfull, 1e7 events", seconds(lambda: db.binfull(large).hist), "the same", kde, 0.4)

    events = ENDPOINT.draw(10**4, rng)

    def with_errors():
        curve = db.binless(events, range=ENDPOINT.range)
        return curve.band(), db.fit(curve, "endpoint", range=(110, 200))

    alone = seconds(lambda: db.binless(events, range=ENDPOINT.range))
    work = "band and endpoint interval, 1e4 events"
    compare(work, seconds(with_errors) - alone, "the binless estimate", alone, 25)
    usage = seconds(lambda: python("-m", "debinning", "--help"))
    imports = seconds(lambda: python("-c", "import uproot, hist, iminuit, mplhep"))
    compare("`debinning --help`", usage, "importing uproot, hist, iminuit, mplhep", imports, 0.25)


def from_files(paths):
    def curve(client=None):
        return db.binless(db.summarize(paths, "m", client=client))

    reading = seconds(lambda: only_read(paths), 2)
    compare("1e8 events, files to curve", seconds(curve, 2), "only reading them", reading, 1.5)
    times = []
    for workers in (2, 1):
        with client_for(workers, None) as client:
            times.append(seconds(lambda: curve(client), 2))
    compare("the same on two Dask workers", times[0], "one worker", times[1], 0.7)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="keep the 400 MB of ROOT files here")
    options, rng = parser.parse_args(), np.random.default_rng(0)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        paths = write_files(options.folder or Path(scratch), np.random.default_rng(1))
        print_header("Work", "Time", "Against", "Time", "Ratio", "Target")
        in_memory(rng)
        from_files(paths)
        print_header("Events, files to curve", "Time", "Peak memory")
        for name, some in (("1e7", paths[:1]), ("1e8", paths), ("1e9", paths * 10)):
            taken, peak = map(float, python("-c", FROM_FILES, *map(str, some)).stdout.split())
            print_row(name, f"{taken:.3g} s", f"{peak:.0f} MB")
    print_header("Events, the paper's method", "Time", "Iterations", "Time per event and iteration")
    for size in (10**4, 10**5, 10**6):
        events, start = ENDPOINT.draw(size, rng), time.perf_counter()
        steps = db.binless(events, range=ENDPOINT.range, method="paper").diagnostics["iterations"]
        taken = time.perf_counter() - start
        print_row(f"{size:,}", f"{taken:.3g} s", steps, f"{taken / size / steps * 1e6:.2g} µs")


if __name__ == "__main__":
    main()
