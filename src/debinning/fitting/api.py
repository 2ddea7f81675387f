"""`fit` and `stability`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from debinning.estimators.api import binless
from debinning.estimators.estimate import Estimate
from debinning.fitting.measurement import Measurement, as_target
from debinning.fitting.models.model import Wishes
from debinning.fitting.request import Request
from debinning.fitting.result import Fit
from debinning.fitting.variations import Stability, vary
from debinning.support.checks import checked_count, checked_seed

MOST_TOYS = 10**8


def fit(
    target: Any,
    model: str | Callable[..., Any],
    *,
    range: tuple[float, float] | None = None,
    seed: int | None = 0,
    weights: Any = None,
    background: Any = "auto",
    shape: str = "gaussian",
    fixed: Mapping[str, float] | None = None,
    limits: Mapping[str, tuple[float | None, float | None]] | None = None,
    start: Mapping[str, float] | None = None,
    toys: int = 0,
    client: Any = None,
) -> Fit:
    """Measure the position of a kink, endpoint, edge or peak.

    Parameters
    ----------
    target : Estimate, or events
        An estimate is fitted as a curve; events, by their extended unbinned likelihood.
    model : "kink", "endpoint", "edge", "peak" or a function f(x, position, ...)
    range : (low, high), optional
        By default one is chosen around the feature; `Fit.range` reports it.
    seed : int
        For the resampling and the toys.
    weights : sequence of numbers, optional
        For events given as plain numbers.
    background : "auto", an order, "exponential", "none", a function, an Estimate or events
        "auto" is a positive quadratic, unless an exponential or a higher order is clearly
        better. With a function of your own as the model, it is "none".
    shape : "gaussian", "voigt" or "crystal_ball"
        Of the peak.
    fixed, limits, start : mappings by parameter name, optional
    toys : int
        This many background-only toys give `Fit.significance`.
    client : dask.distributed.Client, optional
        It runs the toys and the resampling; the result is the same.

    Notes
    -----
    Check `Fit.valid` before quoting a result; `Fit.problems` says what is wrong. Prefer
    "endpoint" to "kink" on a curved background, which biases two straight lines.

    Examples
    --------
    >>> from debinning import toys
    >>> found = fit(toys.easy_endpoint.generate(5000, seed=1), "endpoint", range=(110, 200))
    >>> found.valid and abs(found.value - 140) < 3
    True
    """
    toys, seed = checked_count(toys, "toys", 0, MOST_TOYS), checked_seed(seed)
    request = _request(model, background, shape, fixed, limits, start)
    with np.errstate(all="ignore"):  # Trial parameters may overflow; their cost is then infinite.
        return Measurement(as_target(target, weights, range, request.name), request).result(
            toys, seed, client
        )


def stability(
    data: Any,
    model: str | Callable[..., Any],
    *,
    range: tuple[float, float] | None = None,
    seed: int | None = 0,
    weights: Any = None,
    background: Any = "auto",
    shape: str = "gaussian",
    fixed: Mapping[str, float] | None = None,
    limits: Mapping[str, tuple[float | None, float | None]] | None = None,
    start: Mapping[str, float] | None = None,
    client: Any = None,
) -> Stability:
    """See how a fitted position moves with the binning, the smoothing and the fit range.

    The arguments are those of `fit`. Events are debinned by `binless` first. Print the result
    for the systematic error, or pass it to `plot`.
    """
    request = _request(model, background, shape, fixed, limits, start)
    if not isinstance(data, Estimate):
        data, weights = binless(data, weights=weights), None
    with np.errstate(all="ignore"):
        return vary(
            as_target(data, weights, range, request.name), request, checked_seed(seed), client
        )


def _request(model: Any, background: Any, shape: str, *wishes: Any) -> Request:
    if not (
        callable(getattr(background, "pdf", background))
        or np.isscalar(background)
        or background is None
    ):
        background = binless(background)
    return Request(model, shape, background, Wishes(*({} if w is None else w for w in wishes)))
