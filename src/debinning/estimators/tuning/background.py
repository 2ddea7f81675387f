"""The paper's background scan."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from iminuit import Minuit

from debinning.estimators.estimate import Estimate, points_of, workings_of
from debinning.estimators.self_check import CONTRADICTION
from debinning.events.binned import is_histogram
from debinning.events.intake import as_points
from debinning.support.checks import Array, Range, checked_positive, evaluated
from debinning.support.errors import DebinningError, DebinningWarning, warn
from debinning.support.grids import centres
from debinning.support.immutable import Stored
from debinning.support.printing import Printable, Rows
from debinning.support.progress import track

_CELLS = 8192


@dataclass(frozen=True)
class SampleSize:
    """A sum of weights, and the number of effective events."""

    total: float
    effective: float


@dataclass(frozen=True, eq=False, repr=False)
class Scan(Stored, Printable):
    """The smoothing that best reproduces a known background. Pass it as `smoothing=`.

    Attributes
    ----------
    best : float
        The best smoothing for the background sample.
    values, scores : arrays
        The smoothings tried, and each one's integrated squared error (lower is better).
    at_limit : bool
        Whether the best value is at an end of the scan.
    estimator : "binless" or "binfull"
    settings : mapping
        The estimator's settings in the scan.
    minuit : iminuit.Minuit
        The refinement; None once the scan has been saved or pickled.
    """

    best: float
    values: Array
    scores: Array
    at_limit: bool
    estimator: str
    settings: Mapping[str, Any]
    _size: SampleSize
    minuit: Any = None

    def _rows(self) -> Rows:
        return [
            ("Scan", f"{self.estimator}, from {self.values[0]:.3g} to {self.values[-1]:.3g}"),
            ("Best smoothing", f"{self.best:.4g}" + " (at the end of the scan)" * self.at_limit),
        ]


def size_tuned_on(scan: Scan) -> SampleSize:
    """That of the background sample; it is needed to carry the result over to the data."""
    return scan._size


def scan_background(estimate: Callable[[Any], Estimate], truth: Any, values: Any) -> Scan:
    """Scan `estimate`, which turns a smoothing into an estimate of the background."""
    if values is None:
        first = estimate("auto")
        span = workings_of(first).estimator.method.span
        values = first.smoothing * np.geomspace(1 / span, span, 11)
    else:
        values = np.unique([checked_positive(v, "A smoothing to scan") for v in np.ravel(values)])
        if len(values) < 3:
            raise DebinningError("A scan needs at least three different values.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", CONTRADICTION)  # The smoothest is only being tried.
            first = estimate(values[-1])
    edges = np.linspace(first.range[0], first.range[1], _CELLS + 1)
    wanted, noise = _true_probabilities(truth, edges)

    @cache
    def score(log_smoothing: float) -> float:
        with warnings.catch_warnings():
            # The first estimate has already said what there is to say about the sample.
            warnings.simplefilter("ignore", DebinningWarning)
            found = np.diff(estimate(float(np.exp(log_smoothing))).cdf(edges))
        return float((np.sum((found - wanted) ** 2) - noise) / (edges[1] - edges[0]))

    logs = np.log(values)
    scores = np.array([score(log) for log in track(logs, "Scanning", len(logs))])
    lowest = int(np.argmin(scores))
    minuit = _refine(score, logs, lowest, float(np.ptp(scores)) or 1.0)
    refined = minuit.values[0]
    best = float(np.exp(refined if score(refined) < scores[lowest] else logs[lowest]))
    # Heavy smoothing ends in a plateau, which is no minimum either.
    at_limit = bool(min(scores[0], scores[-1]) - scores[lowest] <= 1e-6 * np.ptp(scores))
    if at_limit:
        warn(
            f"The best smoothing, {best:.4g}, is at the end of the scan ({values[0]:.4g} to "
            f"{values[-1]:.4g}). Widen it with values=; a featureless background asks for so "
            "much smoothing that a narrow signal may be erased."
        )
    points = points_of(first)
    return Scan(
        best,
        values,
        scores,
        at_limit,
        first.estimator,
        first.settings,
        SampleSize(points.total, points.effective),
        minuit,
    )


def _refine(score: Callable[[float], float], logs: Array, lowest: int, scale: float) -> Minuit:
    """MIGRAD between the neighbours of the best value of the coarse scan."""
    around = logs[max(lowest - 1, 0) : lowest + 2]
    floor = score(logs[lowest])
    scale = max(max(score(log) for log in around) - floor, 1e-9 * scale)
    minuit = Minuit(lambda log: (score(log) - floor) / scale, logs[lowest], name=["log_smoothing"])
    minuit.limits = [(around[0], around[-1])]
    minuit.errors = [np.ptp(around) / 4]
    minuit.strategy = 0
    minuit.tol = 1
    minuit.precision = 1e-5  # Iterative estimators are smooth only this far.
    return minuit.migrad(ncall=10, iterate=1)


def _true_probabilities(truth: Any, edges: Array) -> tuple[Array, float]:
    """The truth's share in each cell, and the summed variance of those shares."""
    limits: Range = (edges[0], edges[-1])
    variance = 0.0
    if is_histogram(truth):
        truth = _contents_and_edges(truth)
    if isinstance(truth, tuple) and len(truth) == 2 and np.ndim(truth[0]) == 1:
        shares = _from_histogram(np.asarray(truth[0]), np.asarray(truth[1]), edges)
    elif callable(function := getattr(truth, "pdf", truth)):
        shares = evaluated(function, centres(edges), "The truth")
    else:
        shares, variances = as_points(truth, None, limits)[0].unrounded.histogram(edges)
        variance = float(variances.sum())
    total = shares.sum()
    if not total > 0:
        raise DebinningError(f"The truth is not positive on [{limits[0]:g}, {limits[1]:g}].")
    return shares / total, variance / total**2


def _contents_and_edges(histogram: Any) -> tuple[Array, Array]:
    """Through the UHI protocol alone: PyROOT's histograms have no `to_numpy`."""
    if len(histogram.axes) != 1:
        raise DebinningError("A histogram given as the truth needs one axis; project it first.")
    axis = histogram.axes[0]
    try:
        bins = np.array([axis[number] for number in range(len(axis))], dtype=float)
    except ValueError:
        raise DebinningError("The truth's axis must be numeric, not one of categories.") from None
    if bins.ndim == 1:  # An axis of integers.
        bins = np.column_stack([bins - 0.5, bins + 0.5])
    return np.array(histogram.values(), dtype=float), np.append(bins[:, 0], bins[-1, 1])


def _from_histogram(counts: Array, bins: Array, edges: Array) -> Array:
    if bins.shape != (len(counts) + 1,):
        raise DebinningError("A histogram given as the truth needs one more edge than counts.")
    slack = edges[1] - edges[0]
    if bins[0] > edges[0] + slack or bins[-1] < edges[-1] - slack:
        raise DebinningError(
            f"The truth covers [{bins[0]:g}, {bins[-1]:g}], less than the background's range "
            f"[{edges[0]:g}, {edges[-1]:g}]."
        )
    return np.interp(centres(edges), centres(bins), counts / np.diff(bins))
