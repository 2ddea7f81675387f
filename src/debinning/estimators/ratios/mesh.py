"""From trials to the solver's problems: the nodes, the counts on them, and the penalty."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from debinning.estimators.features import resolving_places, spaced_nodes
from debinning.estimators.likelihood.mesh import ORDERS, at_jumps
from debinning.estimators.likelihood.solver import BinomialProblems, jump_stencils
from debinning.estimators.ratios.windows import Windows
from debinning.events.trials import Trials
from debinning.support.checks import Array
from debinning.support.grids import share, trapezoid_weights, without_negatives


@dataclass(frozen=True)
class Tuning:
    """Constants found by trial on random shapes; `docs/tuning.md` says how to find them again."""

    corner_strength: float = 0.35  # Of the penalty of order 1,
    bend_strength: float = 0.06  # and of order 2.
    follow_scale: float = 0.85  # The resolution goes as the local scale to this power.
    least_information: float = 4.0  # Keeps a lone event from getting a bump of its own.
    softness: float = 0.3  # Log likelihood per resolution, below which the penalty is quadratic.


TUNED = Tuning()

_NODES_PER_SCALE = 6
_WIDEST_SPACING = 0.0125  # Of the range.
_LEAST_CELLS, _MOST_CELLS = 12, 4000
_EMPTY_EVENTS = 0.01  # Of each class, spread over the range. They keep the logit finite.
_FINEST_PER_SPACING = 100  # The resolution is at least the spacing over this,
_MOST_SPACINGS = 400  # and at most this many spacings, or the matrices get too stiff to factor.


class Mesh:
    """Effective trials shared out on nodes from 0 to 1, and the penalties that go with them."""

    def __init__(self, trials: Trials, windows: Windows) -> None:
        self.windows = windows
        places = resolving_places(windows.scale)
        spacings = np.minimum(windows.scale(places) / _NODES_PER_SCALE, _WIDEST_SPACING)
        self.nodes = spaced_nodes(places, spacings, _LEAST_CELLS, _MOST_CELLS)
        self.x = windows.low + windows.length * self.nodes
        self.range = trials.range
        self._lengths = trapezoid_weights(self.nodes)
        self._noise_weight = windows.noise_weight(self.nodes)
        self.passed, self.trials = self.shared(trials)

        passing, failing, length = windows.trials_near(self.nodes)
        near = passing + failing
        self._rough = (passing + 1 / 2) / (near + 1)
        self._information = near * self._rough * (1 - self._rough) / length

    def shared(self, trials: Trials) -> tuple[Array, Array]:
        """The effective trials that pass at each node, and all of them."""
        weights = np.array([trials.passed[0], trials.failed[0]])
        sums = without_negatives(share(self.windows.place(trials.x), weights, self.nodes))
        passed, failed = sums / self._noise_weight + _EMPTY_EVENTS * self._lengths
        return passed, passed + failed

    def resolution(self, smoothing: Array) -> Array:
        """The length over which the penalty smooths, at each node; a row for each smoothing."""
        log_scale = np.log(self.windows.scale(self.nodes))
        typical = np.average(log_scale, weights=self.trials)
        length = np.exp(typical + TUNED.follow_scale * (log_scale - typical))
        shortest, longest = self._lengths / _FINEST_PER_SPACING, _MOST_SPACINGS * self._lengths
        return np.asarray(np.clip(np.outer(smoothing, length), shortest, longest))

    def problems(self, smoothing: Array) -> BinomialProblems:
        """One for each order and smoothing, the first order first."""
        resolution = self.resolution(smoothing)
        noise = np.sqrt(self._information * resolution + TUNED.least_information)
        stencils, softness = [], []
        for order, strength in zip(
            ORDERS, (TUNED.corner_strength, TUNED.bend_strength), strict=True
        ):
            # The noise of the trials within one resolution length, integrated `order` times.
            penalty = at_jumps(strength * noise * resolution**order, order)
            stencils.append(jump_stencils(self.nodes, order)[:, None] * penalty)
            softness.append(at_jumps(TUNED.softness * self._lengths / resolution, order))
        rows = (len(ORDERS) * len(smoothing), 1)
        return BinomialProblems(
            counts=np.tile(self.passed, rows),
            exposure=np.tile(self.trials, rows),
            stencils=np.concatenate(stencils, axis=1),
            softness=np.concatenate(softness),
        )

    def start(self, problems: BinomialProblems) -> Array:
        """The logit of the rough share."""
        return np.tile(logit(self._rough), (len(problems.counts), 1))
