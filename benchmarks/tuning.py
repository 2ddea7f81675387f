"""Scan each tuned constant about its shipped value, on random spectra. See docs/tuning.md."""

import argparse
import warnings
from dataclasses import dataclass, fields, replace
from functools import cache
from unittest.mock import patch

from common import print_header, print_row, seed_of  # First: it sets the threads for NumPy.

# isort: split
import numpy as np
from efficiency_shapes import random_shape
from random_spectra import random_spectrum

import debinning as db
from debinning.estimators import band_edges, bands, features, rivals
from debinning.estimators.likelihood import mesh, method
from debinning.estimators.ratios import bands as ratio_bands
from debinning.estimators.ratios import mesh as ratio_mesh
from debinning.estimators.ratios import method as ratio_method
from debinning.estimators.ratios import windows as ratio_windows
from debinning.estimators.smearing import adaptive

FACTORS = (1 / 2, 1 / np.sqrt(2), 1, np.sqrt(2), 2)  # Of the shipped value.
SHIPPED = FACTORS.index(1)
SIZES = (300, 1000, 3000, 10_000, 30_000)
ERROR_TOYS, BAND_TOYS = 55, 30  # Each has a spectrum of its own.
GRID = (np.arange(4000) + 0.5) / 4000
BOOTSTRAPS = 1000

# Each group's module, whose TUNED holds the constants, and the estimators that they are judged on.
GROUPS = {
    "features": (features, (db.binless, db.binfull)),
    "mesh": (mesh, (db.binless,)),
    "likelihood": (method, (db.binless,)),
    "adaptive": (adaptive, (db.binfull,)),
    "bands": (bands, (db.binless, db.binfull)),
    "rivals": (rivals, (db.binless, db.binfull)),
    "band_edges": (band_edges, (db.binless, db.binfull)),
    "ratio_windows": (ratio_windows, (db.efficiency,)),
    "ratio_mesh": (ratio_mesh, (db.efficiency,)),
    "ratio_method": (ratio_method, (db.efficiency,)),
    "ratio_bands": (ratio_bands, (db.efficiency,)),
}
OF_BANDS = ("bands", "rivals", "band_edges", "ratio_bands")
CONSTANTS = [
    f"{group}.{field.name}"
    for group, (module, _) in GROUPS.items()
    for field in fields(module.TUNED)
]


def shipped_value(constant):
    group, name = constant.split(".")
    return getattr(GROUPS[group][0].TUNED, name)


def scaled(constant, factor):
    """A context in which the package runs with one constant multiplied by `factor`."""
    group, name = constant.split(".")
    module, _ = GROUPS[group]
    tuning = replace(module.TUNED, **{name: factor * shipped_value(constant)})
    return patch.object(module, "TUNED", tuning)


@dataclass(frozen=True)
class Toy:
    """An estimator's arguments, and the truth on `GRID`: events per unit of x, or an efficiency."""

    arguments: tuple[np.ndarray, ...]
    truth: np.ndarray


@cache
def draw_toy(index, is_efficiency):
    size, rng = SIZES[index % len(SIZES)], np.random.default_rng(seed_of("tuning", index))
    if is_efficiency:
        shape = random_shape(index)
        events, passes = shape.draw(3 * size, rng)
        return Toy((passes, events), shape.efficiency(GRID))
    spectrum = random_spectrum(index)
    return Toy((spectrum.draw(rng.poisson(size), rng),), size * spectrum.pdf(GRID))


def log_squared_error(toy, estimator):
    found = estimator(*toy.arguments, range=(0, 1))
    if estimator is not db.efficiency:
        return np.log(np.mean((found.pdf(GRID) - toy.truth / toy.truth.mean()) ** 2))
    # A flat efficiency can be hit by luck, so the error of two free parameters is added.
    floor = 2 * np.mean(toy.truth * (1 - toy.truth)) / found.entries[1]
    return np.log(np.mean((found(GRID) - toy.truth) ** 2) + floor)


def coverage(toy, estimator):
    """The parts of the range within the 68% and 95% bands; whether the simultaneous ones hold."""
    estimate = estimator(*toy.arguments, range=(0, 1))
    whole = {} if estimator is db.efficiency else {"simultaneous": True}

    def inside(level, **options):
        band = estimate.band(level, **options)
        low, high = (np.interp(GRID, estimate.x, edge) for edge in band)
        return (low <= toy.truth) & (toy.truth <= high)

    pointwise = [inside(level).mean() for level in (0.68, 0.95)]
    return [*pointwise, *(inside(level, **whole).all() for level in (0.68, 0.95))]


