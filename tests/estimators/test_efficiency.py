import awkward as ak
import hist
import numpy as np
import pytest
from scipy import optimize, special, stats

import debinning as db
from debinning.estimators.likelihood.solver import BinomialProblems, jump_stencils, solve

RANGE = (0, 100)
GRID = np.linspace(1, 99, 99)


def turn_on(x):
    """Gompertz's curve, which is none of the estimator's laws."""
    return 0.9 * np.exp(-np.exp(-(x - 30) / 6))


def draw(truth, size, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(*RANGE, size)
    return x, rng.random(size) < truth(x)


def edges_at(result, x, *level, **options):
    return [np.interp(x, result.x, edge) for edge in result.band(*level, **options)]


def test_the_binomial_solver_finds_the_minimum_that_scipy_finds():
    rng, nodes = np.random.default_rng(0), np.linspace(0, 1, 15)
    passed = rng.binomial(20, special.expit(8 * np.abs(nodes - 0.4) - 2)).astype(float)
    stencils = 0.1 * jump_stencils(nodes, 1)[:, None]
    problems = BinomialProblems(
        passed[None], np.full((1, 15), 20.0), stencils, np.full((1, 15), 0.1)
    )

    def cost(theta):
        penalty = np.hypot(0.1 * np.diff(theta, 2) * 14, 0.1).sum()
        return penalty - stats.binom.logpmf(passed, 20, special.expit(theta)).sum()

    theta, _ = solve(problems, np.zeros((1, 15)), 1e-10)
    assert theta[0] == pytest.approx(optimize.minimize(cost, np.zeros(15)).x, abs=1e-3)


def test_it_is_closer_to_the_truth_than_any_equal_bins():
    x, passes = draw(turn_on, 10_000)
    found = db.efficiency(x[passes], x, range=RANGE)
    binned = (
        stats.binned_statistic(x, passes, bins=n, range=RANGE)[0][(GRID / 100 * n).astype(int)]
        for n in range(5, 100)
    )
    best = min(np.mean((shares - turn_on(GRID)) ** 2) for shares in binned)
    assert np.mean((found(GRID) - turn_on(GRID)) ** 2) < best / 3


@pytest.mark.parametrize("weighted", [False, True])
def test_the_bands_cover(weighted):
    def truth(x):
        return 0.8 - 0.4 * np.sin(x / 40)

    covered = []
    for seed in range(30):
        x, passes = draw(truth, 1500, seed)
        weights = np.random.default_rng([seed, 1]).normal(1, 1.2, 1500) if weighted else None
        found = db.efficiency(passes, x, weights=weights, range=RANGE)
        bands = (edges_at(found, GRID, level) for level in (0.68, 0.95))
        covered.append(
            [np.mean((low <= truth(GRID)) & (truth(GRID) <= high)) for low, high in bands]
        )
    one_sigma, two_sigma = np.mean(covered, axis=0)
    assert 0.58 < one_sigma < 0.84
    assert two_sigma > 0.9


@pytest.mark.parametrize("seed", range(12))
def test_any_events_give_nested_bands_within_0_and_1(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.choice([12, 60, 3000]))
    x = [rng.normal(size=size), rng.standard_cauchy(size), rng.poisson(3, size)][seed % 3]
    passes = rng.random(size) < [0.01, 0.99, x > np.median(x), 0.5][seed % 4]
    found = db.efficiency(passes, x * 10.0 ** rng.integers(-9, 9))
    (low, high), (lower, higher) = found.band(), found.band(0.95)
    ordered = [np.zeros_like(low), lower, low, found.values, high, higher, np.ones_like(low)]
    assert (np.diff(ordered, axis=0) >= 0).all()
    assert (high > low).all()
    assert (np.diff(found.x) > 0).all()


def test_failing_is_the_complement_of_passing_within_the_band():
    x, passes = draw(lambda x: 0.3 + 0.004 * x, 3000)
    passing, failing = db.efficiency(passes, x), db.efficiency(~passes, x)
    low, high = edges_at(passing, x)
    assert ((low < 1 - failing(x)) & (1 - failing(x) < high)).all()


@pytest.mark.parametrize("share", [0, 1])
def test_none_or_all_passing_is_exact_and_keeps_an_error(share):
    x, _ = draw(turn_on, 500)
    found = db.efficiency(x if share else [], x)
    low, high = found.band(0.95)
    assert (found.values == share).all()
    assert ((high if share else low) == share).all()
    # No narrower than the one-sided limit from all 500 events together.
    assert ((high - low > 1 - 0.05 ** (1 / 500)) & (high - low < 0.05)).all()


def test_the_band_holds_0_and_1_beside_a_sharp_step():
    x, passes = draw(lambda x: x > 40.5, 5000)
    low, high = edges_at(db.efficiency(passes, x, range=RANGE), GRID)
    assert (low[GRID < 40] == 0).all()
    assert (high[GRID < 40] < 0.1).all()
    assert (high[GRID > 41] == 1).all()
    assert (low[GRID > 41] > 0.9).all()


def test_a_narrow_crack_is_found():
    x, passes = draw(lambda x: np.where(np.abs(x - 71) < 0.15, 0.1, turn_on(x)), 30_000)
    assert db.efficiency(passes, x)([70, 71, 72]) == pytest.approx([0.9, 0.1, 0.9], abs=0.13)


def test_the_smoothing_repeats_and_a_curve_at_odds_with_its_events_says_so():
    x, passes = draw(lambda x: 0.5 + 0.4 * np.sin(x / 3), 10_000)
    found = db.efficiency(passes, x)
    assert np.array_equal(db.efficiency(passes, x, smoothing=found.smoothing).values, found.values)
    with pytest.warns(db.DebinningWarning, match="σ from its events"):
        db.efficiency(passes, x, smoothing=100)


def test_every_kind_of_input_gives_the_same_curve():
    x, passes = draw(turn_on, 8000)
    w = np.random.default_rng(1).uniform(0.5, 2, len(x))
    table, options = {"x": x, "w": w, "ok": passes}, {"weight": "w", "range": RANGE}
    cuts = ("ok", None)
    samples = [db.read(table, "x", cut=cut, **options) for cut in cuts]
    summaries = [db.summarize(table, "x", cut=cut, **options) for cut in cuts]
    histograms = [
        hist.Hist.new.Reg(1000, *RANGE).Weight().fill(s.values, weight=s.weights) for s in samples
    ]
    expected = db.efficiency(passes, x, weights=w, range=RANGE)(GRID)
    for inputs in (
        samples,
        summaries,
        histograms,
        (samples[0], summaries[1]),
        (passes, samples[1]),
    ):
        assert db.efficiency(*inputs)(GRID) == pytest.approx(expected, abs=3e-3)
    scaled = db.efficiency(x[passes], x, weights=(1e-9 * w[passes], 1e-9 * w), range=RANGE)
    assert scaled(GRID) == pytest.approx(expected, abs=1e-4)


def test_summaries_without_a_range_meet_on_one_grid():
    x, _ = draw(turn_on, 4000)
    passed, total = (db.summarize({"x": x}, "x", cut=cut) for cut in ("x > 90", None))
    assert db.efficiency(passed, total)([50, 95]) == pytest.approx([0, 1], abs=0.01)


def test_objects_that_pass_together_widen_the_band():
    rng = np.random.default_rng(0)
    jets = ak.Array(rng.uniform(*RANGE, (2000, 4)).tolist())
    together = db.efficiency(rng.random(2000) < 0.5, jets)
    apart = db.efficiency(ak.Array((rng.random((2000, 4)) < 0.5).tolist()), jets)
    assert "pass or fail together" in together.notes[0]
    assert apart.notes == ()
    assert np.diff(edges_at(together, 50)) > 0.5 / np.sqrt(2000) * 2
    assert ak.num(apart(jets[jets > 50])).tolist() == ak.num(jets[jets > 50]).tolist()


def test_variations_follow_the_effect():
    x, passes = draw(turn_on, 10_000)
    vary = {"shift": {"x": ("x + 2", "x - 2")}, "lumi": 0.05}
    table = {"x": x, "ok": passes}
    found = db.efficiency(
        *(db.read(table, "x", cut=c, vary=vary, range=(5, 95)) for c in ("ok", None))
    )
    at = np.array([25.0, 30, 35])
    for side, shift in zip(found.variations["shift"], (2, -2), strict=True):
        assert side(at) == pytest.approx(found(at - shift), abs=0.01)
    assert found.variations["lumi"][0].values == pytest.approx(found.values, abs=1e-7)
    low, high = edges_at(found, 30, systematic=True)
    assert (high - low) / 2 == pytest.approx((turn_on(32) - turn_on(28)) / 2, rel=0.2)


def varied(x, passes, /, **changes):
    table, vary = {"x": x, "ok": passes, "w": np.ones(len(x))}, {"it": changes}
    samples = (db.read(table, "x", cut=c, weight="w", vary=vary, range=RANGE) for c in ("ok", None))
    found = db.efficiency(*samples)
    return found, found.variations["it"][0]


def test_a_variation_shows_though_a_constant_fits():
    found, side = varied(*draw(lambda x: 0.5, 3000), w="1 + ok * (x - 50) / 500")
    at = np.array([10, 90])
    odds = found(at) / (1 - found(at)) * (1 + (at - 50) / 500)
    assert side(at) - found(at) == pytest.approx(odds / (1 + odds) - found(at), rel=0.15)


def test_a_crack_that_a_variation_moves_far_is_found_again():
    _, side = varied(*draw(lambda x: np.where(np.abs(x - 50) < 0.7, 0.1, 0.9), 3000), x="x + 10")
    assert side([50, 57, 60, 63]) == pytest.approx([0.9, 0.9, 0.1, 0.9], abs=0.12)


def test_outside_the_range_it_warns_and_keeps_the_end():
    found = db.efficiency(*draw(turn_on, 1000)[::-1])
    with pytest.warns(db.DebinningWarning, match="1 of 2 values lie outside"):
        assert found([50, 500])[1] == found.values[-1]
    assert np.isnan(found(np.nan))


X = np.linspace(1, 2, 50)


def sample(values=X, **options):
    return db.read({"x": values}, "x", **options)


def filled(bins=100, high=3, values=X):
    return hist.Hist.new.Reg(bins, 0, high).Double().fill(values)


@pytest.mark.parametrize(
    ("passed", "total", "options", "message"),
    [
        (X + 1e-3, X, {}, "50 passed event.s. are not among the total"),
        (X, X[::2], {}, "passed events come first"),
        (X[[3, 3]], X, {}, "1 passed event.s. are not among"),
        ([0, 1] * 25, X, {}, "make it boolean"),
        (X[1:] > 0, X, {}, "mask has length 49"),
        (sample(scale=0.5), sample(), {}, "weights differ"),
        (X, X, {"weights": X}, "must be a pair"),
        (sample(range=(0, 2)), sample(range=(0, 3)), {}, r"ranges differ: \(0, 2\) and \(0, 3\)"),
        (sample(range=(1.5, 2)), sample(), {}, "ranges differ"),
        (sample(range=(1.5, 2)), sample(), {"range": (1, 2)}, "reaches outside"),
        (
            db.summarize({"x": X}, "x", range=(0, 2)),
            db.summarize({"x": X}, "x"),
            {},
            "ranges differ",
        ),
        (filled(high=4), filled(), {}, "ranges differ"),
        (filled(bins=50), filled(), {}, "different bins"),
        (filled(), filled(values=X[::2]), {}, "not among the total"),
        (X, filled(), {}, "the other must be too"),
        (sample(), sample(vary={"lumi": 0.1}), {}, "differ in 'lumi'"),
        (sample(), sample(blind=(1.2, 1.3)), {}, "same blinded window"),
        ([], [], {}, "No events"),
        (X, X, {"range": (5, 6)}, "No events"),
        ([1.0], [1.0] * 20, {}, "All values are equal"),
        (X > 1.5, X, {"weights": -X}, "positive sum"),
        (X, X, {"smoothing": 0}, "smoothing"),
    ],
)
def test_bad_input_is_named(passed, total, options, message):
    with pytest.raises(db.DebinningError, match=message):
        db.efficiency(passed, total, **options)


def test_the_isolation_of_real_muons(data):
    source = data / "Zmumu_Run2011A.csv"
    total = db.read(source, "pt1")
    found = db.efficiency(db.read(source, "pt1", cut="iso1 < 3"), total)
    for low, high, passed, events in ((10, 20, 550, 836), (40, 50, 3433, 3522)):
        inside = total.values[(total.values > low) & (total.values <= high)]
        interval = stats.binomtest(passed, events).proportion_ci(0.95)
        assert len(inside) == events
        assert interval.low < found(inside).mean() < interval.high


def test_a_real_trigger_that_always_fires(data):
    source, pt = data / "uproot-HZZ.root", "sqrt(Muon_Px[0]**2 + Muon_Py[0]**2)"
    found = db.efficiency(db.read(source, pt, cut="triggerIsoMu24"), db.read(source, pt))
    low, high = edges_at(found, 60)
    assert (found.values == 1).all()
    assert 0.995 < low < high == 1


def test_a_crowd_that_passes_does_not_speak_for_a_sparse_tail_beside_it():
    rng = np.random.default_rng(0)
    x = np.r_[rng.uniform(0, 10, 5), rng.uniform(10, 100, 10_000)]
    found = db.efficiency(x, x.copy(), range=RANGE)
    in_tail, in_crowd = 1 - edges_at(found, [5, 50])[0]
    assert in_tail > 0.01
    assert 1 - stats.beta.ppf(stats.norm.cdf(-1), len(x), 1) < in_crowd < 0.001


@pytest.mark.parametrize("reader", [db.read, db.summarize])
def test_a_branch_of_the_passed_cut_alone_can_be_varied(reader):
    x, isolation = np.random.default_rng(0).uniform(*RANGE, (2, 5000))
    table, vary = {"x": x, "iso": isolation}, {"iso": {"iso": ("iso * 1.25", "iso / 1.25")}}
    passed = reader(table, "x", cut="iso < 50", vary=vary, range=RANGE)
    found = db.efficiency(passed, reader(table, "x", range=RANGE))
    means = [side(GRID).mean() for side in found.variations["iso"]]
    assert means == pytest.approx([np.mean(isolation < 40), np.mean(isolation < 62.5)], abs=0.005)


def test_estimates_are_refused():
    x, passes = draw(turn_on, 200)
    with pytest.raises(db.DebinningError, match="not estimates"):
        db.efficiency(db.binfull(x[passes]), db.binfull(x))
