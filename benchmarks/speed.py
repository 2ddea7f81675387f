"""Speed and memory, with default settings and automatic smoothing. Run it on a quiet machine."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np
import peers
import uproot
from common import print_header, print_row
from real_files import real_file
from spectra import SPECTRA

import debinning as db
from debinning.app.cluster import client_for

ENDPOINT, Z_PEAK = SPECTRA[0], SPECTRA[2]
NARROWER = (70, 110)
Z_IMPORTS = "uproot, hist, iminuit, mplhep, matplotlib.pyplot"
Z_MASSES = {
    "uproot-Zmumu.root": "M",
    "Zmumu_Run2011A.csv": "mass(pt1, eta1, phi1, 0.1057, pt2, eta2, phi2, 0.1057)",
}
KDE = """
import sys, timeit, numpy as np
from KDEpy import FFTKDE
events, cut = np.load(sys.argv[1]), [float(end) for end in sys.argv[2:]]
def estimate():
    kept = events[(events >= cut[0]) & (events <= cut[1])] if cut else events
    FFTKDE(bw="ISJ").fit(kept).evaluate()
print(min(timeit.repeat(estimate, number=1, repeat=6)))
"""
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


def python(*arguments, **settings):
    """A new process. It may keep its bytecode, as any package that pip installed has it."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | settings
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True, env=environment)


def write_files(folder):
    """Ten files of 1e7 single-precision values, compressed with uproot's default."""
    rng = np.random.default_rng(1)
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


def small_samples(folder):
    events = Z_PEAK.draw(10**4, np.random.default_rng(0))
    ours, dataset = seconds(lambda: db.binless(events)), peers.roofit_data(events, Z_PEAK.range)
    blocks = seconds(lambda: peers.bayesian_blocks(events))
    compare("binless, 1e4 events", ours, "Bayesian blocks", blocks, 0.5)
    keys = seconds(lambda: peers.build_keys_pdf(*dataset), 1)
    compare("binless, 1e4 events", ours, "building a RooKeysPdf", keys, 0.25)


def best_kde(path, cut):
    """Half of its time is a sort, and NumPy's AVX-512 sort is slower than its AVX2 one on Zen 4."""
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    widest = " ".join(name for name in found if name.startswith(("AVX512", "X86_V4")))
    settings = [{}, {"NPY_DISABLE_CPU_FEATURES": widest}] if widest else [{}]
    return min(float(python("-c", KDE, path, *cut, **each).stdout) for each in settings)


def large_samples(folder):
    events, path = Z_PEAK.draw(10**7, np.random.default_rng(0)), folder / "events.npy"
    np.save(path, events)
    uncut = best_kde(path, ())
    cases = (
        ("no range", None, uncut),
        ("a range that holds all", Z_PEAK.range, uncut),
        ("a range that cuts", NARROWER, best_kde(path, NARROWER)),
    )
    for name, limits, kde in cases:
        for estimator, work in (
            ("binless", lambda limits=limits: db.binless(events, range=limits)),
            ("binfull", lambda limits=limits: db.binfull(events, range=limits).hist),
        ):
            ours = seconds(work, 5)
            compare(f"{estimator}, 1e7 events, {name}", ours, "FFTKDE with ISJ", kde, 0.3)


def errors(folder):
    events = ENDPOINT.draw(10**4, np.random.default_rng(0))

    def with_errors():
        curve = db.binless(events, range=ENDPOINT.range)
        return curve.band(), db.fit(curve, "endpoint", range=(110, 200))

    alone = seconds(lambda: db.binless(events, range=ENDPOINT.range))
    work = "band and endpoint interval, 1e4 events"
    compare(work, seconds(with_errors) - alone, "the binless estimate", alone, 25)


def usage(folder):
    ours = seconds(lambda: python("-m", "debinning", "--help"))
    imports = seconds(lambda: python("-c", "import uproot, hist, iminuit, mplhep"))
    compare("`debinning --help`", ours, "importing uproot, hist, iminuit, mplhep", imports, 0.25)


def z_job(folder):
    imports = seconds(lambda: python("-c", f"import {Z_IMPORTS}"), 5)
    options = ("--range", 60, 120, "--fit", "peak", "--out", folder / "z")
    for name, expression in Z_MASSES.items():
        job = partial(python, "-m", "debinning", "binless", real_file(name), expression, *options)
        work, against = f"the Z job with a fit, `{name}`", f"importing {Z_IMPORTS}"
        compare(work, seconds(job, 5), against, imports, 2)


def from_files(folder):
    paths = write_files(folder)

    def curve(client=None):
        return db.binless(db.summarize(paths, "m", client=client))

    reading = seconds(lambda: only_read(paths), 2)
    compare("1e8 events, files to curve", seconds(curve, 2), "only reading them", reading, 1.5)
    times = []
    for workers in (2, 1):
        with client_for(workers, None) as client:
            times.append(seconds(lambda: curve(client), 2))
    compare("the same on two Dask workers", times[0], "one worker", times[1], 0.7)


def memory(folder):
    paths = write_files(folder)
    for name, some in (("1e7", paths[:1]), ("1e8", paths), ("1e9", paths * 10)):
        taken, peak = map(float, python("-c", FROM_FILES, *some).stdout.split())
        print_row(name, f"{taken:.3g} s", f"{peak:.0f} MB")


def paper(folder):
    rng = np.random.default_rng(0)
    for size in (10**4, 10**5, 10**6):
        events, start = ENDPOINT.draw(size, rng), time.perf_counter()
        steps = db.binless(events, range=ENDPOINT.range, method="paper").diagnostics["iterations"]
        taken = time.perf_counter() - start
        print_row(f"{size:,}", f"{taken:.3g} s", steps, f"{taken / size / steps * 1e6:.2g} µs")


RATIOS = ("Work", "Time", "Against", "Time", "Ratio", "Target")
ITERATIONS = ("Events, the paper's method", "Time", "Iterations", "Time per event and iteration")
# Each with its table's header. Each takes a folder for any files that it writes.
ROWS = {
    "small": (RATIOS, small_samples),
    "large": (RATIOS, large_samples),
    "errors": (RATIOS, errors),
    "usage": (RATIOS, usage),
    "z-job": (RATIOS, z_job),
    "files": (RATIOS, from_files),
    "memory": (("Events, files to curve", "Time", "Peak memory"), memory),
    "paper": (ITERATIONS, paper),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="keep the 500 MB of input files here")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS), help="only these")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for header, rows in groupby((ROWS[name] for name in options.rows), itemgetter(0)):
            print_header(*header)
            for _, measure in rows:
                measure(folder)


if __name__ == "__main__":
    main()
