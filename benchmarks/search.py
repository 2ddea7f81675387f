"""Searches and significances: against pyhf, on background alone, and against toys."""

import argparse
import time
from itertools import product

from common import in_parallel, print_header, print_row, seed_of  # First: it sets the threads.

# isort: split
import numpy as np
from scipy.special import ndtr, ndtri
from spectra import Spectrum

import debinning as db

STUDIES = ("peer", "background", "coverage")
EXPONENTIAL = Spectrum("exponential", (100, 160), lambda x: np.exp(-x / 40))
POWER_LAW = Spectrum("power law", (500, 3000), lambda x: x**-4.0)
DIJET = Spectrum("dijet", (1, 4), lambda x: (1 - x / 13) ** 8 * x**-5.0)
PEER_BINS, PEER_POSITIONS = 600, 10


def relative(x):
    return 0.03 * x


# Each with its spectrum, its events, whether they are weighted, its model and what is stated.
CASES = {
    "exponential, stated": (
        EXPONENTIAL,
        5000,
        False,
        "peak",
        {"resolution": 1.5, "background": "exponential"},
    ),
    "exponential, weighted": (EXPONENTIAL, 5000, True, "peak", {"resolution": 1.5}),
    "power law": (POWER_LAW, 20_000, False, "peak", {"resolution": relative}),
    "dijet, free width": (DIJET, 20_000, False, "peak", {}),
    "exponential, edge": (
        EXPONENTIAL,
        5000,
        False,
        "edge",
        {"resolution": 1.5, "side": "upper", "fixed": {"power": 0}},
    ),
}
# Where the limit's coverage is tried, and on which of them.
COVERED = {
    125: "exponential, stated",
    140: "exponential, weighted",
    900: "power law",
    2500: "power law",
}


def toy_of(name, toy, study):
    spectrum, size, is_weighted, model, stated = CASES[name]
    rng = np.random.default_rng(seed_of(study, name, toy))
    events = spectrum.draw(rng.poisson(size), rng)
    signs = np.where(rng.random(len(events)) < 0.1, -1, 1)
    weights = rng.uniform(0.5, 1.5, len(events)) * signs if is_weighted else None
    return events, model, {"range": spectrum.range, "weights": weights, **stated}


def with_pyhf(events, position, width, guess):
    """The local significance, the observed limit and the five expected ones."""
    import pyhf

    edges = np.linspace(*EXPONENTIAL.range, PEER_BINS + 1)
    signal = np.diff(ndtr((edges - position) / width))
    samples = {
        "mu": guess * signal / signal.sum(),
        "b": len(events) * np.diff(EXPONENTIAL.cdf(edges)),
    }
    free = [
        {
            "name": name,
            "data": list(counts),
            "modifiers": [{"name": name, "type": "normfactor", "data": None}],
        }
        for name, counts in samples.items()
    ]
    model = pyhf.Model({"channels": [{"name": "all", "samples": free}]}, poi_name="mu")
    counts = list(np.histogram(events, edges)[0])
    p_value = pyhf.infer.hypotest(0, counts, model, test_stat="q0")
    limits = pyhf.infer.intervals.upper_limits.upper_limit(counts, model, np.geomspace(0.3, 6, 30))
    return [max(-ndtri(p_value), 0), *guess * np.r_[limits[0], limits[1]]]


