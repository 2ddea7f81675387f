"""How much better the events fit with the first feature than with background alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from debinning.fitting.judging.trials_factor import (
    Field,
    Filters,
    counts_for,
    field_of,
    finest_for,
    global_sigmas,
)
from debinning.fitting.minimising.candidate import Choice
from debinning.fitting.minimising.comparing import Comparison
from debinning.fitting.minimising.covariance import spread_of
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.marquardt import minimise
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.menu import Menu
from debinning.fitting.models.model import SIGNAL, Model
from debinning.support.checks import Array

FEW_EVENTS = 10  # With less background under the signal, the formulas are not to be trusted.


@dataclass(frozen=True, eq=False)
class Null:
    """A form with no first feature, fitted. `others` are the options that it is made of."""

    others: Choice
    model: Model
    values: Array
    cost: float

    @property
    def handicap(self) -> float:
        """What its choice adds to the cost."""
        return _price(self.others)

    @property
    def score(self) -> float:
        return self.cost + self.handicap


@dataclass(frozen=True)
class Significance:
    """In sigmas. `support` is the number of background events that they rest on."""

    local: float
    anywhere: float
    support: float


def without_first(model: Model, values: Array) -> Model:
    """The other terms. All parameters stay, so the same values serve."""
    own = {name for term in model.terms if term.feature == 1 for name in term.names}
    return model.holding(own, values).only(lambda term: term.feature != 1)


def nulls_of(comparison: Comparison, menu: Menu) -> list[Null]:
    """Each background that was tried, by itself, the best first.

    A signal over a plain background must not pass for what a richer one explains.
    """
    starts = {}
    for candidate in sorted(comparison.tried, key=lambda c: -c.cost):
        null = without_first(candidate.model, candidate.values)
        starts[candidate.choice[1:]] = null, candidate.values
    if comparison.reported.model.features[0].kind == "kink":
        lines = menu.straight_lines()
        starts = {(): (lines, lines.start)}
    nulls = []
    for others, (model, start) in starts.items():
        if model.terms:
            (values,), (cost,) = minimise(
                Likelihood.of(model, comparison.counts), start[None], 0.01
            )
            nulls.append(Null(others, model, values, float(cost)))
    return sorted(nulls, key=lambda null: null.score)


def probes_for(comparison: Comparison, menu: Menu) -> list[Model]:
    """The signals that chance might have made. A peak of known width is not one of any width."""
    reported = comparison.reported
    signal = reported.choice[0].model
    (feature,) = signal.features
    if feature.kind != "peak" or any(signal.free[signal.index[name]] for name in feature.widths):
        return [probe.model for probe in menu.probes(1)]
    fitted = reported.model.named(reported.values)
    shape = {name for term in signal.terms for name in term.arguments} - {feature.position}
    return [signal.holding(shape, signal.row_from(fitted))]


def significance_of(
    comparison: Comparison, menu: Menu, spectra: Sequence[Spectrum], searches: float
) -> Significance | None:
    """None if there is no signal, or nothing beside it. `searches` counts ranges like this one.

    The local one is √q₀ (G. Cowan, K. Cranmer, E. Gross and O. Vitells, 2011).
    """
    reported = comparison.reported
    if not (reported.model.features and (nulls := nulls_of(comparison, menu))):
        return None
    null = nulls[0]
    signal_handicap = reported.choice[0].reluctance
    gain = null.score - reported.cost - _price(reported.choice[1:])
    scale = comparison.misfit.inflation * _excess(comparison)
    local = float(np.sqrt(max(gain, 0) / scale))
    # Choosing a richer signal is one more way of looking elsewhere.
    level = float(np.sqrt(max(gain / scale - max(signal_handicap, 0), 0)))
    # The signal was looked for over its own background, and a more flexible one makes more trials.
    null = next((each for each in nulls if each.others == reported.choice[1:]), null)
    finest = finest_for(reported.model, reported.values, spectra)
    fields = (
        field_of(p, null.model, null.values, spectra, finest) for p in probes_for(comparison, menu)
    )
    log_upcrossings = sum(fields, Field()).log_upcrossings(level) + np.log(searches)
    signal = (
        reported.model.signal(1) if reported.model.features[0].kind != "kink" else reported.model
    )
    filters = Filters(null.model, null.values, counts_for(signal, reported.values[None], spectra))
    row = _with_some_signal(signal, reported.values)
    return Significance(local, global_sigmas(level, log_upcrossings), filters.support(signal, row))


def _price(options: Choice) -> float:
    """One for each parameter, as in discrete profiling (Dauncey and others, 2015)."""
    return float(sum(option.model.free.sum() for option in options))


def _with_some_signal(signal: Model, values: Array) -> Array:
    columns = [signal.index[term.amplitude] for term in signal.terms if term.amplitude]
    return (
        values
        if values[columns].any()
        else np.where(np.isin(range(len(values)), columns), 1, values)
    )


def _excess(comparison: Comparison) -> float:
    """The factor on the signal's variance for weights, and for objects that share an event."""
    reported = comparison.reported
    model = reported.model
    spread = spread_of(Likelihood.of(model, comparison.counts), reported.values[None])
    yields = [model.index[t.amplitude] for t in model.terms if t.part == SIGNAL and t.amplitude]
    return float(spread.excess[0, yields[0] if yields else 0]) or 1.0
