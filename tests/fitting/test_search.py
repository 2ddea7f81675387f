import numpy as np
import pytest
from scipy import optimize, stats

import debinning as db

RANGE = (100, 160)
FALLING = stats.truncexpon(1.5, 100, 40)
STATED = {"range": RANGE, "resolution": 1.5, "background": FALLING.pdf}


def events(size, signal, seed=0):
    r = np.random.default_rng(seed)
    return np.r_[FALLING.rvs(size, random_state=r), r.normal(125, 1.5, signal)]


class Obvious:
    """The same search, event by event, with SciPy's minimiser and the paper's formulas."""

    def __init__(self, x, position):
        self.shapes = lambda x: np.array([stats.norm.pdf(x, position, 1.5), FALLING.pdf(x)])
        self.real = self.shapes(x), np.ones(len(x))
        grid = np.linspace(*RANGE, 2401)[1::2]
        self.asimov = self.shapes(grid), len(x) * FALLING.pdf(grid) * (grid[1] - grid[0])

    def cost(self, signal, data):
        shapes, counts = data

        def of(background):
            return 2 * (signal + background - counts @ np.log([signal, background] @ shapes))

        return optimize.minimize_scalar(of, bounds=(1, 2 * counts.sum())).fun

    def results(self):
        best = optimize.minimize_scalar(self.cost, bounds=(0, 2000), args=(self.real,))
        least = min(best.fun, self.cost(0, self.real))

        def root_asimov(signal):
            return np.sqrt(self.cost(signal, self.asimov) - self.cost(0, self.asimov))

        def cls(signal):
            root, expected = np.sqrt(self.cost(signal, self.real) - least), root_asimov(signal)
            root = root if root < expected else (root**2 + expected**2) / (2 * expected)
            return stats.norm.sf(root) / stats.norm.cdf(expected - root)

        observed = optimize.brentq(lambda s: cls(s) - 0.05, best.x + 1, 3000)
        roots = [stats.norm.isf(0.05 * stats.norm.cdf(n)) + n for n in (-2, 0, 1)]
        expected = [optimize.brentq(lambda s, r=r: root_asimov(s) - r, 0.5, 3000) for r in roots]
        return np.sqrt(self.cost(0, self.real) - least), observed, *expected


@pytest.mark.parametrize(("size", "signal"), [(200, 15), (10_000, 200)])
def test_limits_and_p_values_are_those_of_the_obvious_search(size, signal):
    x = events(size, signal)
    found = db.search(x, "peak", positions=[110, 125, 140, 150], **STATED)
    ours = [
        stats.norm.isf(found.local_p),
        found.observed,
        found.band(2)[0],
        found.expected,
        found.band(1)[1],
    ]
    theirs = np.transpose([Obvious(x, position).results() for position in found.positions])
    assert np.array(ours) == pytest.approx(theirs, rel=0.02, abs=0.02)
    assert found.position == 125


def test_weights_and_the_factor_scale_the_limits():
    x, options = events(3000, 0), {"positions": 5, **STATED}
    plain = db.search(x, "peak", **options)
    scaled = db.search(x, "peak", weights=np.full(3000, 0.1), factor=lambda m: m, **options)
    assert scaled.observed == pytest.approx(0.1 * plain.positions * plain.observed, rel=1e-2)
    assert scaled.local_p == pytest.approx(plain.local_p, rel=1e-2)


def test_the_trials_factor_is_that_of_toys():
    x = events(5000, 110, seed=2)
    plain, with_toys = (db.fit(x, "peak", toys=toys, **STATED) for toys in (0, 20_000))
    assert 1.5 < with_toys.significance < 3.3
    assert plain.significance == pytest.approx(with_toys.significance, abs=0.15)
    assert plain.local_significance == pytest.approx(Obvious(x, plain.value).results()[0], rel=0.02)
    assert str(with_toys).count("Significance, global") == 1
    scanned = db.search(x, "peak", **STATED)
    assert scanned.significance == pytest.approx(plain.significance, abs=0.1)
    # Positions far apart are independent trials.
    apart = db.search(x, "peak", positions=[108, plain.value, 140, 152], **STATED)
    assert stats.norm.sf(apart.significance) == pytest.approx(4 * apart.local_p.min(), rel=0.02)


