"""Shapes against slow integrals and SciPy, and their derivatives against differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from debinning.fitting.models import peak_shapes
from debinning.fitting.models.fall_shape import Fall
from debinning.fitting.models.model import Term
from debinning.fitting.models.nodes import Nodes
from debinning.fitting.models.options import Scene
from debinning.fitting.models.peaks import Peaks
from debinning.fitting.models.resolution import Resolution
from debinning.fitting.models.smeared_power import log_smeared_power
from debinning.fitting.models.wishes import Wishes

FINE = Nodes(np.linspace(0, 10, 4001))
SOME = slice(100, None, 190)


def columns(*values):
    return [np.array([[float(value)]]) for value in values]


def assert_same_shape(ours, slow, tolerance):
    ours, slow = np.ravel(ours), np.ravel(slow)
    assert ours / ours.sum() == pytest.approx(slow / slow.sum(), rel=tolerance, abs=1e-7)


def convolved(true, sigma, x, low, high):
    def integrand(t):
        return true(t) * np.exp(-(((x - t) / sigma(t)) ** 2) / 2) / sigma(t)

    return integrate.quad(integrand, low, high, points=[np.clip(x, low, high)], limit=200)[0]


@pytest.mark.parametrize("power", [-0.5, 0, 0.3, 1, 2.5, 8])
def test_the_smeared_power_is_its_integral(power):
    z = np.array([-6, -1, 0, 0.7, 5, 11.9, 12.1, 300, 1e5])
    slow = [
        integrate.quad(
            lambda u, z=at: u**power * stats.norm.pdf(u - z), max(at - 9, 0), at + 12, epsabs=0
        )[0]
        for at in z
    ]
    (log,) = log_smeared_power(np.array([[power]]), z[None], False)
    assert log[0] == pytest.approx(np.log(slow), abs=1e-3)


@pytest.mark.parametrize(("sign", "power", "origin"), [(1, 0, [-3]), (1, 2, []), (-1, 0.5, [])])
def test_a_fall_is_its_convolution(sign, power, origin):
    def true(t):
        u = sign * (6 - t) / 5
        bends = np.exp(-0.8 * u + 0.6 * u * (u - 1) + 0.2 * u * (u - 1) * (2 * u - 1))
        return u**power * bends * np.prod([t - at for at in origin])

    ends = (-2.9, 6) if sign == 1 else (6, 14)
    slow = [convolved(true, lambda _: 0.3, x, *ends) for x in FINE.x[SOME]]
    ours = Fall(sign, 5)(FINE, *columns(6, power, 0.3, -0.8, 0.6, 0.2, *origin))
    assert_same_shape(ours[0, SOME], slow, 0.01)


@pytest.mark.parametrize("seed", range(6))
def test_a_falls_derivatives_are_its_differences(seed):
    rng = np.random.default_rng(seed)
    shape, nodes = Fall(rng.choice([1, -1]) if seed % 2 else 1, 4), Nodes(np.linspace(0, 10, 101))
    values = [
        rng.uniform(3, 7),
        rng.choice([0, 0.5, 2]),
        rng.uniform(0.1, 1),
        *rng.normal(0, 0.5, 3),
    ]
    values += [] if seed % 2 else [-2]
    _, slopes = shape.with_slopes(nodes, *columns(*values))
    for place in (0, 2, 3, 4, 5):
        step = 0.01 * (np.arange(len(values)) == place)
        difference = (
            shape(nodes, *columns(*(values + step))) - shape(nodes, *columns(*(values - step)))
        ) / 0.02
        assert slopes[place] == pytest.approx(difference, abs=0.005 * np.abs(difference).max())


def test_a_resolution_that_depends_on_x_is_that_of_the_true_value():
    def sigma(x):
        return 0.2 + 0.06 * x

    nodes = Nodes(np.linspace(0, 10, 401))
    term = Resolution(sigma, (0, 10)).smeared(Term("signal", None, Fall(1, 6)))
    ours = term.shape(nodes, *columns(6, 1, 0, 0, 0, 0))
    slow = [convolved(lambda t: 6 - t, sigma, x, -2, 6) for x in nodes.x[:290:20]]
    assert_same_shape(ours[0, :290:20], slow, 0.005)


def test_crystal_balls_are_scipys():
    t = (FINE.x[SOME] - 5) / 0.5
    low, high = stats.crystalball(1.2, 3), stats.crystalball(0.8, 5)
    both = np.where(t < 0, low.pdf(t) / low.pdf(0), high.pdf(-t) / high.pdf(0))
    for shape, tails, slow in (
        (peak_shapes.crystal_ball, (1.2, 3), low.pdf(t)),
        (peak_shapes.crystal_ball, (-0.8, 5), high.pdf(-t)),
        (peak_shapes.double_crystal_ball, (1.2, 3, 0.8, 5), both),
    ):
        assert_same_shape(shape(FINE, *columns(5, 0.5, *tails))[0, SOME], slow, 1e-3)


@pytest.mark.parametrize(("width", "gamma"), [(0.2, 0.4), (0.3, 0.01), (0.05, 0.1), (0.1, 1.0)])
def test_the_breit_wigner_crystal_ball_is_their_convolution(width, gamma):
    ball = stats.crystalball(1.3, 2.5, 5, width)
    angles = np.linspace(-np.pi / 2, np.pi / 2, 400_001)[1::2]
    slow = ball.pdf(FINE.x[SOME, None] - gamma / 2 * np.tan(angles)).mean(axis=1)
    ours = peak_shapes.breit_wigner_crystal_ball(FINE, *columns(5, width, gamma, 1.3, 2.5))
    assert_same_shape(ours[0, SOME], slow, 0.025)


def test_a_peaks_slopes_in_one_call_are_those_taken_one_by_one():
    nodes, rng = Nodes(np.linspace(0, 10, 101)), np.random.default_rng(0)
    for option in Peaks("auto").options(Scene((0, 10), 1000, 1000), Wishes({}, {}, {}), None):
        model = option.model
        slow = replace(model, terms=tuple(replace(t, stackable=False) for t in model.terms))
        values = model.start * rng.uniform(0.8, 1.2, (3, len(model.start)))
        for wanted in (model.free, np.arange(len(model.start)) % 2 == 1):
            pair = (each.with_slopes(nodes, values, wanted) for each in (model, slow))
            for ours, expected in zip(*pair, strict=True):
                np.testing.assert_allclose(ours, expected, atol=1e-8 * np.abs(expected).max())
