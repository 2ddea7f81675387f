"""From a measurement to the `Fit` that users get: errors, checks, and curves to draw."""

import math
from collections import defaultdict
from dataclasses import asdict, replace
from itertools import compress
from typing import Any

import numpy as np

from debinning.fitting.judging.prediction import predictions_of
from debinning.fitting.judging.systematic import openness_of
from debinning.fitting.measurement import Measurement
from debinning.fitting.minimising.counts import fine_edges
from debinning.fitting.minimising.covariance import template_variance
from debinning.fitting.minimising.event_fit import EventFit
from debinning.fitting.minimising.migrad import migrad
from debinning.fitting.models.model import BACKGROUND, SIGNAL, Model, Term
from debinning.fitting.models.nodes import Nodes
from debinning.fitting.result import Fit
from debinning.fitting.shifts import failures_in, shifts_of, size_of
from debinning.support.checks import Array

_DRAWN_FINENESS = 4
_USUAL_SHIFT = 2.0  # Of a curve's position from the events', in units of what resampling expects.


def result_of(measurement: Measurement, toys: int, seed: int, client: Any) -> Fit:
    """The whole fit."""
    model, events, curve = measurement.model, measurement.events, measurement.curve
    values = measurement.values
    rng = np.random.default_rng(seed)
    extra = curve.extra_errors(rng, client) if curve else np.zeros_like(values)
    value = float(values[0]) if model.features else np.nan
    down, up = np.hypot(np.array(events.interval) - events.values[0], extra[0])
    covariance = _covariance(events, extra, (down + up) / 2)
    likelihood, minimum = (
        (curve.likelihood, curve.minimum) if curve else (events.likelihood, events.profile.best)
    )
    minuit = migrad(likelihood, minimum, values, covariance, events.rise)
    problems = measurement.problems(minuit.valid or not minuit.nfit, rng)
    as_strong, p_value = measurement.by_toys(toys, rng, client) if toys else (0, None)
    shifts = shifts_of(measurement, client)
    systematic, choices = _systematic(measurement, extra[0], (down + up) / 2, size_of(shifts))
    x, components = _drawn(measurement)
    errors = np.sqrt(np.diag(covariance))
    return Fit(
        model=measurement.request.name,
        target=measurement.target.curve.estimator if measurement.target.curve else "events",
        value=value,
        interval=(float(value - down), float(value + up)),
        systematic=systematic,
        choices=choices,
        problems=(*problems, *failures_in(shifts)),
        parameters=model.named(values),
        errors=model.named(errors),
        at_limit=tuple(compress(model.parameters, model.free & (errors == 0))),
        range=measurement.target.range,
        x=x,
        density=components.pop(""),
        components=components,
        profile=(events.profile.positions, events.profile.costs),
        goodness=measurement.goodness,
        p_value=p_value,
        settings={
            **_settings(measurement),
            "toys": toys,
            "toys_as_strong": as_strong,
            "seed": seed,
        },
        _covariance=covariance,
        _details=_details(measurement, covariance, client),
        minuit=minuit,
        shifts=shifts,
    )


def _settings(measurement: Measurement) -> dict[str, Any]:
    """The request's, with the side, the peak's shape and the backgrounds that were taken."""
    says, features = measurement.comparison.reported.says, measurement.model.features
    settings = measurement.request.settings
    if "side" in says:
        settings["side"] = says["side"]
    if features and features[0].kind == "peak":
        settings["shape"] = says["shape"]
    backgrounds = (words for topic, words in says.items() if topic.startswith(BACKGROUND))
    categories = [name for name in measurement.categories if name]
    return {**settings, BACKGROUND: "; ".join(backgrounds), "categories": categories}


def _covariance(events: EventFit, extra: Array, position_error: float) -> Array:
    """The likelihood's correlations, with the errors that are quoted."""
    spread, model = events.spread, events.likelihood.model
    plain = np.sqrt(np.diag(spread.covariance[0]))
    errors = np.where(plain > 0, np.hypot(np.sqrt(spread.variances[0]), extra), 0)
    if model.features:
        errors[0] = position_error
    plain[plain == 0] = 1
    correlation = spread.covariance[0] / np.outer(plain, plain)
    np.fill_diagonal(correlation, 1)
    return np.asarray((correlation + correlation.T) / 2 * np.outer(errors, errors))


