"""From an efficiency to the `Fit` of its turn-on."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from debinning.estimators.ratios.result import Ratio, parts_of, tallies_of
from debinning.events.points import VARIED_POINTS
from debinning.events.trials import Trials
from debinning.events.variations import each_side, varied_of
from debinning.fitting.minimising.migrad import migrad
from debinning.fitting.result import Fit
from debinning.fitting.shifts import failures_in
from debinning.fitting.targets import overlap
from debinning.fitting.turn_on.candidates import Candidate
from debinning.fitting.turn_on.choosing import Choice
from debinning.fitting.turn_on.goodness import goodness_of
from debinning.fitting.turn_on.minima import Finder, profile_of
from debinning.fitting.turn_on.request import MIDPOINT, NAMES, TURN_ON, WIDTH, TurnOnRequest
from debinning.fitting.turn_on.trust import is_lost, problems_of
from debinning.support.checks import Array, Range, checked_range
from debinning.support.errors import DebinningError

_DRAWN_POINTS, _DRAWN_WIDTHS = 301, 6
_MISSED_MINIMUM = 0.25  # In −2 log L. MIGRAD must not find so much more.
_UNRESOLVED = 0.01  # Of an error. A smaller shift is the minimiser's rounding.


def turn_on_of(efficiency: Ratio, limits: Any, request: TurnOnRequest, seed: int) -> Fit:
    """The whole fit."""
    limits = _range_in(efficiency, limits)
    blinded = [window] if (window := tallies_of(efficiency)[1].blind) else []
    windows = [*request.exclude, *blinded]
    trials = parts_of(efficiency)[0].trials
    finder = Finder(trials, limits, windows, request)
    choice = Choice.among(request.forms, finder)
    profile = profile_of(choice.reported)
    found = replace(choice.reported, values=profile.best, cost=float(profile.costs.min()))
    model, values, rise = found.likelihood.model, found.values, choice.reported.excess[MIDPOINT]
    interval, goodness = profile.interval(rise), goodness_of(found)

    def refitted(varied: Trials) -> Candidate:
        sided = replace(request, side=finder.side)
        return Finder(varied, limits, windows, sided).fitted(found.form, values)

    moves = _moves(efficiency, refitted)
    varied = sum((np.nan_to_num(np.abs(pair)).max(axis=0) ** 2 for pair in moves.values()), 0.0)
    statistical = found.variances.copy()
    statistical[MIDPOINT] = (np.ptp(interval) / 2) ** 2

    def totals(known: str | None = None) -> Array:
        variances = (statistical + choice.added_variances(known)) * goodness.inflation
        return np.asarray(np.sqrt(variances + varied))

    errors = totals()
    systematic = np.sqrt(max(errors[MIDPOINT] ** 2 - statistical[MIDPOINT], 0))
    errors[MIDPOINT] = np.sqrt(statistical[MIDPOINT])
    covariance = _with_errors(found.covariance, errors)
    minuit = migrad(found.likelihood, values, values, covariance, rise)
    problems = problems_of(found, interval, goodness, choice.rise, trials.edges)
    if not problems and minuit.nfit and (not minuit.valid or minuit.fval < -_MISSED_MINIMUM):
        problems.append("MIGRAD did not converge.")
    shifts = {n: (float(up[MIDPOINT]), float(down[MIDPOINT])) for n, (up, down) in moves.items()}
    x = _drawn_at(limits, values)
    is_at_limit = model.free & (values == model.limits).any(axis=0)
    return Fit(
        model=TURN_ON,
        target="efficiency",
        value=float(values[MIDPOINT]),
        interval=interval,
        systematic=float(systematic),
        choices={
            topic: (found.form[topic], float(totals(topic)[MIDPOINT]))
            for topic, options in request.options.items()
            if len(options) > 1
        },
        problems=(*problems, *failures_in(shifts)),
        parameters=model.named(values),
        errors=model.named(errors),
        at_limit=tuple(name for name, at in zip(NAMES, is_at_limit, strict=True) if at),
        range=limits,
        x=x,
        density=found.likelihood.curve.shares(x, values),
        components={},
        profile=(profile.positions, (profile.costs - found.cost) / rise),
        goodness=goodness.p_value,
        p_value=None,
        settings={**_settings(request, found, seed), "entries": efficiency.entries},
        _covariance=covariance,
        _details=_details(found, goodness.inflation, blinded),
        minuit=minuit,
        shifts=shifts,
    )


def _range_in(efficiency: Ratio, limits: Any) -> Range:
    if limits is None:
        return efficiency.range
    return overlap(checked_range(limits, "fit range"), efficiency.range)


def _moves(efficiency: Ratio, refitted: Callable[[Trials], Candidate]) -> dict[str, Array]:
    """For each variation, how far the parameters move up and down; NaN if its fit fails."""
    if not varied_of(efficiency):
        return {}
    # The reference is thinned and fitted in just the same way, so that only the variation differs.
    reference = refitted(parts_of(efficiency)[0].trials.thinned(VARIED_POINTS))

    def move(side: Ratio) -> Array:
        try:
            found = refitted(parts_of(side)[0].trials)
        except DebinningError:
            return np.full(len(NAMES), np.nan)
        if is_lost(found) and not is_lost(reference):
            return np.full(len(NAMES), np.nan)
        moved = found.values - reference.values
        return np.where(np.abs(moved) < _UNRESOLVED * np.sqrt(reference.variances), 0, moved)

    moves = each_side(move, varied_of(efficiency))
    return {name: np.array([*sides, np.zeros(len(NAMES))][:2]) for name, sides in moves.items()}


def _with_errors(covariance: Array, errors: Array) -> Array:
    """The same correlations, with the errors that are quoted."""
    plain = np.sqrt(np.diag(covariance))
    factors = np.divide(errors, plain, np.zeros(len(plain)), where=plain > 0)
    return np.asarray(covariance * np.outer(factors, factors))


def _drawn_at(limits: Range, values: Array) -> Array:
    near = values[MIDPOINT] + values[WIDTH] * _DRAWN_WIDTHS * np.linspace(-1, 1, _DRAWN_POINTS)
    return np.unique(np.r_[np.linspace(*limits, _DRAWN_POINTS), np.clip(near, *limits)])


def _settings(request: TurnOnRequest, found: Candidate, seed: int) -> dict[str, Any]:
    return {
        "shape": found.form["shape"] if request.shape == "auto" else request.shape,
        "side": found.likelihood.curve.side,
        "exclude": request.exclude,
        "unit": request.unit,
        **{kind: dict(table) for kind, table in request.wishes.tables.items()},
        "background": "none",
        "toys": 0,
        "toys_as_strong": 0,
        "seed": seed,
    }


def _details(found: Candidate, inflation: float, blinded: Sequence[Range]) -> dict[str, Any]:
    """What the table needs beside the attributes."""
    parameters, curve = found.likelihood.model.parameters, found.likelihood.curve
    side = "lower (a turn-on)" if curve.side == "lower" else "upper (a turn-off)"
    return {
        "dimensions": {name: parameter.dimension for name, parameter in parameters.items()},
        "fixed": [name for name, parameter in parameters.items() if parameter.fixed],
        "forms": {"side": side, "shape": curve.shape},
        "background_total": None,
        "inflation": inflation,
        "blinded": blinded,
    }
