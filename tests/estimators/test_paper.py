import tracemalloc

import numpy as np
import pytest

import debinning as db
from debinning.estimators.paper.lagged_diffusivity import Operators


def printed_matrices(x, low):
    """Equations 2.11 to 2.16, written out."""
    n = len(x)
    spacing = np.diag(np.diff(x, prepend=low))
    difference = np.eye(n) - np.eye(n, k=-1)
    difference[0, -1] = -1
    pairs = np.eye(n) + np.eye(n, k=-1)
    a = np.tril(np.ones((n, n))) @ spacing @ pairs / 2
    adjoint = np.triu(np.ones((n, n)), k=1) @ spacing @ pairs / 2
    return a, adjoint, difference, np.linalg.inv(spacing) @ difference


@pytest.mark.parametrize("low", [0, 1000])
def test_it_matches_the_printed_matrices_solved_densely(low):
    events = np.repeat(db.toys.easy_endpoint.generate(250, seed=5), [1, 2] * 125) + low
    weights = np.random.default_rng(0).uniform(0.5, 1.5, len(events))
    x = np.unique(events)
    z = (events <= x[:, None]) @ weights
    a, adjoint, difference, derivative = printed_matrices(x, low)
    # Below an α of about 150 the printed iteration has no stable limit on so few events.
    u = np.ones(len(x))
    for _ in range(400):
        ell = -derivative @ (difference / np.hypot(difference @ u, 0.01)[:, None])
        u = np.linalg.solve(adjoint @ a + 200 * ell, adjoint @ z)

    curve = db.binless(
        events, weights=weights, range=(low, low + 200), method="paper", smoothing=200, beta=0.01
    )
    assert np.array_equal(curve.x, x)
    assert np.linalg.norm(curve.density - u) < 0.01 * np.linalg.norm(u)
    assert curve.diagnostics["last_step"] <= 1e-4


@pytest.mark.parametrize("periodic", [True, False])
def test_the_preconditioner_has_the_true_diagonal(periodic):
    operators = Operators(np.sort(np.random.default_rng(1).random(30)), 0, periodic)
    gram = operators.adjoint(operators.integral(np.eye(30)))
    assert np.allclose(operators.gram_diagonal(), np.diag(gram))


@pytest.mark.filterwarnings("ignore:The curve contradicts")
def test_a_free_boundary_mends_the_ends_of_the_line():
    toy = db.toys.the_line
    ends = {
        boundary: db.binless(
            toy.generate(1000, 1), range=toy.range, method="paper", smoothing=300, boundary=boundary
        ).density[[0, -1]]
        for boundary in ("free", "periodic")
    }
    assert ends["free"] == pytest.approx(1000 * toy.pdf([0, 200]), rel=0.2, abs=0.5)
    assert ends["periodic"][1] > 10


def test_the_automatic_smoothing_repeats_and_ignores_the_unit():
    events = db.toys.easy_endpoint.generate(500, seed=2)
    curve = db.binless(events, method="paper")
    assert np.abs(curve.cdf(events) - db.toys.easy_endpoint.cdf(events)).max() < 0.06
    again = db.binless(events, method="paper", smoothing=curve.smoothing)
    assert np.array_equal(again.density, curve.density)
    in_mev = db.binless(events * 1000, method="paper")
    assert in_mev.density * 1000 == pytest.approx(curve.density, rel=0.01)


@pytest.mark.filterwarnings("ignore:The curve contradicts")
def test_1e5_events_need_linear_memory():
    events = np.random.default_rng(0).normal(size=100_000)
    tracemalloc.start()
    curve = db.binless(events, method="paper", smoothing=10, boundary="free")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2500 * len(events)
    assert curve.pdf([-1, 0, 1]) == pytest.approx([0.242, 0.399, 0.242], rel=0.06)


def test_an_unstable_iteration_is_not_hidden():
    # It is chaotic, so rounding decides whether it overflows or only fails to settle.
    with pytest.raises((db.DebinningError, db.DebinningWarning), match="the free boundary"):
        db.binless(np.random.default_rng(0).normal(size=1000), range=(-1e6, 1e6), method="paper")
