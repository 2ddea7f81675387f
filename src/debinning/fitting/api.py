"""`fit` and `stability`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from debinning.estimators.api import binless
from debinning.estimators.estimate import Estimate, workings_of
from debinning.estimators.ratios.result import Ratio
from debinning.fitting.arguments import request_of, turn_on_request_of
from debinning.fitting.measurement import measure
from debinning.fitting.reporting import result_of
from debinning.fitting.request import ModelArgument
from debinning.fitting.result import Fit
from debinning.fitting.targets import readings_of
from debinning.fitting.turn_on.reporting import turn_on_of
from debinning.fitting.turn_on.request import refuse_turn_on, require_turn_on
from debinning.fitting.variations import Stability, vary
from debinning.support.checks import checked_count, checked_seed
from debinning.support.errors import DebinningError

MOST_TOYS = 10**8


def fit(
    target: Any,
    model: ModelArgument | Sequence[ModelArgument],
    *,
    range: tuple[float, float] | None = None,
    seed: int | None = 0,
    weights: Any = None,
    background: Any = "auto",
    shape: str = "auto",
    resolution: float | Callable[..., Any] | Mapping[str, Any] | None = None,
    side: str | None = None,
    exclude: Sequence[tuple[float, float]] | None = None,
    unit: str | None = None,
    fixed: Mapping[str, float] | None = None,
    limits: Mapping[str, tuple[float | None, float | None]] | None = None,
    start: Mapping[str, float] | None = None,
    toys: int = 0,
    client: Any = None,
) -> Fit:
    """Measure the position of a kink, endpoint, edge or peak, or an efficiency's turn-on.

    What you state is taken as known. What you leave open is found from the events, and the
    alternatives that they allow make `Fit.systematic`.

    Parameters
    ----------
    target : Estimate, events, a mapping of category names to either, or an efficiency
        An estimate is fitted as a curve; events, by their extended unbinned likelihood.
        Categories share the position, and are fitted as events. Of an efficiency, the events that
        pass and fail are fitted, by their binomial likelihood.
    model : a name, a function f(x, position, ...), an Estimate, or a list of them
        The names are "kink", "endpoint", "edge", "peak", and "background" for no signal. An
        estimate of simulated signal is shifted in x, or with `fixed={"shift": 0}` scaled. In a
        list, the parameters of the second feature end in _2, and so on. An efficiency takes only
        "turn_on", with the parameters midpoint, width, plateau, floor and skew, and takes no
        weights, background, resolution or toys.
    range : (low, high), optional
        By default one is chosen around the feature, and an efficiency keeps its own; `Fit.range`
        reports it.
    seed : int
        For the resampling and the toys.
    weights : sequence of numbers, optional
        For events given as plain numbers; for categories, a mapping.
    background : a name, an order, a function, an Estimate, events, or a mapping of labels to those
        The names are "auto", "none", "exponential", "power_law", "dijet", "turn_on" and "step".
        Each item of a mapping has its own yield, unless the labels are the categories. With a
        function of your own as the model, "auto" is "none".
    shape : str
        Of a peak: "auto", "gaussian", "voigt", "crystal_ball", "double_crystal_ball" or
        "breit_wigner_crystal_ball". Of a turn-on: "auto", "gaussian", "logistic" or "skewed".
    resolution : number or function of x, optional
        The detector's Gaussian σ; 0 for none. For categories it may be a mapping.
    side : "upper" or "lower", optional
        Whether an endpoint or edge is where the signal ends, or where it starts. For an
        efficiency, "lower" is a turn-on and "upper" a turn-off.
    exclude : list of (low, high), optional
        Windows whose events are left out. The model runs through them.
    unit : str, optional
        Of x, for the table.
    fixed, limits, start : mappings by parameter name, optional
        The power of an endpoint or edge is stated by `fixed={"power": p}`; 0 is a step.
    toys : int
        This many background-only toys check the asymptotic `Fit.significance`.
    client : dask.distributed.Client, optional
        It runs the toys and the resampling; the result is the same.

    Notes
    -----
    Check `Fit.valid` before quoting a result; `Fit.problems` says what is wrong. Quote
    `Fit.total`; the table names the statement that would shrink it most.

    Examples
    --------
    >>> from debinning import toys
    >>> events = toys.easy_endpoint.generate(5000, seed=1)
    >>> found = fit(events, "endpoint", range=(110, 200), resolution=0, fixed={"power": 1})
    >>> found.valid and abs(found.value - 140) < 3
    True
    """
    toys, seed = checked_count(toys, "toys", 0, MOST_TOYS), checked_seed(seed)
    if isinstance(target, Ratio):
        given = {
            "weights": weights is not None,
            "background": not (isinstance(background, str) and background == "auto"),
            "resolution": resolution is not None,
            "toys": toys > 0,
        }
        require_turn_on(target, model, given)
        asked = turn_on_request_of(shape, side, exclude, unit, fixed, limits, start)
        with np.errstate(all="ignore"):
            return turn_on_of(target, range, asked, seed)
    refuse_turn_on(target, model, "A fit in categories")
    request = request_of(
        model, shape, background, resolution, side, exclude, unit, fixed, limits, start
    )
    with np.errstate(all="ignore"):  # Trial parameters may overflow; their cost is then infinite.
        measurement = measure(readings_of(target, weights, range, request), request)
        return result_of(measurement, toys, seed, client)


def stability(
    data: Any,
    model: ModelArgument | Sequence[ModelArgument],
    *,
    range: tuple[float, float] | None = None,
    seed: int | None = 0,
    weights: Any = None,
    background: Any = "auto",
    shape: str = "auto",
    resolution: float | Callable[..., Any] | None = None,
    side: str | None = None,
    exclude: Sequence[tuple[float, float]] | None = None,
    unit: str | None = None,
    fixed: Mapping[str, float] | None = None,
    limits: Mapping[str, tuple[float | None, float | None]] | None = None,
    start: Mapping[str, float] | None = None,
    client: Any = None,
) -> Stability:
    """See how a fitted position moves with the binning, the smoothing and the fit range.

    The arguments are those of `fit`. Events are debinned by `binless` first. Print the result
    for the systematic error, or pass it to `plot`.
    """
    refuse_turn_on(data, model, "A stability report")
    request = request_of(
        model, shape, background, resolution, side, exclude, unit, fixed, limits, start
    )
    if isinstance(data, Mapping) or request.name == "background":
        raise DebinningError("A stability report needs one spectrum, and a model with a position.")
    if isinstance(data, Estimate) and workings_of(data).is_derived:
        raise DebinningError(
            "A stability report varies the smoothing, so it needs a plain estimate."
        )
    if not isinstance(data, Estimate):
        data, weights = binless(data, weights=weights), None
    with np.errstate(all="ignore"):
        nominal = measure(readings_of(data, weights, range, request), request)
        return vary(nominal, checked_seed(seed), client)
