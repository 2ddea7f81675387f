import tracemalloc

import boost_histogram as bh
import numpy as np
import pytest
from scipy import special, stats

import debinning as db
from debinning.estimators.settings import KERNELS

EVENTS = np.random.default_rng(0).normal(size=300)
WEIGHTS = np.random.default_rng(1).normal(1, 0.7, 300)


def growing_density(t):
    return special.exp1(t**2 / 2) / np.sqrt(8 * np.pi)


@pytest.mark.parametrize(
    ("kernel", "density"),
    [
        ("gaussian", stats.norm.pdf),
        ("growing", growing_density),
        (lambda t: np.exp(-np.abs(t)), stats.laplace.pdf),
        (stats.gumbel_r(), stats.gumbel_r.pdf),
    ],
)
def test_the_limit_is_the_sum_of_kernels(kernel, density):
    weights = np.abs(WEIGHTS)
    fine = db.binfull(EVENTS, weights=weights, range=(-12, 12), kernel=kernel, smoothing=0.5)
    inside_bins = fine.x[:, None] + np.linspace(-0.45, 0.45, 10) * (fine.x[1] - fine.x[0])
    slow = (density((inside_bins[..., None] - EVENTS) / 0.5) @ weights).mean(axis=1) / 0.5
    assert np.abs(fine.density - slow).sum() < 0.004 * slow.sum()


@pytest.mark.parametrize("kernel", [*KERNELS, stats.expon()])
def test_the_monte_carlo_converges_to_the_limit(kernel):
    options = {"weights": WEIGHTS, "range": (-1, 3), "kernel": kernel, "smoothing": 0.4, "bins": 50}
    limit = db.binfull(EVENTS, **options).density
    errors = [
        np.linalg.norm(db.binfull(EVENTS, **options, draws=draws).density - limit)
        / np.linalg.norm(limit)
        for draws in (10**4, 10**6)
    ]
    assert errors[1] < min(errors[0] / 5, 0.012)


def test_the_seed_decides_the_draws():
    first, same, other = (db.binfull(EVENTS, draws=1e4, seed=s).density for s in (1, 1, 2))
    assert np.array_equal(first, same)
    assert not np.array_equal(first, other)


def test_memory_does_not_grow_with_the_draws():
    peaks = []
    for draws in (3e5, 3e6):
        tracemalloc.start()
        db.binfull(EVENTS, kernel="growing", smoothing=0.3, draws=draws)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("draws", [None, 10**6])
def test_a_falling_spectrum_keeps_its_events_and_does_not_sag(kernel, draws):
    toy = db.toys.the_line
    fine = db.binfull(
        toy.generate(50_000), range=toy.range, kernel=kernel, smoothing=6, bins=200, draws=draws
    )
    assert isinstance(fine.hist, bh.Histogram)
    assert fine.hist.sum().value == pytest.approx(50_000)
    assert fine.pdf(0.5) == pytest.approx(toy.pdf(0.5), rel=0.04)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kernel": "gausian"}, "Did you mean 'gaussian'"),
        ({"kernel": lambda t: t}, "negative nowhere"),
        ({"kernel": lambda t: 1}, "fall to zero"),
        ({"kernel": lambda a, b: a}, "function of x alone"),
        ({"bins": 10**12}, "bins must be"),
        ({"bins": 2.5}, "bins must be"),
        ({"draws": 1e30}, "draws must be"),
        ({"draws": 0}, "draws must be"),
    ],
)
def test_bad_settings_are_refused(options, cause):
    with pytest.raises(db.DebinningError, match=cause):
        db.binfull(EVENTS, **options)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("bins", [10, 400])
def test_variances_are_the_scatter_of_real_events(kernel, bins):
    options = {"range": (0, 1), "kernel": kernel, "smoothing": 0.03, "bins": bins}
    rng = np.random.default_rng(0)
    samples = [rng.random(rng.poisson(500)) for _ in range(150)]
    fills = [db.binfull(x, weights=rng.exponential(size=len(x)), **options).hist for x in samples]
    scatter = np.var([h.values() for h in fills], axis=0)
    claimed = np.mean([h.variances() for h in fills], axis=0)
    assert claimed.mean() == pytest.approx(scatter.mean(), rel=0.12)
    assert claimed[0] == pytest.approx(scatter[0], rel=0.35)
    exact, drawn = (db.binfull(samples[0], **options, draws=n).hist for n in (None, 10**5))
    assert np.array_equal(exact.variances(), drawn.variances())