def _systematic(
    measurement: Measurement, extra: float, statistical: float, varied: float
) -> tuple[float, dict[str, Any]]:
    """The error, and for each thing left open what was taken and the total if it were known."""
    model, comparison, events = measurement.model, measurement.comparison, measurement.events
    says = comparison.reported.says
    if not (model.features and model.free[0]):
        none = 0.0 if model.features else np.nan
        return none, {t: (words, none) for t, words in says.items() if comparison.is_open(t)}
    openness = openness_of(comparison)
    # A curve that does not follow its events is a doubt of its own.
    stray = max(abs(measurement.values[0] - events.values[0]) - _USUAL_SHIFT * extra, 0)
    stray = stray if stray > np.ptp(events.interval) / 4 else 0.0
    rest = math.hypot(_from_samples(events), stray, varied)
    choices = {
        topic: (says[topic], float(np.linalg.norm([factor * statistical, error, rest])))
        for topic, (factor, error) in openness.if_known.items()
    }
    return float(np.hypot(openness.systematic, rest)), choices


def _from_samples(events: EventFit) -> float:
    """What the limited size of simulated samples adds: their noise acts as the events' own does."""
    model, counts = events.likelihood.model, events.likelihood.counts
    influence = events.spread.influence[0, 0]
    return math.sqrt(template_variance(model, events.values, counts, influence))


def _details(measurement: Measurement, covariance: Array, client: Any) -> dict[str, Any]:
    """What the table needs beside the attributes."""
    model = measurement.model
    terms = [term for term in model.terms if term.part == BACKGROUND and term.amplitude]
    yields = [model.index[str(term.amplitude)] for term in terms]
    total = (
        measurement.values[yields].sum(),
        np.sqrt(max(covariance[np.ix_(yields, yields)].sum(), 0)),
    )
    return {
        "dimensions": {name: p.dimension for name, p in model.parameters.items()},
        "fixed": [name for name, p in model.parameters.items() if p.fixed],
        "forms": measurement.comparison.reported.says,
        "background_total": [float(number) for number in total] if len(yields) > 1 else None,
        "inflation": measurement.comparison.misfit.inflation,
        **_significance(measurement),
        "blinded": sorted(
            {points.gap for points in measurement.target.points.values() if points.gap}
        ),
        "predictions": predictions_of(measurement, client),
        "point_masses": [
            (x, weight)
            for spectrum in measurement.spectra
            for x, _, weight, _ in spectrum.points.masses.T.tolist()
        ],
    }


def _significance(measurement: Measurement) -> dict[str, Any]:
    found = measurement.significance
    return {"significance": asdict(found)} if found else {}


def _drawn(measurement: Measurement) -> tuple[Array, dict[str, Array]]:
    """x, and on it the whole density under the name "" and each part of it under its own."""
    model, names = measurement.model, list(measurement.categories)
    grids = [fine_edges(s, measurement.events.foci, _DRAWN_FINENESS) for s in measurement.spectra]
    x = np.unique(np.concatenate(grids))
    parts: dict[str, Any] = defaultdict(float)
    for term in model.terms:
        grid = grids[term.category]
        alone = replace(model, terms=(term,))
        (density,) = alone.density(Nodes.at(grid), measurement.values[None], term.category)
        for name in _parts_with(term, model, names[term.category]):
            parts[name] = parts[name] + np.interp(x, grid, density, left=0, right=0)
    return x, dict(parts)


def _parts_with(term: Term, model: Model, category: str) -> list[str]:
    if term.part not in (SIGNAL, BACKGROUND):
        return ["", *([f"total_{category}"] if category else [])]
    names = ["", term.part]
    if term.feature and len(model.features) > 1:
        names.append(f"{SIGNAL}_{term.feature}")
    if term.label:
        names.append(f"{BACKGROUND}_{term.label}")
    if category:
        names += [f"total_{category}", f"{term.part}_{category}"]
    return list(dict.fromkeys(names))
