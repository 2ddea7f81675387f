"""Fits of endpoints and edges from physics formulas, with power and resolution stated or not."""

import argparse
from itertools import product

import numpy as np
from common import in_parallel, print_header, print_row, seed_of
from physics import CASES
from random_features import random_case

import debinning as db

# The share of each case's events, and whether every second case is weighted there.
SIZES = {"full": (1.0, False), "fifth": (0.2, True)}
HEADER = ("Total covers", "Valid", "Valid, over 3 off", "Mean pull", "Median total error")


def fit_toy(case, scale, is_weighted, is_stated, seed):
    rng = np.random.default_rng(seed)
    events = case.draw(scale, rng)
    weights = None
    if is_weighted:
        weights = rng.uniform(0.5, 1.5, len(events)) * np.where(
            rng.random(len(events)) < 0.1, -1, 1
        )
    stated = case.stated if is_stated else {}
    found = db.fit(events, case.model, range=case.range, weights=weights, **stated)
    side = found.total[int(case.position > found.value)] - found.value
    return (found.value - case.position) / abs(side), np.ptp(found.total) / 2, found.valid


def summary(results):
    """A fit that is not valid counts as any other in the coverage and the pull."""
    pulls, errors, valid = np.array(results).T
    silent = np.mean((valid > 0) & (np.abs(pulls) > 3))
    shares = (np.mean(np.abs(pulls) <= 1), valid.mean(), silent)
    return (
        *(f"{s:.1%}" for s in shares),
        f"{np.clip(pulls, -5, 5).mean():+.2f}",
        f"{np.median(errors):.3g}",
    )


def physics_row(row):
    is_stated, size, number, toys = row
    case, (scale, may_be_weighted) = CASES[number], SIZES[size]
    is_weighted = may_be_weighted and number % 2 == 1
    seeds = (seed_of(case.name, size, toy) for toy in range(toys))
    results = [fit_toy(case, scale, is_weighted, is_stated, seed) for seed in seeds]
    name = case.name + ", weighted" * is_weighted
    return name, size, "yes" if is_stated else "no", *summary(results)


def random_row(row):
    is_stated, toys = row
    results = [fit_toy(random_case(n), 1, False, is_stated, n) for n in range(toys)]
    return toys, "yes" if is_stated else "no", *summary(results)[:4]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--toys", type=int, default=100)
    parser.add_argument("--studies", nargs="*", default=["physics", "random"])
    parser.add_argument("--cases", nargs="*", type=int, default=range(len(CASES)))
    parser.add_argument("--sizes", nargs="*", default=list(SIZES))
    parser.add_argument("--stated", nargs="*", type=int, default=[1, 0], help="1, 0 or both")
    options = parser.parse_args()
    if "physics" in options.studies:
        print_header("Case", "Size", "Stated", *HEADER)
        rows = product(options.stated, options.sizes, options.cases, [options.toys])
        for row in in_parallel(physics_row, list(rows), options.workers):
            print_row(*row)
    if "random" in options.studies:
        print_header("Random spectra", "Stated", *HEADER[:4])
        rows = product(options.stated, [2 * options.toys])
        for row in in_parallel(random_row, list(rows), options.workers):
            print_row(*row)


if __name__ == "__main__":
    main()