def report_peer():
    """The same model in both: a Gaussian of known width, over a known shape with a free yield."""
    print_header(
        "Events", "Local significance", "Observed", "Expected, all five", "Time", "pyhf's", "Ratio"
    )
    for size in (300, 30_000):
        rng = np.random.default_rng(size)
        events = np.r_[
            EXPONENTIAL.draw(size, rng), rng.normal(125, 1.5, round(1.2 * np.sqrt(size)))
        ]
        start = time.process_time()
        found = db.search(
            events, "peak", range=EXPONENTIAL.range, resolution=1.5, background=EXPONENTIAL.pdf
        )
        seconds, start = time.process_time() - start, time.process_time()
        some = np.arange(len(found.positions))[:: len(found.positions) // PEER_POSITIONS]
        theirs = np.array(
            [with_pyhf(events, found.positions[n], 1.5, found.expected[n]) for n in some]
        )
        their_seconds = (time.process_time() - start) * len(found.positions) / len(some)
        (low, high), (lower, higher) = found.band(1), found.band(2)
        ours = np.array(
            [-ndtri(found.local_p), found.observed, lower, low, found.expected, high, higher]
        ).T[some]
        off = np.abs(ours - theirs) / np.maximum(theirs, 1)
        worst = (f"{part.max():.1%}" for part in (off[:, 0], off[:, 1], off[:, 2:]))
        print_row(
            f"{size:,}",
            *worst,
            f"{seconds:.2g} s",
            f"{their_seconds:.0f} s",
            f"{seconds / their_seconds:.3f}",
        )


def background_toy(case):
    """The global significance of a fit, and that which its own toys give."""
    name, function, toy = case
    events, model, options = toy_of(name, toy, "background")
    if function == "search":
        return db.search(events, model, positions=40, **options).significance, np.nan
    asymptotic = db.fit(events, model, **options).significance
    is_checked = 1.3 < asymptotic < 3
    return asymptotic, db.fit(
        events, model, toys=4000, **options
    ).significance if is_checked else np.nan


def report_background(options):
    compared = "Compared with toys", "Less that of toys: mean", "RMS"
    print_header("Background", "Function", "Toys", "p < 0.05", "p < 0.01", *compared)
    for function, name in product(options.functions, options.cases):
        if function == "search" and "resolution" not in CASES[name][4]:
            continue
        cases = [(name, function, options.first + toy) for toy in range(options.toys)]
        sigmas, by_toys = np.transpose(list(in_parallel(background_toy, cases, options.workers)))
        shares = (f"{np.mean(ndtr(-sigmas) < p):.1%}" for p in (0.05, 0.01))
        off = (sigmas - by_toys)[np.isfinite(by_toys)]
        against = (
            (f"{off.mean():+.2f}", f"{np.sqrt(np.mean(off**2)):.2f}") if len(off) else ("", "")
        )
        print_row(name, function, options.toys, *shares, len(off), *against)


def covers(case):
    """Whether the limit is above a true signal of about 4σ, where CLs has no slack left."""
    name, position, true_yield, toy = case
    events, model, options = toy_of(name, toy, "coverage")
    rng, stated = np.random.default_rng(seed_of(name, toy)), options["resolution"]
    width = stated(position) if callable(stated) else stated
    signal = rng.normal(position, width, rng.poisson(true_yield))
    if options["weights"] is not None:
        options["weights"] = np.r_[options["weights"], np.ones(len(signal))]
    return (
        db.search(np.r_[events, signal], model, positions=[position], **options).observed[0]
        > true_yield
    )


def report_coverage(options):
    print_header("Background", "Position", "Signal", "Toys", "Covered")
    for position in options.positions:
        name = COVERED[position]
        events, model, stated = toy_of(name, 0, "size")
        true_yield = round(2 * db.search(events, model, positions=[position], **stated).expected[0])
        cases = [(name, position, true_yield, options.first + toy) for toy in range(options.toys)]
        share = np.mean(list(in_parallel(covers, cases, options.workers)))
        print_row(name, position, true_yield, options.toys, f"{share:.1%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=STUDIES)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--positions", nargs="+", type=int, choices=COVERED, default=list(COVERED))
    parser.add_argument("--functions", nargs="+", default=["fit", "search"])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--toys", type=int, default=400)
    parser.add_argument("--first", type=int, default=0, help="the number of the first toy")
    options = parser.parse_args()
    if "peer" in options.only:
        report_peer()
    if "background" in options.only:
        report_background(options)
    if "coverage" in options.only:
        report_coverage(options)


if __name__ == "__main__":
    main()
