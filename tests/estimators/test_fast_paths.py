"""What is done in another way for many points, against the plain way."""

import numpy as np
import pytest
from scipy.special import ndtr

import debinning as db
from debinning.estimators import features
from debinning.estimators.smearing.gaussians import Gaussians
from debinning.events.intake import as_points
from debinning.support.grids import edges_below, share


@pytest.mark.parametrize("rows", [(), (2,), (3,)])
def test_rising_points_are_placed_and_shared_as_shuffled_ones_are(rows):
    rng = np.random.default_rng(0)
    nodes = np.sort(np.r_[rng.uniform(-2, 2, 300), 0.5 + 1e-9 * np.arange(5)])
    x = np.sort(np.r_[rng.normal(size=20_000), nodes[::3], nodes[-1], nodes[-1]])
    np.testing.assert_array_equal(edges_below(x, nodes), np.searchsorted(nodes, x, side="right"))
    weights, order = rng.normal(size=(*rows, len(x))), rng.permutation(len(x))
    shuffled = share(x[order], weights[..., order], nodes)
    np.testing.assert_allclose(share(x, weights, nodes), shuffled, atol=1e-11)


def test_gaussians_in_batches_are_the_full_matrix():
    rng = np.random.default_rng(0)
    centres, edges = np.linspace(0, 1, 400), np.linspace(0, 1, 2001) ** 1.5
    widths, images, weights, variances = rng.uniform(0.01, 1, (4, 400)) * [[0.1], [2], [1], [1]]
    centre, width, image = centres[:, None], widths[:, None], images[:, None]
    cdf = ndtr((edges - centre) / width)
    cdf += image * (ndtr((edges + centre) / width) + ndtr((edges + centre - 2) / width))
    full = np.diff(cdf) / np.diff(edges)
    gaussians = Gaussians(centres, widths, images, (0, 1))
    np.testing.assert_allclose(gaussians.response(edges).toarray(), full, atol=1e-5)
    sums = gaussians.summed(weights, variances, edges)
    np.testing.assert_allclose(sums, [weights @ full, variances @ full**2], rtol=1e-6)


def test_threads_find_the_same_features(monkeypatch):
    points, _ = as_points(db.toys.easy_endpoint.generate(1_200_000, 0))
    places = np.linspace(0, 1, 2001)
    threaded = features.Features(points).scale(places)
    monkeypatch.setattr(features, "in_threads", map)
    np.testing.assert_array_equal(features.Features(points).scale(places), threaded)
