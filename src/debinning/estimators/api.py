"""`binless`, `binfull` and `scan`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from debinning.estimators.estimate import Estimate, estimate_from
from debinning.estimators.paper.method import default_beta
from debinning.estimators.periodic import with_period
from debinning.estimators.settings import BOUNDARIES, KERNELS, METHODS, OWN_KERNEL, is_periodic
from debinning.estimators.smearing import kernels
from debinning.estimators.tuning.background import Scan, scan_background, size_tuned_on
from debinning.estimators.workings import Estimator, Workings
from debinning.events.binned import is_histogram
from debinning.events.intake import as_points
from debinning.events.points import Points
from debinning.support.checks import (
    MOST_BINS,
    checked_choice,
    checked_count,
    checked_positive,
    checked_seed,
)
from debinning.support.errors import DebinningError, warn

MOST_DRAWS = 10**10


def binless(
    data: Any,
    *,
    weights: Any = None,
    range: tuple[float, float] | None = None,
    method: str = "likelihood",
    smoothing: str | float | Scan = "auto",
    beta: float | None = None,
    boundary: str | None = None,
) -> Estimate:
    """Estimate the density of events as a curve, by total-variation smoothing.

    Parameters
    ----------
    data : Sample, Summary, finely binned histogram or sequence of numbers
    weights : sequence of numbers, optional
    range : (low, high), optional
        Closed at both ends. The default is the sample's range, or the lowest and highest value.
    method : "likelihood" or "paper"
        Penalised likelihood is far closer to the truth. "paper" is the algorithm as published.
    smoothing : "auto", a number or a Scan
        Larger is smoother. For the likelihood it has no unit and is usually near 1; for the
        paper's method it is α.
    beta : float, optional
        The β of the paper's method.
    boundary : "free" or "periodic", optional
        "periodic" joins the two ends of the range, as for an azimuth. It is the default only for
        the paper's method, which needs "free" for spectra that are not small at both ends.

    Examples
    --------
    >>> from debinning import toys
    >>> curve = binless(toys.easy_endpoint.generate(1000, seed=1), range=(0, 200))
    >>> float(curve.cdf(200))
    1.0
    """
    settings: dict[str, Any] = {"method": checked_choice(method, "method", METHODS)}
    if method != "paper":
        if beta is not None:
            raise DebinningError("beta belongs to the paper's method; choose method 'paper'.")
        settings |= _boundary_setting(boundary)
        return _estimate("binless", *_points(data, weights, range, settings), settings, smoothing)
    points, notes = as_points(data, weights, range, exact=True)
    boundary = "periodic" if boundary is None else boundary
    settings["boundary"] = checked_choice(boundary, "boundary", BOUNDARIES)
    settings["beta"] = default_beta(points) if beta is None else checked_positive(beta, "beta")
    return _estimate("binless", points, notes, settings, smoothing)


def binfull(
    data: Any,
    *,
    weights: Any = None,
    range: tuple[float, float] | None = None,
    kernel: Any = "adaptive",
    smoothing: str | float | Scan = "auto",
    bins: int | None = None,
    draws: int | None = None,
    seed: int | None = 0,
    boundary: str | None = None,
) -> Estimate:
    """Estimate the density of events as a fine histogram, by smearing each of them.

    Parameters
    ----------
    data, weights, range, boundary
        As for `binless`.
    kernel : "adaptive", "gaussian", "growing", a function or a SciPy distribution
        "adaptive" is the most accurate; "growing" is the paper's.
        A function takes the offset from the event, in units of
        `smoothing`, and returns a density that need not be normalised.
    smoothing : "auto", a number or a Scan
        The kernel's width in units of x; for "adaptive", that at a typical event.
    bins : int, optional
        By default, enough to resolve the kernel; over many decades they then differ in width.
    draws, seed : int, optional
        With `draws`, run the paper's Monte Carlo. Without, give its limit of endless draws,
        which has no noise of its own.

    Examples
    --------
    >>> from debinning import toys
    >>> fine = binfull(toys.the_line.generate(1000, seed=1), range=(0, 200))
    >>> round(fine.hist.sum().value)
    1000
    """
    settings = binfull_settings(kernel, bins, draws, seed) | _boundary_setting(boundary)
    return _estimate("binfull", *_points(data, weights, range, settings), settings, smoothing)


def _boundary_setting(boundary: Any) -> dict[str, str]:
    is_free = boundary is None or checked_choice(boundary, "boundary", BOUNDARIES) == "free"
    return {} if is_free else {"boundary": boundary}


def _points(
    data: Any, weights: Any, limits: Any, settings: dict[str, Any]
) -> tuple[Points, list[str]]:
    points, notes = as_points(data, weights, limits)
    has_range = limits is not None or getattr(data, "range_given", is_histogram(data))
    return with_period(points) if is_periodic(settings) and not has_range else points, notes


def binfull_settings(
    kernel: Any = "adaptive", bins: Any = None, draws: Any = None, seed: Any = 0
) -> dict[str, Any]:
    """The arguments of `binfull`, checked."""
    settings: dict[str, Any] = {
        "kernel": OWN_KERNEL,
        "bins": None if bins is None else checked_count(bins, "bins", 2, MOST_BINS),
        "draws": None if draws is None else checked_count(draws, "draws", 1, MOST_DRAWS),
        "seed": checked_seed(seed),
    }
    if callable(getattr(kernel, "pdf", kernel)):
        settings["kernel_table"] = kernels.tabulated(kernel).table
    else:
        settings["kernel"] = checked_choice(kernel, "kernel", KERNELS)
    return settings


def estimate_of(points: Points, like: Estimate | None = None) -> Estimate:
    """An automatic estimate of checked points: the default one, or one with the same settings.

    They are taken for part of a range, whose ends do not join.
    """
    name, settings = (
        (like.estimator, like.settings) if like else ("binless", {"method": "likelihood"})
    )
    free = {"boundary": "free"} if is_periodic(settings) else {}
    return _estimate(name, points, [], {**settings, **free}, "auto")


ESTIMATORS: dict[str, Callable[..., Estimate]] = {"binless": binless, "binfull": binfull}


def scan(
    background: Any,
    truth: Any,
    estimator: str | Callable[..., Estimate] = binless,
    *,
    values: Any = None,
    **options: Any,
) -> Scan:
    """Find the smoothing that best reproduces a known background.

    Parameters
    ----------
    background : anything that the estimator takes
        Background-only events.
    truth : function, histogram or larger sample
        The background's true shape. It need not be normalised.
    estimator : binless or binfull, or its name
    values : sequence of numbers, optional
        The smoothings of the coarse scan. By default they spread around the automatic one.
    **options
        Passed to the estimator: range, weights, method, kernel and so on.

    Notes
    -----
    A smooth background asks for heavy smoothing, which can erase a narrow signal. Plot the scan,
    and compare with `smoothing="auto"`.

    Examples
    --------
    >>> from debinning import toys
    >>> known = toys.easy_endpoint.background
    >>> tuned = scan(known.generate(1000), known.pdf, binfull, range=known.range)
    >>> fine = binfull(toys.easy_endpoint.generate(1000), range=known.range, smoothing=tuned)
    """
    if "smoothing" in options:
        raise DebinningError("A scan chooses the smoothing; give values= to say where it looks.")
    if not callable(estimator):
        estimator = ESTIMATORS[checked_choice(estimator, "estimator", ESTIMATORS)]

    def estimate(smoothing: Any) -> Estimate:
        result = estimator(background, smoothing=smoothing, **options)
        if not isinstance(result, Estimate):
            raise DebinningError("The estimator must return what binless or binfull returns.")
        return result

    return scan_background(estimate, truth, values)


def _estimate(
    name: str, points: Points, notes: list[str], settings: dict[str, Any], smoothing: Any
) -> Estimate:
    estimator = Estimator(points, settings)
    chosen = _chosen_smoothing(estimator, smoothing)
    curve = estimator.curve(chosen)
    if not (np.isfinite(curve.density).all() and curve.density.max() > 0):
        raise DebinningError(f"With smoothing {chosen:g} the {name} estimate has no solution.")
    for note in curve.notes:
        warn(note)
    if points.gap:
        notes = [*notes, "In the blinded window, the curve only continues the sidebands."]
    return estimate_from(Workings(estimator, chosen, curve), (*notes, *curve.notes))


def _chosen_smoothing(estimator: Estimator, smoothing: Any) -> float:
    settings = estimator.settings
    if isinstance(smoothing, Scan):
        for key in ("method", "kernel", "boundary", "kernel_table"):
            if not np.array_equal(smoothing.settings.get(key, ""), settings.get(key, "")):
                raise DebinningError(
                    f"The scan was made with another {key.split('_')[0]}, for which the smoothing "
                    "means something else. Give both the same method or kernel."
                )
        size = size_tuned_on(smoothing)
        return estimator.method.carried_over(smoothing.best, size.total, size.effective)
    if isinstance(smoothing, str) and smoothing == "auto":
        return estimator.automatic()
    return checked_positive(smoothing, 'smoothing, if not "auto" or a Scan,')
