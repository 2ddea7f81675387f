"""Bias and coverage of a turn-on's midpoint, width and plateau.

The spectrum falls as exp(−x / 40) from 10 to 150. The true midpoint and width are read off each
true curve, as `fit` defines them. Invalid fits are counted, and left out of the other columns.
"""

import argparse
import time
from itertools import product

import numpy as np
from common import in_parallel, print_header, print_row, seed_of
from scipy.optimize import brentq
from scipy.special import expit, ndtr
from scipy.stats import crystalball

import debinning as db

RANGE, PLATEAU = (10, 150), 0.95
NO_FLOOR = {"fixed": {"floor": 0}}
# The rise from 0 to 1, the floor, and the true statement if the family has one.
TRUTHS = {
    "erf": (lambda x: ndtr((x - 35) / 5), 0, {"shape": "gaussian", **NO_FLOOR}),
    "logistic": (lambda x: expit((x - 35) / 3), 0, {"shape": "logistic", **NO_FLOOR}),
    "log-normal": (lambda x: ndtr(np.log(x / 35) / 0.2), 0, {"shape": "skewed", **NO_FLOOR}),
    "erf with a floor": (
        lambda x: ndtr((x - 35) / 5),
        0.08,
        {"shape": "gaussian", "fixed": {"floor": 0.08}},
    ),
    "Crystal Ball tail": (lambda x: crystalball.sf((34 - x) / 4, 1.2, 5), 0, None),
    "Gompertz": (lambda x: np.exp(-np.exp(-(x - 33) / 5)), 0, None),
    "erf in √x": (lambda x: ndtr((np.sqrt(x) - 6) / 0.5), 0, None),
    "L1 × HLT": (lambda x: ndtr((x - 28) / 8) * ndtr((x - 35) / 2), 0, None),
}
WEIGHTS = ("none", "spread", "signed")


def true_values(rise):
    low, middle, high = (brentq(lambda x, z=z: rise(x) - ndtr(z), *RANGE) for z in (-1, 0, 1))
    return np.array([middle, (high - low) / 2, PLATEAU])


def efficiency_of(name, size, weights, rng):
    rise, floor, _ = TRUTHS[name]
    x = RANGE[0] - 40 * np.log1p(rng.random(size) * np.expm1(-np.ptp(RANGE) / 40))
    passes = rng.random(size) < floor + (PLATEAU - floor) * rise(x)
    each = {
        "none": None,
        "spread": rng.lognormal(0, 0.6, size) * 30 / x,
        "signed": np.where(rng.random(size) < 0.15, -1.0, 1.0),
    }
    return db.efficiency(passes, x, weights=each[weights], range=RANGE, smoothing=1)


def outcome(found, truth):
    """Validity, goodness, and for each parameter its pull and whether it is covered."""
    values, errors = (np.array(list(t.values())[:3]) for t in (found.parameters, found.errors))
    errors[0] = np.ptp(found.total) / 2
    covered = np.abs(values - truth) <= errors
    covered[0] = found.total[0] <= truth[0] <= found.total[1]
    return [found.valid, found.goodness, *((values - truth) / errors), *covered]


def run(case):
    """The outcomes with nothing stated, and with the truth stated; and the time of a fit."""
    name, size, weights, toys = case
    rise, _, stated = TRUTHS[name]
    rng, truth = np.random.default_rng(seed_of(name, size, weights)), true_values(rise)
    rows, spent = {"no": [], **({"yes": []} if stated else {})}, 0
    for _ in range(toys):
        efficiency = efficiency_of(name, size, weights, rng)
        start = time.process_time()
        rows["no"].append(outcome(db.fit(efficiency, "turn_on"), truth))
        spent += time.process_time() - start
        if stated:
            rows["yes"].append(outcome(db.fit(efficiency, "turn_on", **stated), truth))
    return rows, spent / toys


def summary(rows):
    rows = np.array(rows, dtype=float)
    valid = rows[rows[:, 0] > 0]
    pulls, covered = valid[:, 2:5].mean(axis=0), valid[:, 5:].mean(axis=0)
    cells = [f"{share:.0%} ({pull:+.1f})" for share, pull in zip(covered, pulls, strict=True)]
    return len(rows), f"{rows[:, 0].mean():.0%}", f"{np.mean(rows[:, 1] < 0.05):.0%}", *cells


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--toys", type=int, default=30)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    cases = list(product(TRUTHS, (1000, 10_000), WEIGHTS, [options.toys]))
    by_truth, by_weights, times = {}, {}, []
    for case, (rows, spent) in zip(cases, in_parallel(run, cases, options.workers), strict=True):
        name, size, weights, _ = case
        times.append(spent)
        for stated, own in rows.items():
            by_truth.setdefault((name, stated, size), []).extend(own)
            by_weights.setdefault((weights, stated, size), []).extend(own)
    columns = "Stated", "Events", "Fits", "Valid", "p < 0.05", "Midpoint", "Width", "Plateau"
    for title, table in (("Truth", by_truth), ("Weights", by_weights)):
        print_header(title, *columns)
        for key in sorted(table, key=lambda key: key[1]):
            print_row(*key, *summary(table[key]))
    print(f"\nA fit with nothing stated takes {np.mean(times):.2f} s.")


if __name__ == "__main__":
    main()
