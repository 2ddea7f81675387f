"""Toy studies of the fits: coverage, bias, failures, the easy endpoint, false discoveries."""

import argparse
from functools import partial
from itertools import chain, product
from timeit import timeit
from types import SimpleNamespace

import hist
import numpy as np
from common import in_parallel, print_header, print_row, seed_of
from scipy.special import ndtr
from spectra import Spectrum, bell

import debinning as db
from debinning.events.intake import as_points
from debinning.fitting.histograms import kink_of_histogram
from debinning.fitting.measurement import measure
from debinning.fitting.reporting import result_of
from debinning.fitting.request import Request
from debinning.fitting.targets import readings_of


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
STATED = {
    "kink": {"resolution": 0},
    "endpoint": {"resolution": 0, "fixed": {"power": 1}, "background": 2},
    "edge": {"resolution": 2, "fixed": {"power": 0}, "background": "exponential"},
    "peak": {"shape": "gaussian", "background": "exponential"},
}
EASY_TOYS = 400
EASY_FITS = [
    *product(["endpoint"], [*TOYS, (2, 0), (5, 0), (10, 0), (10, 5)]),
    *product(["kink"], ["events", (5, 0), (10, 0)]),
    *product(["paper"], [(5, 0), (10, 0), (10, 3)]),
]


def weighted(spectrum, size, rng):
    """Weights that spread, a tenth of them negative."""
    return spectrum.draw(size, rng), rng.uniform(0.5, 1.5, size) * np.where(
        rng.random(size) < 0.1, -1, 1
    )


def fit_toy(events, weights, limits, target, model, **options):
    if target == "events":
        return db.fit(events, model, weights=weights, **{"range": limits, **options})
    curve = getattr(db, target)(events, weights=weights, range=limits)
    return db.fit(curve, model, **{"range": limits, **options})


def fits_of_toy(events, weights, limits, targets, model):
    """What `fit_toy` gives for each target, with the events' fit that they share made once."""
    request = Request((model,))
    with np.errstate(all="ignore"):
        points = as_points(events, weights, limits)[0]
        measurement = measure(readings_of(points, None, limits, request), request)
        for target in targets:
            estimator = None if target == "events" else getattr(db, target)
            curve = estimator and estimator(events, weights=weights, range=limits)
            yield (
                target,
                brief(result_of(measurement.of_curve(curve) if curve else measurement, 0, 0, None)),
            )


def brief(fit):
    return SimpleNamespace(value=fit.value, interval=fit.interval, total=fit.total, valid=fit.valid)


def summary(fits, truth):
    """A fit that is flagged counts as failed, and as any other in the bias and the coverage."""
    errors = np.array([fit.value for fit in fits]) - truth
    covered = np.mean([fit.interval[0] <= truth <= fit.interval[1] for fit in fits])
    valid = np.array([fit.valid for fit in fits])
    silent = valid & (np.abs(errors) > 5 * np.array([np.ptp(fit.total) / 2 for fit in fits]))
    rms, bias = np.sqrt(np.mean(errors**2)), errors.mean() / errors.std()
    return f"{covered:.1%}", f"{bias:+.2f}", f"{rms:.3g}", f"{1 - valid.mean():.1%}", silent.sum()


def coverage_rows(case):
    name, size, is_weighted, targets, scale = case
    truth, limits, background, signal = CASES[name]
    spectrum = Spectrum(name, limits, lambda x: background(x) + signal(x))
    fits = {target: [] for target in targets}
    for toy in range(round(max(TOYS[target] for target in targets) * scale)):
        rng = np.random.default_rng(seed_of(name, size, is_weighted, toy))
        drawn = rng.poisson(size)
        events = (
            weighted(spectrum, drawn, rng) if is_weighted else (spectrum.draw(drawn, rng), None)
        )
        wanted = [target for target in targets if toy < TOYS[target] * scale]
        model = lorentzian_on_flat if name == "own" else name
        for target, fit in fits_of_toy(*events, limits, wanted, model):
            fits[target].append(fit)
    start = (name, f"{size:,}", "yes" if is_weighted else "no")
    return [(*start, target, len(some), *summary(some, truth)) for target, some in fits.items()]


def easy_endpoint_rows(case):
    """Each of two models, with bins and without, on the same toys."""
    (model, target), scale = case
    toy = db.toys.easy_endpoint
    options = {"range": (110, 200), "resolution": 0}
    options["fixed"] = {"power": 1} if model == "endpoint" else {"bend_low": 0, "bend_high": 0}
    fits = []
    for number in range(round(EASY_TOYS * scale)):
        events = toy.generate(1000, seed_of("easy", number))
        if target in TOYS:
            fits.append(brief(fit_toy(events, None, toy.range, target, model, **options)))
        elif model == "paper":
            kink = kink_of_histogram(as_points(events, None, toy.range)[0], *target)
            fits.append(
                SimpleNamespace(
                    value=kink.value, interval=kink.interval, total=(-np.inf, np.inf), valid=True
                )
            )
        else:
            width, offset = target
            edges = np.arange(offset, 200 + width, width)
            fits.append(
                brief(db.fit(hist.Hist.new.Var(edges).Double().fill(events), model, **options))
            )
    name = target if target in TOYS else "bins of {:g} from {:g}".format(*target)
    return [(model, name, len(fits), *summary(fits, toy.position))]


def background_rows(case):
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
    weights = "yes" if is_weighted else "no"
    return [(name, f"{size:,}", weights, len(fits), f"{claims:.1%}", f"{valid:.1%}")]


def speed_rows(name):
    """The median of five samples of 1e5 events."""
    _, limits, background, signal = CASES[name]
    spectrum = Spectrum(name, limits, lambda x: background(x) + signal(x))
    samples = [spectrum.draw(100_000, np.random.default_rng(seed)) for seed in range(5)]
    times = []
    for options in (STATED[name], {}):
        fits = (partial(db.fit, events, name, range=limits, **options) for events in samples)
        times.append(f"{np.median([timeit(fit, number=1) for fit in fits]):.2f} s")
    return [(name, *times)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--scale", type=float, default=1, help="of the number of toys")
    parser.add_argument("--studies", nargs="*", default=["coverage", "easy", "background", "speed"])
    parser.add_argument("--models", nargs="*", default=list(CASES))
    parser.add_argument("--events", nargs="*", type=int, default=[1000, 10_000])
    parser.add_argument("--targets", nargs="*", default=list(TOYS))
    options = parser.parse_args()
    scale, outcome = [options.scale], ("Covered", "Bias / spread", "RMS error", "Flagged", "Silent")
    studies = {
        "coverage": (
            coverage_rows,
            product(options.models, options.events, (False, True), [options.targets], scale),
            ("Model", "Events", "Weighted", "Target", "Toys", *outcome),
        ),
        "easy": (
            easy_endpoint_rows,
            product(EASY_FITS, scale),
            ("Model", "Fitted to", "Toys", *outcome),
        ),
        "speed": (speed_rows, STATED, ("Model", "Stated", "Nothing stated")),
        "background": (
            background_rows,
            product([m for m in options.models if m != "own"], (1000,), (False, True), scale),
            ("Model", "Events", "Weighted", "Toys", "p ≤ 0.05", "Valid"),
        ),
    }
    for name in options.studies:
        function, cases, header = studies[name]
        print_header(*header)
        for row in chain.from_iterable(in_parallel(function, list(cases), options.workers)):
            print_row(*row)


if __name__ == "__main__":
    main()
