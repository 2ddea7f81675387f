"""Toy studies of the fits: coverage, bias, failures, the easy endpoint, false discoveries."""

import argparse
from itertools import product
from types import SimpleNamespace

import numpy as np
from common import in_parallel, print_header, print_row, seed_of
from scipy.special import ndtr
from spectra import Spectrum, bell

import debinning as db
from debinning.events.intake import as_points
from debinning.fitting.histograms import kink_of_histogram


def smeared_triangle(x):
    t = (80 - x) / 2
    return np.maximum(x * ndtr(t) - 2 * bell(t, 0, 1) / np.sqrt(2 * np.pi), 0) / 80


def lorentzian_on_flat(x, position, width=0.1, level=0.1):
    return level + 1 / (1 + ((x - position) / width) ** 2)


# Each model with its true position, its range, and the background and signal that it describes.
CASES = {
    "kink": (
        40,
        (0, 100),
        lambda x: 10 - 0.09 * x,
        lambda x: -np.interp(x, [0, 40, 100], [0, 4.4, 0]),
    ),
    "endpoint": (
        140,
        (110, 200),
        lambda x: 1 + ((200 - x) / 30) ** 2,
        lambda x: np.maximum(140 - x, 0),
    ),
    "edge": (80, (20, 160), lambda x: 0.5 * np.exp(-x / 70), smeared_triangle),
    "peak": (125, (100, 160), lambda x: np.exp(-x / 40), lambda x: 0.1 * bell(x, 125, 2)),
    "own": (0.4, (0, 1), lambda x: 0 * x, lambda x: lorentzian_on_flat(x, 0.4, 0.05, 0.2)),
}
TOYS = {"events": 500, "binless": 300, "binfull": 300}
BINNINGS = [(5, 0), (5, 2.5), (8, 0), (8, 4), (10, 0), (10, 3), (12, 0), (12, 6)]


def weighted(spectrum, size, rng):
    """Weights that spread, a tenth of them negative."""
    return spectrum.draw(size, rng), rng.uniform(0.5, 1.5, size) * np.where(
        rng.random(size) < 0.1, -1, 1
    )


def fit_toy(events, weights, limits, target, model, **options):
    if target == "events":
        return db.fit(events, model, weights=weights, **{"range": limits, **options})
    return db.fit(
        getattr(db, target)(events, weights=weights, range=limits),
        model,
        **{"range": limits, **options},
    )


def summary(fits, truth):
    """A fit that is flagged counts as failed, and as any other in the bias and the coverage."""
    errors = np.array([fit.value for fit in fits]) - truth
    covered = np.mean([fit.interval[0] <= truth <= fit.interval[1] for fit in fits])
    valid = np.array([fit.valid for fit in fits])
    silent = valid & (np.abs(errors) > 5 * np.array([np.ptp(fit.interval) / 2 for fit in fits]))
    rms, bias = np.sqrt(np.mean(errors**2)), errors.mean() / errors.std()
    return f"{covered:.1%}", f"{bias:+.2f}", f"{rms:.3g}", f"{1 - valid.mean():.1%}", silent.sum()


def coverage_row(case):
    name, size, is_weighted, target, scale = case
    truth, limits, background, signal = CASES[name]
    spectrum, fits = Spectrum(name, limits, lambda x: background(x) + signal(x)), []
    for toy in range(round(TOYS[target] * scale)):
        rng = np.random.default_rng(seed_of(name, size, is_weighted, toy))
        drawn = rng.poisson(size)
        events = (
            weighted(spectrum, drawn, rng) if is_weighted else (spectrum.draw(drawn, rng), None)
        )
        fits.append(fit_toy(*events, limits, target, lorentzian_on_flat if name == "own" else name))
    return (
        name,
        f"{size:,}",
        "yes" if is_weighted else "no",
        target,
        len(fits),
        *summary(fits, truth),
    )


def easy_endpoint_row(case):
    method, scale = case
    toy = db.toys.easy_endpoint
    samples = [toy.generate(1000, seed_of("easy", n)) for n in range(round(1000 * scale))]
    if method in TOYS:
        fits = [fit_toy(x, None, toy.range, method, "endpoint", range=(110, 200)) for x in samples]
        return f"`endpoint` to {method}", len(fits), *summary(fits, toy.position)
    points = (as_points(x, None, toy.range)[0] for x in samples[: len(samples) // 2])
    kinks = [kink_of_histogram(sample, *method) for sample in points]
    fits = [SimpleNamespace(value=k.value, interval=k.interval, valid=True) for k in kinks]
    name = "Bent line to bins of {:g} from {:g}".format(*method)
    return name, len(fits), *summary(fits, toy.position)[:3], "", ""


def background_row(case):
    name, size, is_weighted, scale = case
    _, limits, background, _ = CASES[name]
    spectrum, fits = Spectrum(name, limits, background), []
    for toy in range(round(500 * scale)):
        rng = np.random.default_rng(seed_of("background", name, size, is_weighted, toy))
        drawn = rng.poisson(size)
        events = (
            weighted(spectrum, drawn, rng) if is_weighted else (spectrum.draw(drawn, rng), None)
        )
        fits.append(fit_toy(*events, limits, "events", name, toys=199, seed=toy))
    claims, valid = np.mean([fit.p_value <= 0.05 for fit in fits]), np.mean([f.valid for f in fits])
    return (
        name,
        f"{size:,}",
        "yes" if is_weighted else "no",
        len(fits),
        f"{claims:.1%}",
        f"{valid:.1%}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--scale", type=float, default=1, help="of the number of toys")
    parser.add_argument("--studies", nargs="*", default=["coverage", "easy", "background"])
    parser.add_argument("--models", nargs="*", default=list(CASES))
    parser.add_argument("--events", nargs="*", type=int, default=[1000, 10_000])
    parser.add_argument("--targets", nargs="*", default=list(TOYS))
    options = parser.parse_args()
    scale, outcome = [options.scale], ("Covered", "Bias / spread", "RMS error", "Flagged", "Silent")
    studies = {
        "coverage": (
            coverage_row,
            product(options.models, options.events, (False, True), options.targets, scale),
            ("Model", "Events", "Weighted", "Target", "Toys", *outcome),
        ),
        "easy": (
            easy_endpoint_row,
            product([*options.targets, *BINNINGS], scale),
            ("Fit", "Toys", *outcome),
        ),
        "background": (
            background_row,
            product([m for m in options.models if m != "own"], (1000,), (False, True), scale),
            ("Model", "Events", "Weighted", "Toys", "p ≤ 0.05", "Valid"),
        ),
    }
    for name in options.studies:
        function, cases, header = studies[name]
        print_header(*header)
        for row in in_parallel(function, list(cases), options.workers):
            print_row(*row)


if __name__ == "__main__":
    main()
