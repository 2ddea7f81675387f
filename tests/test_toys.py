import numpy as np
import pytest
from scipy import integrate, stats

from debinning import toys

TOYS = [toys.easy_endpoint, toys.the_line, toys.easy_endpoint.background, toys.the_line.background]


def test_densities_are_the_printed_formulas():
    assert toys.easy_endpoint.density(110) == pytest.approx(115 + 0.00006 * 70 * 90**2)
    assert toys.easy_endpoint.density(140) == pytest.approx(0.00006 * 100 * 60**2)
    assert toys.easy_endpoint.density([20, 201]).tolist() == [0, 0]
    assert toys.the_line.density(130) == pytest.approx(1000 * np.exp(-2.6) + 60)
    assert toys.the_line.background.density(130) == pytest.approx(1000 * np.exp(-2.6))


@pytest.mark.parametrize("toy", TOYS, ids=lambda toy: toy.name)
def test_generated_events_follow_the_normalised_density(toy):
    area = integrate.quad(toy.pdf, 0, 200, points=[100 / 3, 40, 110, 130, 140])[0]
    assert area == pytest.approx(1, abs=1e-6)
    events = toy.generate(20_000, seed=3)
    assert stats.kstest(events, toy.cdf).pvalue > 0.01
    assert np.allclose(events, events.round(2))
    assert np.array_equal(events, toy.generate(20_000, seed=3))
    assert not np.array_equal(events, toy.generate(20_000, seed=4))
