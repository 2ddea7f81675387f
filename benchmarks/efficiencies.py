"""Squared error, coverage and time of `efficiency`, and the honesty of `ratio`."""

import argparse
from functools import partial

from common import in_parallel, print_header, print_row, seed_of  # First: it sets the threads.

# isort: split
import numpy as np
from curves_time import cpu_seconds
from efficiency_shapes import GRID, SHAPES
from p_spline import logistic_p_splines
from scipy.stats import gmean

import debinning as db

SIZES = (1000, 10_000, 100_000)
RANGE = (0, 1)
BINNINGS = np.unique(np.geomspace(1, 400, 60).astype(int))
COSTS_OF_FREEDOM = (2, 2.8, 4, 7)  # Of the P-spline. The best is picked in hindsight.
LEVELS = (0.68, 0.95)
WEIGHTS = {
    "none": lambda x, passes, rng: None,
    "log-normal": lambda x, passes, rng: rng.lognormal(0, 0.8, len(x)),
    "a sixth negative": lambda x, passes, rng: np.where(rng.random(len(x)) < 1 / 6, -1.0, 1.0),
    "falling with x": lambda x, passes, rng: np.exp(-5 * x) * rng.uniform(0.5, 1.5, len(x)),
    # Failing events are given a wider spread of weights, with the same mean.
    "wider if failed": lambda x, passes, rng: np.where(passes, 1, rng.exponential(1, len(x))),
}
MEAN_WEIGHTS = {"none": 1, "log-normal": np.exp(0.8**2 / 2), "a sixth negative": 2 / 3}


def histogram_efficiency(x, passes, bins):
    """On `GRID`. An empty bin gets the mean of all."""
    passed, total = (np.histogram(events, bins, RANGE)[0] for events in (x[passes], x))
    shares = np.where(total > 0, passed / np.maximum(total, 1), passes.mean())
    return shares[(GRID * bins).astype(int)]


def squared_errors(case):
    """Ours over the P-spline's at each cost, and over the best binning's.

    Each has one measured evenly over x, and one over the events.
    """
    name, size, toys = case
    shape, rng = SHAPES[name], np.random.default_rng(seed_of("error", name, size))
    measures, errors = np.array([np.ones(len(GRID)), shape.density]).T, []
    for _ in range(toys):
        x, passes = shape.draw(size, rng)
        curves = [db.efficiency(passes, x, range=RANGE)(GRID)]
        curves += logistic_p_splines(x[passes], x, RANGE, GRID, COSTS_OF_FREEDOM)
        curves += [histogram_efficiency(x, passes, bins) for bins in BINNINGS]
        errors.append((np.array(curves) - shape.efficiency(GRID)) ** 2 @ measures)
    ours, splines, binned = np.split(np.array(errors), [1, 1 + len(COSTS_OF_FREEDOM)], axis=1)
    ours = ours.mean(axis=0)
    return ours / splines.mean(axis=0), ours[0] / binned.mean(axis=0).min(axis=0)


def covered(result, truth):
    """At each level and each x of `GRID`."""
    bands = ([np.interp(GRID, result.x, edge) for edge in result.band(level)] for level in LEVELS)
    return [(low <= truth) & (truth <= high) for low, high in bands]


def coverage(case):
    """The mean over x at both levels, and the 95% band's in its worst fiftieth of the range."""
    name, size, weights, toys = case
    shape, rng = SHAPES[name], np.random.default_rng(seed_of("band", name, size, weights))
    found = []
    for _ in range(toys):
        x, passes = shape.draw(size, rng)
        result = db.efficiency(passes, x, weights=WEIGHTS[weights](x, passes, rng), range=RANGE)
        found.append(covered(result, shape.efficiency(GRID)))
    shares = np.mean(found, axis=0)
    return *shares.mean(axis=1), shares[1].reshape(50, -1).mean(axis=1).min()


