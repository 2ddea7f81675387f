"""The curve of a share between the nodes, with its errors and its band at any level."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtr, softmax

from debinning.estimators.ratios.mesh import Mesh
from debinning.estimators.ratios.method import Mixture
from debinning.support.checks import Array
from debinning.support.grids import monotone_cubic
from debinning.support.immutable import Immutable


@dataclass(frozen=True)
class Tuning:
    """Constants found by trial on random shapes; `docs/tuning.md` says how to find them again."""

    spread_factor: float = 1.3  # On how far the splines and the laws differ.
    doubt_tail: float = 0.55  # Each sigma past the first adds this much of the splines' own error.
    unseen: float = 0.4  # Of the upper limit on a class that has no event within the local scale.


TUNED = Tuning()

_LEAST_CURVE_POINTS, _LEAST_PIECES = 600, 3
_CLOSE = 1 / 8  # Of the local scale.


@dataclass(frozen=True, eq=False)
class Share(Immutable):
    """A curve within 0 and 1.

    `sigma` is its error, and each sigma past the first adds `doubt`, for what a law may hide. A
    class with no event nearby may have as large a share as if it had none in `near` trials.
    """

    x: Array
    values: Array
    sigma: Array
    doubt: Array
    near: Array

    def band(self, sigmas: float) -> tuple[Array, Array]:
        """The low and the high edge."""
        sigma = np.hypot(self.sigma, max(sigmas - 1, 0) * self.doubt)
        below = self._rise(1 - self.values, sigma, sigmas)
        above = self._rise(self.values, sigma, sigmas)
        return np.maximum(self.values - below, 0), np.minimum(self.values + above, 1)

    def _rise(self, share: Array, sigma: Array, sigmas: float) -> Array:
        """How much larger the share of one class may be."""
        # A count that came out low has a small error too: Poisson's limit is n + z√n + z²/3.
        one_event = sigma**2 / (share * (1 - share) + sigma + 1e-300)
        skew = sigmas**2 / 3 * one_event * np.maximum(1 - 2 * share, 0)
        # The limit of Clopper and Pearson, if none of the trials near were of this class.
        unseen = -np.expm1(np.log(2 * ndtr(-sigmas)) / self.near)
        return np.asarray(np.maximum(sigmas * sigma + skew, unseen - share))


def share_of(mixture: Mixture) -> Share:
    """The mixture's curve. Its error is that of the members, and how far they differ."""
    members, errors = mixture.members, mixture.errors
    weights, shares = mixture.weights, mixture.shares
    spread = np.sqrt(weights @ (members - shares) ** 2)
    sigma = np.hypot(weights @ errors, TUNED.spread_factor * spread)
    spline_weights = softmax(-mixture.splines.risk)
    splines = slice(len(spline_weights))
    doubt = np.hypot(spline_weights @ errors[splines], spline_weights @ members[splines] - shares)
    mesh = mixture.mesh
    doubt, near = TUNED.doubt_tail * doubt, _witnesses(mesh)
    places, distinct = _fine_places(mixture)
    x = monotone_cubic(places, mesh.x)[distinct]
    x[[0, -1]] = mesh.range
    indices = np.arange(len(mesh.x))
    sigma, doubt, near = (np.interp(places[distinct], indices, y) for y in (sigma, doubt, near))
    return Share(x, between_nodes(mixture, shares), sigma, doubt, near)


def _witnesses(mesh: Mesh) -> Array:
    """At each node, the trials that speak against a class with no event nearby."""
    passing, failing, length = mesh.windows.trials_near(mesh.nodes)
    *close, close_length = mesh.windows.trials_near(mesh.nodes, _CLOSE)
    # The crowd beside a sparse tail does not speak for it.
    as_dense_as_close = (np.sum(close, axis=0) + 1) * length / close_length
    near = np.minimum(passing + failing + 1, as_dense_as_close)
    # No place is known better than the whole sample is.
    return np.asarray(np.minimum(near / TUNED.unseen, mesh.trials.sum() / 2))


def between_nodes(mixture: Mixture, shares: Array) -> Array:
    """Shares at the nodes, on the x of `share_of`."""
    places, distinct = _fine_places(mixture)
    return np.asarray(expit(monotone_cubic(places[distinct], logit(shares))))


def _fine_places(mixture: Mixture) -> tuple[Array, np.ndarray]:
    """In units of nodes; and which of them to keep, since some may round to the same x."""
    cells = len(mixture.mesh.x) - 1
    places = np.linspace(0, cells, cells * max(_LEAST_PIECES, _LEAST_CURVE_POINTS // cells) + 1)
    return places, np.unique(monotone_cubic(places, mixture.mesh.x), return_index=True)[1]
