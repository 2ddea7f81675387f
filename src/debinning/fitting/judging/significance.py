"""How much better the events fit with the first feature than with background alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from debinning.fitting.judging.filters import Filters, counts_for
from debinning.fitting.judging.trials_factor import Trials, finest_for, global_sigmas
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
    """In sigmas. `support` is the number of background events that they rest on.

    `sample_noise` is the variance of the background's templates, as a share of the events' own.
    """

    local: float
    anywhere: float
    support: float
    sample_noise: float


def without_first(model: Model, values: Array) -> Model:
    """The other terms. All parameters stay, so the same values serve."""
    own = {name for term in model.terms if term.feature == 1 for name in term.names}
    return model.holding(own, values).only(lambda term: term.feature != 1)


def nulls_of(comparison: Comparison, menu: Menu) -> list[Null]:
    """Each background that was tried, by itself, the best first.

    A signal over a plain background must not pass for what a richer one explains.
    """
    if not comparison.reported.model.features:
        return []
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


def own_null(comparison: Comparison, nulls: list[Null]) -> Null:
    """That of the reported form, or the best if it has none."""
    return next((null for null in nulls if null.others == comparison.reported.choice[1:]), nulls[0])


def _probes_for(comparison: Comparison, menu: Menu) -> list[Model]:
    """The signals that chance might have made. A peak of known width is not one of any width."""
    reported = comparison.reported
    signal = reported.choice[0].model
    (feature,) = signal.features
    if feature.kind != "peak" or any(signal.free[signal.index[name]] for name in feature.widths):
        return [probe.model for probe in menu.probes(1)]
    fitted = reported.model.named(reported.values)
    shape = {name for term in signal.terms for name in term.arguments} - {feature.position}
    return [signal.holding(shape, signal.row_from(fitted))]


class Evidence:
    """The likelihood ratio for the first feature, and the `trials` in which chance might match it.

    `local` is √q₀ (G. Cowan, K. Cranmer, E. Gross and O. Vitells, 2011). `level` is what chance
    must reach in those trials, by the formulas and in toys alike.
    """

    def __init__(
        self, comparison: Comparison, menu: Menu, spectra: Sequence[Spectrum], nulls: list[Null]
    ) -> None:
        self._reported = reported = comparison.reported
        signal = reported.choice[0]
        # With the signal as without it, the background takes the best of its forms.
        alike = (c for c in comparison.candidates if c.choice[0] is signal)
        gain = nulls[0].score - min(c.cost + _price(c.choice[1:]) for c in alike)
        gain /= comparison.misfit.inflation * _excess(comparison)
        self.local = float(np.sqrt(max(gain, 0)))
        self.level = self._level_of(self.local)
        # It was looked for over its own background, and a more flexible one makes more trials.
        null = own_null(comparison, nulls)
        finest = finest_for(reported.model, reported.values, spectra)
        self.trials = Trials(
            _probes_for(comparison, menu), null.model, null.values, spectra, finest
        )

    def _level_of(self, local: float) -> float:
        """Choosing a richer signal is one more way of looking elsewhere."""
        return float(np.sqrt(max(local**2 - max(self._reported.choice[0].reluctance, 0), 0)))

    def anywhere(self, local: float, searches: float = 1.0) -> float:
        """The global significance of a local one. `searches` counts ranges like this one."""
        level = self._level_of(local)
        repeats = searches * self.trials.depths
        return global_sigmas(level, self.trials.log_upcrossings(level) + np.log(repeats))

    def significance(self, searches: float) -> Significance:
        """That of the fit, by the formulas."""
        model, values, trials = self._reported.model, self._reported.values, self.trials
        signal = model.signal(1) if model.features[0].kind != "kink" else model
        counts = counts_for(signal, values[None], trials.spectra)
        filters = Filters(trials.null, trials.values, counts)
        support = filters.support(signal, _with_some_signal(signal, values))
        noise = sample_noise_of(trials.null, trials.values, trials.spectra)
        return Significance(self.local, self.anywhere(self.local, searches), support, noise)


def sample_noise_of(null: Model, values: Array, spectra: Sequence[Spectrum]) -> float:
    """The variance of its templates over that of the events, before any smoothing lessens it."""
    templates = (term for term in null.terms if term.amplitude and np.isfinite(term.support))
    variance = sum(values[null.index[str(t.amplitude)]] ** 2 / t.support for t in templates)
    return float(variance / sum(spectrum.total**2 / spectrum.effective for spectrum in spectra))


def _price(options: Choice) -> float:
    """One for each parameter, as in discrete profiling (Dauncey and others, 2015)."""
    return float(sum(option.model.free.sum() for option in options))


def _with_some_signal(signal: Model, values: Array) -> Array:
    columns = [signal.index[term.amplitude] for term in signal.terms if term.amplitude]
    row = values.copy()
    if not row[columns].any():
        row[columns] = 1
    return row


def _excess(comparison: Comparison) -> float:
    """The factor on the signal's variance for weights, and for objects that share an event."""
    reported = comparison.reported
    model = reported.model
    spread = spread_of(Likelihood.of(model, comparison.counts), reported.values[None])
    yields = [model.index[t.amplitude] for t in model.terms if t.part == SIGNAL and t.amplitude]
    return float(spread.excess[0, yields[0] if yields else 0]) or 1.0
