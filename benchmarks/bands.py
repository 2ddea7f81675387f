"""How often the error bands hold the truth, with default settings.

The worst x is the lowest of 200 noisy shares, so with few toys it is too low even for a true band.
"""

import argparse
from functools import partial
from itertools import product

from common import in_parallel, print_header, print_row, seed_of  # First: it sets the threads.

# isort: split
import hist
import numpy as np
from spectra import BY_NAME, Spectrum, add_spectra_option, bell, chosen_names, groups_of

import debinning as db

STUDIES = ("events", "binned")
ESTIMATORS = ("binless", "binfull")
TOYS = {10**3: 12, 10**4: 6}
BINNED_TOYS = 10
WEIGHTS = ("unweighted", "spread", "negative", "reweighted")
LEVELS = (0.68, 0.95)
LEAST_AT_WORST = 0.8
COLUMNS = ("Toys", "68% band", "95% band", "Simultaneous 95%")
WORST_COLUMNS = ("95% band at its worst", "At x")

GAUSSIAN = BY_NAME["Gaussian"]
EXPONENTIAL = Spectrum("exponential", (0, 300), lambda x: np.exp(-x / 30))
PEAK_ON_SLOPE = Spectrum("peak on a slope", (0, 10), lambda x: 1 - x / 15 + bell(x, 5, 0.5))
# Each with its spectrum, its edges and its expected counts.
BINNED = {
    "Gaussian, 1e8 in 5000 bins": (GAUSSIAN, np.linspace(-5, 5, 5001), 1e8),
    "Gaussian, 1e9 in 5000 bins": (GAUSSIAN, np.linspace(-5, 5, 5001), 1e9),
    "Exponential, 1e6, wide last bins": (EXPONENTIAL, np.r_[0:100:401j, 150, 200, 300], 1e6),
    "Peak on a slope, 1e7 in 40 bins": (PEAK_ON_SLOPE, np.linspace(0, 10, 41), 1e7),
}


def grid_of(spectrum):
    return np.linspace(*spectrum.range, 401)[1::2]


def holds(estimate, spectrum, size):
    """At each x, whether the truth is in the 68%, the 95% and the simultaneous 95% band."""
    grid = grid_of(spectrum)
    truth = size * spectrum.pdf(grid)
    bands = [*map(estimate.band, LEVELS), estimate.band(0.95, simultaneous=True)]
    edges = np.array([[np.interp(grid, estimate.x, edge) for edge in band] for band in bands])
    return (edges[:, 0] <= truth) & (truth <= edges[:, 1])


def toys_of_events(scale, case):
    estimator, name, size, weights = case
    spectrum, inside = BY_NAME[name], []
    for toy in range(max(1, round(scale * TOYS[size]))):
        rng = np.random.default_rng(seed_of(name, size, weights, toy))
        events, w = spectrum.draw_weighted(rng.poisson(size), rng, weights)
        estimate = getattr(db, estimator)(events, weights=w, range=spectrum.range)
        inside.append(holds(estimate, spectrum, size))
    return np.array(inside)


def toys_of_bins(scale, case):
    estimator, name = case
    spectrum, edges, size = BINNED[name]
    inside = []
    for toy in range(max(1, round(scale * BINNED_TOYS))):
        rng = np.random.default_rng(seed_of(name, toy))
        histogram = hist.Hist(hist.axis.Variable(edges))
        histogram[...] = rng.poisson(size * np.diff(spectrum.cdf(edges)))
        inside.append(holds(getattr(db, estimator)(histogram), spectrum, size))
    return np.array(inside)


def averages(inside):
    """The cells of `COLUMNS`, from an array by toy, band and x."""
    shares = (*inside[:, :2].mean(axis=(0, 2)), inside[:, 2].all(axis=1).mean())
    return [len(inside), *(f"{share:.1%}" for share in shares)]


def at_worst(inside, spectrum):
    """The lowest coverage of the 95% band, and its x."""
    shares = inside[:, 1].mean(axis=0)
    return shares.min(), grid_of(spectrum)[shares.argmin()]


def report_events(estimator, options):
    names = chosen_names(options.spectra)
    cases = list(product([estimator], names, options.sizes, options.weights))
    run = partial(toys_of_events, options.scale)
    results = dict(zip(cases, in_parallel(run, cases, options.workers), strict=True))

    def pooled(names, sizes=options.sizes, weights=options.weights):
        return np.concatenate([results[c] for c in product([estimator], names, sizes, weights)])

    print(f"\n### {estimator}")
    print_header("Events", "Weights", *COLUMNS)
    for size, weights in product(options.sizes, options.weights):
        print_row(f"{size:,}", weights, *averages(pooled(names, [size], [weights])))

    print_header("Spectrum", *COLUMNS, *WORST_COLUMNS)
    worst = {}
    for name in names:
        worst[name], x = at_worst(pooled([name]), BY_NAME[name])
        print_row(name, *averages(pooled([name])), f"{worst[name]:.0%}", f"{x:.3g}")

    print_header("Spectra", *COLUMNS, WORST_COLUMNS[0], f"Spectra under {LEAST_AT_WORST:.0%}")
    for group, members in groups_of(names).items():
        lowest = [worst[name] for name in members]
        under = f"{sum(share < LEAST_AT_WORST for share in lowest)} of {len(members)}"
        print_row(group, *averages(pooled(members)), f"{min(lowest):.0%}", under)


def report_bins(estimator, options):
    cases = list(product([estimator], BINNED))
    results = in_parallel(partial(toys_of_bins, options.scale), cases, options.workers)
    print(f"\n### {estimator}, from histograms")
    print_header("Histogram", *COLUMNS, *WORST_COLUMNS)
    for name, inside in zip(BINNED, results, strict=True):
        share, x = at_worst(inside, BINNED[name][0])
        print_row(name, *averages(inside), f"{share:.0%}", f"{x:.3g}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", nargs="+", choices=ESTIMATORS, default=ESTIMATORS)
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=STUDIES)
    parser.add_argument("--sizes", nargs="+", type=int, choices=TOYS, default=list(TOYS))
    parser.add_argument("--weights", nargs="+", choices=WEIGHTS, default=WEIGHTS)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the number of toys")
    add_spectra_option(parser)
    options = parser.parse_args()
    for estimator in options.only:
        if "events" in options.studies:
            report_events(estimator, options)
        if "binned" in options.studies:
            report_bins(estimator, options)


if __name__ == "__main__":
    main()