def largest_ratios(size, toys):
    """√q₀ anywhere in toys of background alone, fitted event by event."""
    r = np.random.default_rng(0)
    counts = r.poisson(size, toys)
    x = FALLING.rvs((toys, 1, counts.max()), random_state=r)
    positions = np.linspace(100.6, 159.4, 100)[:, None]
    inside = np.diff(stats.norm.cdf(RANGE, positions, 1.5))
    gains = (
        np.exp(-((x - positions) ** 2) / 4.5) / np.sqrt(4.5 * np.pi) / inside / FALLING.pdf(x) - 1
    )
    gains *= np.arange(counts.max()) < counts[:, None, None]
    share = np.full((toys, len(positions), 1), 0.5)
    for step in 0.5 ** np.arange(2, 8):
        share += step * np.sign(np.sum(gains / (1 + share * gains), axis=2, keepdims=True))
    return np.sqrt(2 * np.log1p(share * gains).sum(axis=2).max(axis=1).clip(0))


def test_toys_of_few_events_are_those_fitted_event_by_event():
    x = events(16, 4, seed=1)
    plain, with_toys = (db.fit(x, "peak", toys=toys, **STATED) for toys in (0, 10_000))
    obvious = stats.norm.isf(np.mean(largest_ratios(len(x), 2000) >= plain.local_significance))
    assert 1 < obvious < 2.2
    assert with_toys.significance == pytest.approx(obvious, abs=0.1)
    assert plain.significance == pytest.approx(obvious, abs=0.15)
    assert "the toys allow for that" in str(with_toys)


@pytest.mark.parametrize(
    ("model", "signal", "options"),
    [
        ("peak", np.linspace(122, 128, 55), {}),
        ("peak", np.linspace(124.95, 125.05, 12), {"resolution": 0.03, "shape": "gaussian"}),
        (
            "edge",
            np.linspace(100, 130, 225),
            {"resolution": 0, "side": "upper", "background": FALLING.pdf},
        ),
    ],
    ids=["free width", "finer than the cells", "sharp step"],
)
def test_toys_and_formulas_answer_one_question(model, signal, options):
    x = np.r_[events(2000, 0), signal]
    plain, with_toys = (db.fit(x, model, range=RANGE, toys=toys, **options) for toys in (0, 1500))
    assert 0.8 < plain.significance < 2.2
    assert with_toys.significance == pytest.approx(plain.significance, abs=0.15)


def test_a_peak_is_valid_by_the_p_value_that_it_shows():
    found = [db.fit(events(40, signal, seed=3), "peak", **STATED) for signal in (0, 4, 6, 12)]
    are_rare = [stats.norm.sf(each.significance) < 0.02 for each in found]
    assert ["no significant" not in str(each) for each in found] == are_rare
    assert set(are_rare) == {False, True}


def test_a_small_template_is_said_to_be():
    x, options = events(2000, 0), {"range": RANGE, "resolution": 1.5}
    small, large = (db.binless(events(size, 0, seed=1), range=RANGE) for size in (2000, 40_000))
    assert "up to 1.41 times" in str(db.search(x, "peak", positions=2, background=small, **options))
    assert "Small template" in str(db.fit(x, "peak", background=small, **options))
    assert "Small template" not in str(db.fit(x, "peak", background=large, **options))


def test_a_large_peak_is_not_capped_by_its_toys():
    found = db.fit(events(1000, 10_000), "peak", toys=100, **STATED)
    assert 100 < found.significance < found.local_significance
    assert "by toys: none of 100" in str(found)


def test_too_few_events_for_the_formulas_are_said_to_be():
    options = {"positions": 3, **STATED}
    assert "too few for the formulas" in str(db.search(events(60, 0), "peak", **options))
    assert "too few" not in str(db.search(events(6000, 0), "peak", **options))


def test_a_coarse_scan_is_said_to_be():
    coarse, fine = (db.search(events(600, 0), "peak", positions=n, **STATED) for n in (3, 20))
    assert f"{np.diff(coarse.positions)[0] / 1.5:.1f} widths apart" in str(coarse)
    assert "Coarse" not in str(fine)


def test_a_free_background_and_a_variation_weaken_the_limit():
    x = events(5000, 0)
    options = {"range": RANGE, "positions": [0.0], "background": FALLING.pdf}
    simulated = {"m": np.random.default_rng(1).normal(125, 5, 5000)}
    plain, varied = (
        db.search(x, db.binless(db.read(simulated, "m", range=RANGE, vary=vary)), **options)
        for vary in (None, {"efficiency": 0.3})
    )
    assert 1.05 < varied.expected[0] / plain.expected[0] < 1.5
    assert "efficiency" in str(varied)
    known, free = (
        db.search(x, "peak", range=RANGE, positions=[125], resolution=5, background=background)
        for background in (FALLING.pdf, 4)
    )
    assert known.expected == pytest.approx(plain.expected, rel=0.05)
    assert free.expected[0] > 1.3 * known.expected[0]