class Study:
    """One measure on one set of toys. The shipped values are measured only once."""

    def __init__(self, measure, toys):
        self._measure = measure
        self._toys = toys
        self._shipped = {}

    def scan(self, constant):
        """The measure, by toy and then by factor, averaged over the constant's estimators."""
        _, estimators = GROUPS[constant.split(".")[0]]
        results = [[self._run(e, constant, factor) for factor in FACTORS] for e in estimators]
        return np.mean(results, axis=0).swapaxes(0, 1)

    def _run(self, estimator, constant, factor):
        if factor == 1 and estimator in self._shipped:
            return self._shipped[estimator]
        with scaled(constant, factor):
            toys = (draw_toy(index, estimator is db.efficiency) for index in range(self._toys))
            results = [self._measure(toy, estimator) for toy in toys]
        if factor == 1:
            self._shipped[estimator] = results
        return results


def best_and_gain(results, loss):
    """The index of the best factor, its gain over the shipped value, and the gain's error.

    `loss` turns the mean over toys into a number for each factor. The bootstrap draws whole toys,
    so all factors are compared on the same ones.
    """
    losses = loss(results.mean(axis=0))
    best = int(np.argmin(losses)) if losses.min() < losses[SHIPPED] else SHIPPED
    draws = np.random.default_rng(0).integers(len(results), size=(BOOTSTRAPS, len(results)))
    redrawn = np.array([loss(results[rows].mean(axis=0)) for rows in draws])
    return best, losses[SHIPPED] - losses[best], np.std(redrawn[:, SHIPPED] - redrawn[:, best])


def report(constant, results, loss, cells):
    best, gain, error = best_and_gain(results, loss)
    value = shipped_value(constant)
    gained = "none" if best == SHIPPED else f"{100 * gain:.1f} ± {100 * error:.1f}"
    print_row(f"`{constant}`", f"{value:g}", f"{value * FACTORS[best]:.2g}", gained, *cells)


def error_ratios(mean_logs):
    """The geometric mean of the squared error at each factor, over that of the shipped value."""
    return np.exp(mean_logs - mean_logs[SHIPPED])


def report_errors(constants, toys):
    print(f"\n### Integrated squared error over that of the shipped value, on {toys} spectra")
    print_header("Constant", "Shipped", "Best", "Gain, %", *(f"× {f:.2g}" for f in FACTORS))
    study = Study(log_squared_error, toys)
    for constant in constants:
        results = study.scan(constant)
        ratios = error_ratios(results.mean(axis=0))
        report(constant, results, error_ratios, (f"{ratio:.3f}" for ratio in ratios))


def coverage_miss(coverages):
    """The mean distance of the 68% and the 95% band from their levels, at each factor."""
    return np.abs(coverages - [0.68, 0.95]).mean(axis=-1)


def report_bands(constants, toys):
    print(f"\n### Coverage of the 68% / 95% bands, on {toys} spectra")
    print_header("Constant", "Shipped", "Best", "Gain, points", *(f"× {f:.2g}" for f in FACTORS))
    study = Study(coverage, toys)
    for constant in constants:
        pointwise, simultaneous = np.split(study.scan(constant), 2, axis=-1)
        results = simultaneous if constant == "band_edges.whole_curve_factor" else pointwise
        cells = (f"{low:.1f} / {high:.1f}" for low, high in 100 * results.mean(axis=0))
        report(constant, results, coverage_miss, cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only",
        nargs="*",
        choices=[*GROUPS, *CONSTANTS],
        default=list(GROUPS),
        metavar="NAME",
        help=f"groups ({', '.join(GROUPS)}) or single constants, such as mesh.softness",
    )
    parser.add_argument("--scale", type=float, default=1, help="multiplies the number of toys")
    options = parser.parse_args()
    warnings.simplefilter("ignore", db.DebinningWarning)
    chosen = [c for c in CONSTANTS if c in options.only or c.split(".")[0] in options.only]
    of_bands = [constant for constant in chosen if constant.split(".")[0] in OF_BANDS]
    of_curves = [constant for constant in chosen if constant not in of_bands]
    if of_curves:
        report_errors(of_curves, max(2, round(ERROR_TOYS * options.scale)))
    if of_bands:
        report_bands(of_bands, max(2, round(BAND_TOYS * options.scale)))


if __name__ == "__main__":
    main()
