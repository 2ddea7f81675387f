"""The profile likelihood of the signal's yield, at one position."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from debinning.fitting.minimising.counts import Counts, Focus
from debinning.fitting.minimising.covariance import spread_of
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.marquardt import minimise
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.model import SIGNAL, Model
from debinning.fitting.searching.limits import SIGMAS, expected_limits, observed_limit
from debinning.support.checks import Array
from debinning.support.grids import centres

_FINENESS = {"peak": 2.5, "fall": 2.0, "other": 6.0}
_SHARPEST = 1e-3  # Of the range: the cells about an edge with no resolution.
_TOLERANCE = 1e-3
_STEPS = np.linspace(0, 1, 9)[1:] ** 1.3  # Of the way to the largest yield that is tried.
_ERRORS, _EVENTS = 5.0, 12.0  # That yield is about so many of each.
_MOST_WIDENINGS = 8
_MOSTLY_SEEN = 0.5  # With less of the signal outside the windows, nothing is observed.


@dataclass(frozen=True)
class Form:
    """A model whose signal's shape is fixed, at its fit with no signal. `handicap` is its price."""

    model: Model
    values: Array
    handicap: float

    def at(self, position: float) -> "Form":
        values = np.r_[position, self.values[1:]]
        return replace(
            self, model=self.model.holding([self.model.features[0].position], values), values=values
        )


@dataclass(frozen=True)
class Outcome:
    """`sigmas` is the local significance. It and `observed` are NaN in a window."""

    sigmas: float
    observed: float
    expected: Array


class _Envelope:
    """The least cost over all forms, as in discrete profiling (Dauncey and others, 2015)."""

    def __init__(self, forms: Sequence[Form], counts: Counts, truth: Form | None = None) -> None:
        self._forms = forms
        if truth:
            counts = replace(counts, sums=counts.expected(truth.model, truth.values[None])[0])
        self._likelihoods = [_likelihood(form, counts, truth) for form in forms]

    def at(self, yields: Array) -> Array:
        """The cost of each yield."""
        costs = []
        for form, likelihood in zip(self._forms, self._likelihoods, strict=True):
            column = form.model.index[SIGNAL]
            rows = np.tile(form.values, (len(yields), 1))
            rows[:, column] = yields
            # A row of counts for each, so that no row is cut short for being behind another.
            each = replace(likelihood, sums=np.tile(likelihood.sums, (len(yields), 1)))
            costs.append(
                minimise(each.holding([column], rows), rows, _TOLERANCE)[1] + form.handicap
            )
        return np.asarray(np.min(costs, axis=0))

    def best(self, start: float) -> tuple[float, float]:
        """The least cost, and its yield."""
        found = []
        for form, likelihood in zip(self._forms, self._likelihoods, strict=True):
            column = form.model.index[SIGNAL]
            row = np.where(np.arange(len(form.values)) == column, start, form.values)
            (values,), (cost,) = minimise(likelihood, row[None], _TOLERANCE / 10)
            found.append((float(cost + form.handicap), float(values[column])))
        return min(found)


def _likelihood(form: Form, counts: Counts, truth: Form | None) -> Likelihood:
    """In the Asimov experiment, the constraints are centred on the truth too."""
    likelihood = Likelihood.of(form.model, counts)
    if truth is None:
        return likelihood
    centred = form.model.row_from(truth.model.named(truth.values))
    middles = np.where(likelihood.priors[1] > 0, centred, likelihood.priors[0])
    return replace(likelihood, priors=np.array([middles, likelihood.priors[1]]))


@dataclass(frozen=True)
class Scanner:
    """`forms` has the best first. `foci` are those of any other features."""

    forms: tuple[Form, ...]
    spectrum: Spectrum
    gap: tuple[float, float] | None
    foci: tuple[Focus, ...]

    def __call__(self, position: float) -> Outcome:
        with np.errstate(all="ignore"):
            return self._outcome([form.at(position) for form in self.forms])

    def _outcome(self, forms: list[Form]) -> Outcome:
        truth, counts = forms[0], self._counts_around(forms[0])
        unblinded = self._unblinded(counts, truth)
        if _share_seen(truth, unblinded) < _MOSTLY_SEEN:
            return Outcome(np.nan, np.nan, np.full(len(SIGMAS), np.nan))
        error, event, excess = _scales(
            truth, counts if _share_seen(truth, counts) > _MOSTLY_SEEN else unblinded
        )
        reach = _ERRORS * error + _EVENTS * event
        expected = self._expected(_Envelope(forms, unblinded, truth), reach, excess)
        if _share_seen(truth, counts) < _MOSTLY_SEEN:
            return Outcome(np.nan, np.nan, expected)
        real, asimov = _Envelope(forms, counts), _Envelope(forms, counts, truth)
        least, best = real.best(error + event)
        for _ in range(_MOST_WIDENINGS):
            yields = np.unique(np.r_[0, best, best + (reach + 4 * np.sqrt(best * event)) * _STEPS])
            costs, ideal = real.at(yields), asimov.at(yields)
            least = min(least, costs.min())
            observed = np.where(yields > best, costs - least, 0) / excess
            limit = observed_limit(yields, observed, (ideal - ideal[0]) / excess, best)
            if np.isfinite(limit):
                break
            reach *= 3
        return Outcome(float(np.sqrt((costs[0] - least) / excess)), limit, expected)

    def _expected(self, asimov: _Envelope, reach: float, excess: float) -> Array:
        for _ in range(_MOST_WIDENINGS):
            yields = np.r_[0, reach * _STEPS]
            costs = asimov.at(yields)
            if np.isfinite(limits := expected_limits(yields, (costs - costs[0]) / excess)).all():
                break
            reach *= 3
        return limits

    def _counts_around(self, form: Form) -> Counts:
        feature = form.model.features[0]
        width = form.model.width_of(feature, form.values) or _SHARPEST * self.spectrum.length
        own = [] if feature.kind == "other" else [(float(form.values[0]), width)]
        return Counts.around([self.spectrum], [*own, *self.foci], _FINENESS[feature.kind])

    def _unblinded(self, counts: Counts, truth: Form) -> Counts:
        """The cells as they will be once the window is opened, for the expected limits."""
        if self.gap is None:
            return counts
        (cells,) = counts.categories
        middles = centres(cells.edges)
        opened = (middles >= self.gap[0]) & (middles <= self.gap[1])
        for low, high in (window for window in self.spectrum.windows if window != self.gap):
            opened &= (middles < low) | (middles > high)
        (expected,) = counts.expected(truth.model, truth.values[None])
        return replace(
            counts,
            categories=(replace(cells, used=cells.used | opened),),
            sums=np.where(opened, expected, counts.sums),
            variances=np.where(opened, counts.unit * (expected + counts.offset), counts.variances),
        )


def _share_seen(form: Form, counts: Counts) -> float:
    row = form.values.copy()
    row[form.model.index[SIGNAL]] = 1
    (signal,) = counts.expected(form.model.signal(1), row[None])
    return float(signal @ counts.used / signal.sum())


def _scales(form: Form, counts: Counts) -> tuple[float, float, float]:
    """The yield's error, the weight of one event, and the factor on the yield's variance."""
    column, row = form.model.index[SIGNAL], form.values.copy()
    row[column] = 1
    (signal,) = counts.expected(form.model.signal(1), row[None])
    row[column] = event = float(signal @ counts.unit / signal.sum())
    spread = spread_of(Likelihood.of(form.model, counts), row[None])
    excess = float(spread.excess[0, column]) or 1.0
    return float(np.sqrt(spread.variances[0, column])), event, excess
