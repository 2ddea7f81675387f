"""The ratio of a variation to its nominal curve, and the cost of reading many variations."""

import argparse
import subprocess
import sys
import tempfile
from itertools import chain, product
from pathlib import Path

from common import in_parallel, print_header, print_row, seed_of  # First: it sets the threads.

# isort: split
import numpy as np
import uproot
from spectra import BY_NAME, Spectrum

import debinning as db

STUDIES = ("ratio", "reading")
EVENTS, SHIFT, BINS = 2000, 1.02, 20
# A scale moves events across the ends of a range, so each is drawn over a wider one.
RANGES = {
    "jet pT": (20, 150),
    "Z peak": (70, 110),
    "Jacobian peak": (45, 95),
    "missing ET": (5, 120),
    "easy endpoint": (45, 170),
    "dilepton edge": (10, 180),
    "dijet mass": (1.05, 2.5),
    "log-normal": (0.1, 6),
}
METHODS = ("binless", "binfull", "20 bins", "353QH of each", "353QH of the ratio")
FILE_EVENTS, VARIABLES = 10**7, 10
JOBS = {
    "one": "one variable",
    "ten": "ten variables",
    "all": "ten, with ten weight variations; each up side is a constant factor",
    "uneven": "the same; no side is a constant factor",
    "unpack one": "uproot alone, the 2 branches of one variable",
    "unpack ten": "uproot alone, all 11 branches",
}
JOB = """
import re, sys, time, warnings, uproot, debinning as db
warnings.simplefilter("ignore")
files, kind = [sys.argv[1]] * int(sys.argv[2]), sys.argv[3]
names = ["x0"] if kind.endswith("one") else [f"x{n}" for n in range(10)]
ups = [f"w * (1 + x0 / {1000 + n})" if kind == "uneven" else f"w * {1.01 + n / 100}"
       for n in range(10)]
vary = {f"v{n}": {"w": (up, f"w * (1 - x0 / {1000 + n})")} for n, up in enumerate(ups)}
db.summarize({"x": [1, 2]}, "x")  # The imports are not timed.
start, cpu_start = time.perf_counter(), time.process_time()
if kind.startswith("unpack"):
    for file in files:
        with uproot.open(file, array_cache=None) as opened:
            for _ in opened["events"].iterate(["w", *names], step_size=10**6, library="np"):
                pass
elif kind == "one":
    db.summarize(files, "x0", weight="w", range=(0, 200))
else:
    vary = None if kind == "ten" else vary
    db.summarize(files, {n: n for n in names}, weight="w", range=(0, 200), vary=vary)
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.perf_counter() - start, time.process_time() - cpu_start, int(peak) / 1024)
"""


def smoothed(contents):
    """ROOT's own 353QH, twice."""
    from peers import root

    contents = np.array(contents, dtype=float)
    root().TH1.SmoothArray(len(contents), contents, 1)
    return contents


def quotient(up, nominal):
    return np.divide(up, nominal, out=np.ones(len(up)), where=nominal > 0)


def ratios_of(events, limits, edges, x):
    """Each method's up/nominal at x, and in the bins."""
    sample = db.read({"x": events}, "x", range=limits, vary={"a": {"x": f"x * {SHIFT}"}})
    for estimator in (db.binless, db.binfull):
        nominal = estimator(sample)
        pair = nominal.variations["a"][0], nominal
        at_x = (np.interp(x, curve.x, curve.density) for curve in pair)
        in_bins = (curve.entries * np.diff(curve.cdf(edges)) for curve in pair)
        yield quotient(*at_x), quotient(*in_bins)
    up, nominal = (np.histogram(values, edges)[0] for values in (events * SHIFT, events))
    plain = quotient(up, nominal)
    for ratio in (plain, quotient(smoothed(up), smoothed(nominal)), smoothed(plain)):
        yield np.repeat(ratio, len(x) // BINS), ratio


def ratio_errors(case):
    """Mean squared errors over the events, by method: at each x, and of the bins' ratios."""
    name, toys = case
    spectrum, limits = BY_NAME[name], RANGES[name]
    edges = np.linspace(*limits, BINS + 1)
    x = np.linspace(*limits, 40 * BINS + 1)[1::2]
    weights = spectrum.pdf(x), np.diff(spectrum.cdf(edges))
    shifted = spectrum.pdf(x / SHIFT) / SHIFT, np.diff(spectrum.cdf(edges / SHIFT))
    wider = Spectrum(name, (limits[0] / SHIFT, limits[1]), spectrum.shape)
    errors = []
    for toy in range(toys):
        events = wider.draw(EVENTS, np.random.default_rng(seed_of("shift", name, toy)))
        errors.append(
            [
                [
                    np.average((r - up / w) ** 2, weights=w)
                    for r, up, w in zip(found, shifted, weights, strict=True)
                ]
                for found in ratios_of(events, limits, edges, x)
            ]
        )
    return np.mean(errors, axis=0).T


def report_ratios(toys, workers):
    errors = np.array(list(in_parallel(ratio_errors, list(product(RANGES, [toys])), workers)))
    for title, table in zip(("at each x", "in the 20 bins"), errors.swapaxes(0, 1), strict=True):
        print(f"\n### Squared error of up/nominal {title}, over that of 20 bins")
        print_header("Spectrum", *METHODS)
        table = table / table[:, [METHODS.index("20 bins")]]
        for name, row in zip(RANGES, table, strict=True):
            print_row(name, *(f"{error:.2f}" for error in row))
        print_row("Geometric mean", *(f"{e:.2f}" for e in np.exp(np.log(table).mean(axis=0))))


def report_reading(files):
    r = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        names = ["w", *(f"x{n}" for n in range(VARIABLES))]
        with uproot.recreate(path := Path(folder, "events.root")) as file:
            tree = file.mktree("events", dict.fromkeys(names, "f4"))
            for _ in range(20):
                tree.extend({n: r.gamma(4, 15, FILE_EVENTS // 20).astype("f4") for n in names})
        columns = "Time", "Over one variable", "CPU time", "Over one variable", "Peak memory"
        print_header(f"{files * FILE_EVENTS:.0e} events", *columns)
        first = None
        for kind, title in JOBS.items():
            printed = subprocess.check_output([sys.executable, "-c", JOB, path, str(files), kind])
            *times, memory = map(float, printed.split())
            first = first or times
            pairs = ((f"{t:.3g} s", f"{t / one:.1f}") for t, one in zip(times, first, strict=True))
            print_row(title, *chain.from_iterable(pairs), f"{memory:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=STUDIES)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--toys", type=int, default=40)
    parser.add_argument("--files", type=int, default=10, help="of 1e7 events")
    options = parser.parse_args()
    if "ratio" in options.only:
        report_ratios(options.toys, options.workers)
    if "reading" in options.only:
        report_reading(options.files)


if __name__ == "__main__":
    main()