def ratio_honesty(case):
    """The coverage of a true ratio, and how often equal shapes get a p-value below 0.05."""
    kind, weights, size, toys = case
    rng = np.random.default_rng(seed_of("ratio", kind, weights, size))
    shape, slope = SHAPES["turn-on, two levels"], SHAPES["slope"].efficiency
    found, p_values = [], []
    for _ in range(toys):
        (x, passes), (others, others_pass) = shape.draw(size, rng), shape.draw(3 * size, rng)
        kept = rng.random(size) < slope(x)
        own = WEIGHTS[weights](others, others_pass, rng)
        if kind == "samples":
            compare = partial(db.ratio, denominator=others, weights=(None, own), range=RANGE)
            unequal, equal, truth = compare(x[kept]), compare(x), slope(GRID) / 3
            truth = truth / MEAN_WEIGHTS[weights]
        else:
            simulated = db.efficiency(others_pass, others, weights=own, range=RANGE)
            masks = passes & kept, passes & (rng.random(size) < 0.9)
            unequal, equal = (db.ratio(db.efficiency(m, x, range=RANGE), simulated) for m in masks)
            truth = slope(GRID)
        matters = (kind == "samples") | (shape.efficiency(GRID) > 0.05)
        found.append(np.mean(covered(unequal, truth), axis=1, where=matters))
        p_values.append(equal.p_value)
    return *np.mean(found, axis=0), np.mean(np.array(p_values) < 0.05)


def percent(*shares):
    return (f"{100 * share:.0f}%" for share in shares)


def print_errors(options):
    cases = [(name, size, options.toys) for name in SHAPES for size in SIZES]
    found = list(in_parallel(squared_errors, cases, options.workers))
    splines, binned = map(np.array, zip(*found, strict=True))
    best = gmean(splines[..., 0]).argmax()
    print(f"The P-spline's best single cost of a degree of freedom is {COSTS_OF_FREEDOM[best]}.")
    peers = {
        "P-spline": splines[:, best],
        "Best cost in each row": splines.max(axis=1),
        "Best bins": binned,
    }
    print_header("Shape", "Events", *(title for peer in peers for title in (peer, "By events")))
    rows = np.hstack(list(peers.values()))
    for (name, size, _), row in zip(cases, rows, strict=True):
        print_row(name, f"{size:,}", *(f"{value:.2f}" for value in row))
    print_row("**Geometric mean**", "", *(f"**{value:.2f}**" for value in gmean(rows)))


def print_coverage(options):
    kinds = [(size, "none") for size in SIZES] + [(10_000, name) for name in list(WEIGHTS)[1:]]
    cases = [(name, *kind, options.toys) for name in SHAPES for kind in kinds]
    rows = np.reshape(list(in_parallel(coverage, cases, options.workers)), (len(SHAPES), -1, 3))
    print_header("Shape", "68% band", "95% band", "95% band at the worst x")
    for name, row in zip(SHAPES, rows.mean(axis=1), strict=True):
        print_row(name, *percent(*row))
    print_header("Events", "Weights", "68% band", "95% band", "95% band at the worst x")
    for (size, weights), row in zip(kinds, rows.mean(axis=0), strict=True):
        print_row(f"{size:,}", weights, *percent(*row))
    lowest, highest = percent(rows[..., 0].min(), rows[..., 0].max())
    within = np.sum((rows[..., 0] >= 0.62) & (rows[..., 0] <= 0.78))
    print(f"\n68% band: {lowest} to {highest}, and within 62 to 78% in {within} of {len(cases)}.")
    print(f"95% band: at least {rows[..., 1].min():.0%}.")


def print_ratios(options):
    kinds = [(k, w) for k in ("samples", "efficiencies") for w in MEAN_WEIGHTS]
    cases = [(*kind, size, 3 * options.toys) for kind in kinds for size in SIZES[:2]]
    print_header("Ratio of", "Weights", "Events", "68% band", "95% band", "p < 0.05 if alike")
    for case, row in zip(cases, in_parallel(ratio_honesty, cases, options.workers), strict=True):
        print_row(*case[:2], f"{case[2]:,}", *percent(*row))


def print_times(_):
    print_header("Events", "efficiency with its band, ms", "Over binless with its band", "At worst")
    for size in SIZES:
        times = []
        for shape in SHAPES.values():
            x, passes = shape.draw(size, np.random.default_rng(0))
            works = partial(db.efficiency, x[passes], x), partial(db.binless, x)
            times.append([cpu_seconds(lambda w=w: w(range=RANGE).band(), 3) for w in works])
        ours, theirs = np.transpose(times)
        over = ours / theirs
        print_row(
            f"{size:,}", f"{1000 * ours.mean():.0f}", f"{gmean(over):.2f}", f"{over.max():.2f}"
        )


STUDIES = {
    "error": print_errors,
    "bands": print_coverage,
    "ratio": print_ratios,
    "time": print_times,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--toys", type=int, default=60)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", choices=STUDIES, nargs="+", default=list(STUDIES))
    options = parser.parse_args()
    for name in options.only:
        STUDIES[name](options)


if __name__ == "__main__":
    main()
