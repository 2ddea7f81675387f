"""`search`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from scipy.special import owens_t

from debinning.fitting.arguments import request_of
from debinning.fitting.judging.filters import Filters, counts_for
from debinning.fitting.judging.significance import sample_noise_of, without_first
from debinning.fitting.judging.trials_factor import global_sigmas, speeds_along, thinning
from debinning.fitting.judging.trust import misfit_problems
from debinning.fitting.measurement import Measurement
from debinning.fitting.models.model import SIGNAL
from debinning.fitting.request import ModelArgument, Request
from debinning.fitting.searching.nuisances import Nuisances
from debinning.fitting.searching.result import Search
from debinning.fitting.searching.scanning import Form, Scanner
from debinning.fitting.searching.setup import assumptions_of, forms_of, positions_for, spacing_of
from debinning.fitting.targets import whole_target
from debinning.fitting.turn_on.request import refuse_turn_on
from debinning.support.checks import Array, checked_positive, evaluated
from debinning.support.errors import DebinningError, warn
from debinning.support.parallel import run_all

_SAMPLED = 24  # Positions at which the signal's filter is worked out.


def search(
    target: Any,
    model: ModelArgument | Sequence[ModelArgument],
    *,
    range: tuple[float, float] | None = None,
    positions: int | Sequence[float] = 100,
    factor: float | Callable[..., Any] | None = None,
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
) -> Search:
    """Scan the position of a peak, edge or endpoint, for p-values and limits on its yield.

    The other arguments are those of `fit`; nothing here is random, so `seed` changes nothing. State
    the signal's shape: what you leave open is held at its best fit, with a warning.

    Parameters
    ----------
    range : (low, high), optional
        By default, that of the events.
    positions : a number of them, or a list
    factor : number or function of the position, optional
        It multiplies the limits: 1 / (luminosity × efficiency) gives a cross section.
    client : dask.distributed.Client, optional
        It shares out the positions.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> events = np.r_[100 + rng.exponential(40, 5000), rng.normal(125, 2, 200)]
    >>> found = search(events, "peak", range=(100, 160), resolution=2, positions=27)
    >>> abs(found.position - 125) < 2 and found.significance > 5
    True
    """
    refuse_turn_on(target, model, "A search")
    request = request_of(
        model, shape, background, resolution, side, exclude, unit, fixed, limits, start
    )
    request = _for_a_search(request, target)
    with np.errstate(all="ignore"):
        best = Measurement(whole_target(target, weights, range, request), request)
        if SIGNAL not in best.model.index:
            raise DebinningError(
                'A search needs a signal with a yield: "peak", "edge", "endpoint" or an estimate.'
            )
        nuisances = Nuisances(best.target, request)
        forms, backgrounds = forms_of(best, nuisances)
        places = positions_for(positions, forms[0])
        factors = _factors(factor, places)
        (spectrum,), (points,) = best.spectra, best.target.points.values()
        scanner = Scanner(tuple(forms), spectrum, points.gap, tuple(best.events.foci[1:]))
        outcomes = list(run_all(scanner, list(places), "Searching", client))
        sigmas = np.array([outcome.sigmas for outcome in outcomes])
        anywhere, support = _anywhere(best, forms[0], places, sigmas)
    if assumed := assumptions_of(best):
        words = ", ".join(f"{name} = {value:.3g}" for name, value in assumed.items())
        warn(f"The limits hold for a signal with {words}, which you did not state.")
    observed = np.array([outcome.observed for outcome in outcomes]) * factors
    expected = np.transpose([outcome.expected for outcome in outcomes]) * factors
    problems = misfit_problems(best.goodness, best.comparison.misfit)
    if unbounded := int(np.sum(np.isinf(observed) | np.isinf(expected[2]))):
        problems.append(
            f"At {unbounded} positions the background mimics any signal, so there is no limit."
        )
    return Search(
        model=request.name,
        range=best.target.range,
        positions=places,
        observed=observed,
        significance=anywhere,
        problems=tuple(problems),
        settings={
            **request.settings,
            "side": best.comparison.reported.says.get("side"),
            "assumed": assumed,
            "backgrounds": backgrounds,
            "profiled": nuisances.names,
            "expression": points.tally.origin.get("expression"),
            "blinded": points.gap,
            "has_factor": factor is not None,
            "least_support": support,
            "sample_noise": sample_noise_of(
                best.nulls[0].model, best.nulls[0].values, best.spectra
            ),
            "spacing": spacing_of(places, forms[0]) if isinstance(positions, Integral) else 0.0,
            "inflation": best.comparison.misfit.inflation,
        },
        _sigmas=sigmas,
        _expected=expected,
    )


def _for_a_search(request: Request, target: Any) -> Request:
    """An absent signal cannot choose its form, so the plainest is taken for what is left open."""
    if isinstance(target, Mapping):
        raise DebinningError(
            "A search takes one spectrum: categories would each need their share of the signal."
        )
    if request.name in ("kink", "background"):
        raise DebinningError(
            f"A search needs a signal with a yield, which {request.name!r} has not."
        )
    is_open_peak = request.models[0] == "peak" and request.shape == "auto"
    wants_tails = request.wishes.names & {"gamma", "alpha", "n", "alpha_low", "alpha_high"}
    if is_open_peak and not wants_tails and len(request.models) == 1:
        return replace(request, shape="gaussian")
    return request


def _factors(factor: Any, positions: Array) -> Array:
    if not callable(factor):
        stated = 1 if factor is None else factor
        return np.full(len(positions), checked_positive(stated, "The factor, if not a function,"))
    factors = evaluated(factor, positions, "The factor")
    if not (factors > 0).all():
        raise DebinningError("The factor must be positive at every position.")
    return factors


def _anywhere(
    best: Measurement, form: Form, positions: Array, sigmas: Array
) -> tuple[float, float]:
    """The global significance, and the least background that a signal is compared with."""
    signal = form.model.signal(1)
    sampled = np.unique(np.quantile(positions, np.linspace(0, 1, _SAMPLED), method="nearest"))
    rows = np.tile(form.values, (len(sampled), 1))
    rows[:, 0], rows[:, signal.index[SIGNAL]] = sampled, 1
    null = without_first(form.model, form.values)
    filters = Filters(null, form.values, counts_for(signal, rows, best.spectra))
    is_seen = np.isin(sampled, positions[~np.isnan(sigmas)])
    if not is_seen.any():
        return np.nan, np.inf
    rows, local = rows[is_seen], float(np.nanmax(sigmas))
    support = min(filters.support(signal, row) for row in rows)
    here, along = speeds_along(signal, rows, filters, best.spectra)
    speeds = np.linalg.norm(along, axis=1) * thinning(signal, filters.skews(here), local)[0]
    are_neighbours = ~np.isnan(sigmas[1:] + sigmas[:-1])
    arcs = (np.interp(positions[1:], rows[:, 0], speeds) * np.diff(positions))[are_neighbours]
    # The chance of being below the level at one position and above it at the next.
    crossings = 2 * owens_t(local, np.sqrt(np.tanh(arcs**2 / 4))).sum()
    log_crossings = float(np.log(crossings)) if crossings else _far_out(local, arcs)
    anywhere = global_sigmas(local, log_crossings)
    # A width that the events chose was one more way of looking elsewhere.
    if assumptions_of(best):
        anywhere = min(anywhere, best.evidence.anywhere(local))
    return anywhere, support


def _far_out(local: float, arcs: Array) -> float:
    """Where the chance is below the smallest float, each position counts by itself."""
    if not (len(arcs) and local):
        return -np.inf
    return float(np.log(len(arcs) / (local * np.sqrt(2 * np.pi))) - local**2 / 2)
