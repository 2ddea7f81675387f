"""The error for what was left open.

Each candidate gives a Gaussian for the position, and a weight from how well it fits and what it
costs; that is model averaging, as in Buckland, Burnham and Augustin (1997). The total error is the
distance from the reported position that holds 68% of their sum.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from debinning.fitting.minimising.candidate import Candidate
from debinning.fitting.minimising.comparing import Comparison
from debinning.fitting.models.model import RESOLUTION
from debinning.fitting.models.options import FITTED
from debinning.support.checks import Array
from debinning.support.roots import root_of_rising

_ONE_SIGMA = 0.6827
_NEAR = 5.0  # In errors.
_NO_WEIGHT = 25.0  # Behind the best, in −2 log L.
_STEEPEST_RESOLUTION = 0.05  # σ′. Near x = 0, a growth as √x is no guide.
# The weights are themselves rough, and a rival far away matters even if its own is small. So
# with the roots of the weights, this many errors must still hold this much.
_FAR, _FAR_LEVEL = 3.0, 0.98
_LEAST_SHIFT = 0.4  # Of the candidates' RMS shift. It counts even where they are more precise.


@dataclass(frozen=True)
class Openness:
    """`if_known` has a pair for each open topic: if that were known as reported, the factor on the
    statistical error, and the systematic error.
    """

    systematic: float
    if_known: dict[str, tuple[float, float]]


def openness_of(comparison: Comparison) -> Openness:
    """What the choice of form adds to the reported candidate's statistical error."""
    reported = comparison.reported
    # A hump far from the reported feature has taken the signal's place, not a part of it.
    width = reported.model.width_of(reported.model.features[0], reported.values)
    near = width + _NEAR * np.sqrt(reported.variance * comparison.misfit.inflation)
    candidates = [
        candidate
        for candidate in comparison.tried
        if not candidate.has_hump or abs(candidate.values[0] - reported.values[0]) <= near
    ]
    if_known = {}
    for topic, words in reported.says.items():
        if comparison.is_open(topic):
            alike = [candidate for candidate in candidates if candidate.says.get(topic) == words]
            known = _settled_by(topic, reported)
            factor = float(np.sqrt(reported.share_left(known)))
            if_known[topic] = factor, _systematic(comparison, alike, known)
    return Openness(_systematic(comparison, candidates, ()), if_known)


def _settled_by(topic: str, candidate: Candidate) -> Collection[str]:
    """The free parameters that a statement on this topic would fix."""
    model = candidate.model
    if topic == RESOLUTION:
        return model.features[0].widths
    own = {name for term in model.terms if term.feature <= 1 for name in term.arguments}
    return [name for name in own if name.startswith("bend")] if topic == "shape" else ()


def _systematic(
    comparison: Comparison, candidates: Sequence[Candidate], known: Collection[str]
) -> float:
    reported = comparison.reported
    if not reported.variance > 0:
        return 0.0
    # One with a hump is not reported, but counts in the error: at most as much as the best without.
    best = min(comparison.weighed(c) for c in candidates if c is reported or not c.has_hump)
    behind = np.array([max(comparison.weighed(c) - best, 0) for c in candidates])
    counting = [c for c, score in zip(candidates, behind, strict=True) if score < _NO_WEIGHT]
    weights = np.exp(-behind[behind < _NO_WEIGHT] / 2)
    doubting = np.sqrt(weights) / np.sqrt(weights).sum()
    weights /= weights.sum()
    shifts = np.array([candidate.values[0] for candidate in counting]) - reported.values[0]
    # A position at its limit has no variance of its own.
    variances = np.array(
        [(c.variance or reported.variance) * c.share_left(known) for c in counting]
    )
    drifts = np.array([_drift(candidate, known) for candidate in counting])
    errors = np.hypot(np.sqrt(variances * comparison.misfit.inflation), drifts)
    total = max(
        _holding(_ONE_SIGMA, weights, shifts, errors),
        _holding(_FAR_LEVEL, doubting, shifts, errors) / _FAR,
    )
    added = total**2 - reported.scatter * reported.share_left(known)
    least = _LEAST_SHIFT**2 * weights @ np.minimum(shifts**2, total**2)
    return float(np.sqrt(max(added if added > 1e-3 * total**2 else 0, least)))


def _drift(candidate: Candidate, known: Collection[str]) -> float:
    """A fitted resolution is one number. If it really grows as √x, the feature is off by σ σ′."""
    feature = candidate.model.features[0]
    if candidate.says.get(RESOLUTION) != FITTED or feature.widths[0] in known:
        return 0.0
    width = candidate.model.width_of(feature, candidate.values)
    return width * min(width / (2 * abs(candidate.values[0]) or width), _STEEPEST_RESOLUTION)


def _holding(level: float, weights: Array, shifts: Array, errors: Array) -> float:
    """The half width about zero that holds this share of a sum of Gaussians."""

    def surplus(width: float) -> float:
        inside = ndtr((width - shifts) / errors) - ndtr((-width - shifts) / errors)
        return float(weights @ inside - level)

    return root_of_rising(surplus, 0, float(np.max(np.abs(shifts) + 4 * errors)))