def test_a_variation_of_the_background_is_profiled():
    r = np.random.default_rng(2)
    simulated = {"m": FALLING.rvs(50_000, random_state=r), "w": np.ones(50_000)}
    bump = {"shape": {"w": ("w * (1 + 0.2 * exp(-(m - 125)**2 / 50))",)}}
    x, options = (
        np.r_[events(20_000, 0), r.normal(125, 5, 700)],
        {"positions": [125], "resolution": 5},
    )
    backgrounds = (
        db.binfull(db.read(simulated, "m", weight="w", range=RANGE, vary=v)) for v in (None, bump)
    )
    plain, varied = (
        db.search(x, "peak", range=RANGE, background=b, **options) for b in backgrounds
    )
    assert plain.local_significance > 5
    assert varied.local_significance < 2


def test_an_edge_is_found():
    x = np.r_[events(5000, 0), np.random.default_rng(1).uniform(100, 130, 1200)]
    options = {**STATED, "resolution": 0, "side": "upper", "fixed": {"power": 0}}
    found = db.search(x, "edge", positions=np.arange(110, 152, 4), **options)
    assert found.position == 130
    assert 1200 < found.observed[5] < 2000


def test_an_unstated_width_is_said():
    with pytest.warns(db.DebinningWarning, match=r"width = 1\.\d+, which you did not state"):
        db.search(events(3000, 400), "peak", range=RANGE, positions=5)


def test_a_misfit_does_not_part_the_global_significance_from_the_local():
    x = np.r_[events(2000, 0), stats.cauchy.rvs(125, 1.5, 5000, random_state=0)]
    with pytest.warns(db.DebinningWarning, match="did not state"):
        found = db.search(x, "peak", range=RANGE, background=FALLING.pdf, positions=[115, 125])
    assert not found.valid
    assert 0 < found.local_significance - found.significance < 0.5


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("peak", {"range": (300, 400)}, "No events are left"),
        ("peak", {"positions": [90, 125]}, "must lie within"),
        ("peak", {"positions": "many"}, "positions must be"),
        ("peak", {"factor": -1}, "factor, if not a function, must be a positive number"),
        ("peak", {"factor": lambda x: x - 130}, "factor must be positive"),
        ("peak", {"factor": "1 / x"}, "factor, if not a function"),
        ("peak", {"background": "none"}, "needs a background"),
        ("peak", {"fixed": {"position": 125}}, "give positions="),
        ("kink", {"background": "auto"}, "signal with a yield"),
    ],
)
def test_a_bad_search(model, options, cause):
    with pytest.raises(db.DebinningError, match=cause):
        db.search(events(500, 0), model, **{**STATED, **options})


@pytest.mark.parametrize("kind", ["limits", "p_value"])
def test_the_figures_show_the_numbers(kind):
    found = db.search(events(2000, 80), "peak", positions=12, unit="GeV", **STATED)
    ((line, _),) = db.plot(found, kind=kind)
    assert np.array_equal(line.get_ydata(), found.observed if kind == "limits" else found.local_p)
    assert line.axes.get_xlabel() == "Position [GeV]"


def legend_of(line):
    return [text.get_text() for text in line.axes.get_legend().get_texts()]


@pytest.mark.parametrize("kind", ["limits", "p_value"])
def test_a_figure_hides_what_was_observed_in_a_window(kind):
    found = db.search(events(2000, 200), "peak", positions=[110, 115, 125, 140], **STATED)
    ((line, _),) = db.plot(found, kind=kind, blind=(120, 130))
    assert np.isnan(line.get_ydata()).tolist() == [False, False, True, False]
    assert {"Observed", "Blinded"} <= set(legend_of(line))
    assert kind == "limits" or line.axes.get_ylim()[0] > 1e-4 > found.local_p[2]


@pytest.mark.parametrize(("size", "is_few"), [(30, True), (3000, False)])
def test_a_figure_says_when_the_events_are_few(size, is_few):
    sample = db.read({"mass": events(size, 0)}, "mass", range=RANGE)
    ((line, _),) = db.plot(db.search(sample, "peak", positions=3, **STATED))
    assert ("Asymptotic, with few events" in legend_of(line)) == is_few
    assert line.axes.get_xlabel() == "mass"


def test_a_peak_with_no_smearing_needs_a_natural_width():
    x = np.r_[events(2000, 0), stats.cauchy.rvs(125, 1, 300, random_state=0)]
    unsmeared = {**STATED, "resolution": 0}
    with pytest.raises(db.DebinningError, match="no width"):
        db.search(x, "peak", **unsmeared)
    found = db.search(x, "peak", positions=[115, 125], fixed={"gamma": 2}, **unsmeared)
    assert 5 < found.significance < found.local_significance
    fit = db.fit(x, "peak", shape="voigt", **unsmeared)
    assert fit.parameters["gamma"] == pytest.approx(2, abs=2.5 * fit.errors["gamma"])
    assert 5 < fit.significance < fit.local_significance
