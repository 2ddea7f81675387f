"""Finding the features, one after another, by trying a plain form all over the range."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from debinning.fitting.judging.goodness import misfit_of
from debinning.fitting.minimising.counts import Counts, Focus
from debinning.fitting.minimising.focusing import fineness_for, foci_of, focused
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.marquardt import minimise
from debinning.fitting.minimising.peak_starts import PeakStarts
from debinning.fitting.minimising.profile import survey
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.menu import Menu, joined, suffix_of
from debinning.fitting.models.model import Model
from debinning.fitting.models.options import Option, Sighting, evenly
from debinning.fitting.models.peaks import Peaks
from debinning.support.checks import Array, Range

SURVEY_POSITIONS = 32
_FOCUSED_PEAKS = 2  # The cells close in on this many starts, and on any narrow rivals.
_ROUGH = 0.1  # The tolerance of a search, in −2 log L.
_IN_REACH = 20.0  # A probe this far behind may yet win, once its shape and background are free.
_POOR = 0.01  # Below this p-value, the plainest background may have misled the search.
# A ramp down and a ramp up differ by a straight line, which the background can supply. So a
# threshold must gain this much, and so must a signal on the side that has the fewer events,
_THRESHOLD = 4.0
_THINNER_SIDE = 6.0
_PER_E_FOLD_THINNER = 12.0  # and this much more for each factor e by which they are fewer,
_MOST_E_FOLDS = 1.0  # up to this many.


@dataclass(frozen=True)
class Located:
    """The probe that found each feature, by its number, over a background for each category."""

    probes: dict[int, Option]
    backgrounds: tuple[Option, ...]
    values: dict[str, float]
    foci: list[Focus]

    @property
    def model(self) -> Model:
        """The latest feature comes first. A step waits until its peak has its final form."""
        background = joined(self.backgrounds)
        background = background.only(lambda t: set(t.arguments) <= background.parameters.keys())
        return joined(list(self.probes.values())[::-1]) + background

    @property
    def side(self) -> str | None:
        """That of the first feature, if it has one."""
        return self.probes[1].says.get("side") if self.probes else None

    def sighting(self, number: int, spectra: Sequence[Spectrum]) -> Sighting:
        """What was found of one feature."""
        model, probe = self.model, self.probes[number]
        counts, values = Counts.around(spectra, self.foci, 1), model.row_from(self.values)[None]
        signal = counts.expected(model.signal(number), values)[0]
        whole = counts.expected(model, values)[0] + counts.offset
        strength = signal**2 / np.maximum(whole, 1e-300) @ counts.per_weight
        position = self.values[probe.model.features[0].position]
        return Sighting(probe.says, position, max(float(strength), 1.0))


def search_limits(model: Model, spectra: Sequence[Spectrum]) -> Range:
    """Where the events run out, a background can pass for a signal's end; no search goes there."""
    limits = model.limits[:, 0]
    first, last = min(s.ends[0] for s in spectra), max(s.ends[1] for s in spectra)
    inner = np.clip([first, last], *limits)
    is_in_x = model.features[0].kind != "other"
    low, high = inner if is_in_x and np.ptp(inner) > np.ptp(limits) / 2 else limits
    return float(low), float(high)


def locate(menu: Menu, spectra: Sequence[Spectrum]) -> list[Located]:
    """The best sighting of all features, and one with the first on its other side if that is close.

    They are searched over the plainest background. If that fits poorly, more probes are tried, and
    the background that best fits alone.
    """

    def over(backgrounds: tuple[Option, ...], is_thorough: bool) -> list[Located]:
        probes = {n: menu.probes(n, is_thorough) for n in range(1, len(menu.signals) + 1)}
        searches = ({number: probes[number] for number in order} for order in _orders(menu))
        return [f for each in searches for f in _in_order(menu, spectra, backgrounds, each)]

    plainest = tuple(axis[0] for axis in menu.backgrounds)
    found = over(plainest, is_thorough=False)
    scores, p_value = _scores(found, spectra)
    if p_value < _POOR:
        other = _best_alone(menu, spectra)
        if other != plainest:
            found += over(other, is_thorough=True)
        if menu.signals and len(menu.probes(1, True)) > len(menu.probes(1)):
            found += over(plainest, is_thorough=True)
        scores, _ = _scores(found, spectra)
    best, *others = (
        found[row] for row in np.argsort(scores) if scores[row] < scores.min() + _IN_REACH
    )
    rivals = [other for other in others if other.side != best.side and _is_elsewhere(other, best)]
    return [_sorted(_focused(located, spectra), menu) for located in (best, *rivals[:1])]


def _is_elsewhere(one: Located, other: Located) -> bool:
    name = one.probes[1].model.features[0].position
    size = max(
        size for located in (one, other) for at, size in located.foci if at == located.values[name]
    )
    return bool(abs(one.values[name] - other.values[name]) > size)


def _focused(located: Located, spectra: Sequence[Spectrum]) -> Located:
    model = located.model
    values, foci = focused(model, spectra, model.row_from(located.values), located.foci)
    return replace(located, values=model.named(values), foci=foci)


def _orders(menu: Menu) -> list[list[int]]:
    """The first to look takes the strongest feature, even of another kind; so both get a turn."""
    numbers = list(range(1, len(menu.signals) + 1))
    is_mixed = any(signal != menu.signals[0] for signal in menu.signals)
    return [numbers, numbers[::-1]] if is_mixed else [numbers]


def _in_order(
    menu: Menu,
    spectra: Sequence[Spectrum],
    backgrounds: tuple[Option, ...],
    probes: dict[int, list[Option]],
) -> list[Located]:
    located = Located({}, backgrounds, {}, [])
    if located.model.terms:
        likelihood = Likelihood.of(located.model, Counts.around(spectra, [], 1))
        values, _ = minimise(likelihood, located.model.start[None], _ROUGH)
        located = replace(located, values=located.model.named(values[0]))
    found = [located]
    for number, some in probes.items():
        if len(found) > 2:
            found = [found[row] for row in np.argsort(_scores(found, spectra)[0])[:2]]
        settled = [_focused(each, spectra) if each.probes else each for each in found]
        found = [
            _with_probe(before, number, probe, menu, spectra)
            for before in settled
            for probe in some
        ]
    return found


def _with_probe(
    before: Located, number: int, probe: Option, menu: Menu, spectra: Sequence[Spectrum]
) -> Located:
    located = replace(before, probes={**before.probes, number: probe})
    model = located.model
    feature = model.features[0]
    starts = model.row_from(before.values)[None]
    foci = list(before.foci)
    # Among several features, a start says which is which.
    if model.free[0] and not (len(menu.signals) > 1 and feature.position in menu.wishes.start):
        starts = np.tile(starts, (SURVEY_POSITIONS + 1, 1))
        starts[1:, 0] = evenly(search_limits(model, spectra), SURVEY_POSITIONS)
        if feature.kind == "peak" and before.model.terms:
            rows, peak_foci = _peak_starts(before, probe.model, model, menu, spectra)
            starts = np.r_[starts[:1], rows]
            foci += peak_foci
    foci = [(position, size) for position, size in foci if size > 0]
    likelihood = Likelihood.of(model, Counts.around(spectra, foci, fineness_for(model)))
    limits = likelihood.limits.copy()
    limits[:, 0] = search_limits(model, spectra)
    best = survey(replace(likelihood, limits=limits), starts, _ROUGH).best
    return replace(located, values=model.named(best), foci=foci_of(likelihood, best))


def _peak_starts(
    before: Located, probe: Model, model: Model, menu: Menu, spectra: Sequence[Spectrum]
) -> tuple[Array, list[Focus]]:
    """Rows of the model's parameters, and the foci of the likeliest ones."""
    null, limits = before.model, search_limits(probe, spectra)
    peaks = PeakStarts(probe, null, null.row_from(before.values), spectra, limits)
    narrow = [] if menu.has_resolution else peaks.narrow_rivals()
    trials = (*narrow, *peaks.at_piles(), *peaks.by_score())
    rows = np.array([model.row_from(before.values | trial) for trial in trials])
    yields = [model.index[term.amplitude] for term in probe.terms if term.amplitude]
    rows[:, yields] = np.clip(rows[:, yields] / 10, *model.limits[:, yields])
    likeliest = rows[: len(narrow) + _FOCUSED_PEAKS]
    return rows, [(row[0], model.width_of(model.features[0], row)) for row in likeliest]


def _scores(found: Sequence[Located], spectra: Sequence[Spectrum]) -> tuple[Array, float]:
    """Their costs on common cells with their handicaps, and the goodness of the best fit."""
    foci = [focus for located in found for focus in located.foci]
    counts = Counts.around(spectra, foci, fineness_for(found[0].model))
    likelihoods = [Likelihood.of(located.model, counts) for located in found]
    rows = [each.model.row_from(f.values) for each, f in zip(likelihoods, found, strict=True)]
    costs = np.array([each(row[None])[0] for each, row in zip(likelihoods, rows, strict=True)])
    lowest = int(np.argmin(costs))
    misfit = misfit_of(likelihoods[lowest], rows[lowest])
    scores = costs / misfit.inflation + [handicap_of(located, spectra) for located in found]
    return scores, misfit.p_value


def handicap_of(located: Located, spectra: Sequence[Spectrum]) -> float:
    """For the sides that its features are on."""
    handicap = 0.0
    for number, probe in located.probes.items():
        if side := probe.says.get(f"side{suffix_of(number)}"):
            position = located.values[probe.model.features[0].position]
            below, above = np.sum([_beside(spectrum, position) for spectrum in spectra], axis=0)
            is_upper = side == "upper"
            own, other = (below, above) if is_upper else (above, below)
            handicap += _THRESHOLD * (not is_upper) + _for_thinner_side(own, other)
    return handicap


def _for_thinner_side(own: float, other: float) -> float:
    if own >= other:
        return 0.0
    e_folds = np.log(other / own) if own > 0 else np.inf
    return float(_THINNER_SIDE + _PER_E_FOLD_THINNER * min(e_folds, _MOST_E_FOLDS))


def _beside(spectrum: Spectrum, position: float) -> Array:
    """The events in equal stretches below and above."""
    reach = min(position - spectrum.range[0], spectrum.range[1] - position, spectrum.length / 4)
    return spectrum.points.histogram(position + max(reach, 0) * np.array([-1, 0, 1]))[0]


def _best_alone(menu: Menu, spectra: Sequence[Spectrum]) -> tuple[Option, ...]:
    counts = Counts.around(spectra, [], 1)
    chosen = [axis[0] for axis in menu.backgrounds]

    def score(category: int, option: Option) -> float:
        model = Located({}, (*chosen[:category], option, *chosen[category + 1 :]), {}, []).model
        _, costs = minimise(Likelihood.of(model, counts), model.start[None], _ROUGH)
        return float(costs[0] + 3 * option.reluctance)

    for category, axis in enumerate(menu.backgrounds):
        if len(axis) > 1:
            scores = {option: score(category, option) for option in axis if option.stage < 2}
            chosen[category] = min(scores, key=scores.__getitem__)
    return tuple(chosen)


def _sorted(located: Located, menu: Menu) -> Located:
    """Peaks of one kind are numbered from the lowest, unless the user has said where one is."""
    values = dict(located.values)
    numbers = [n for n, signal in enumerate(menu.signals, 1) if isinstance(signal, Peaks)]
    names = {n: list(located.probes[n].model.parameters) for n in numbers}
    if not any(some[0] in menu.wishes.names for some in names.values()):
        rising = sorted(numbers, key=lambda number: located.values[names[number][0]])
        for number, source in zip(numbers, rising, strict=True):
            values |= zip(names[number], (located.values[n] for n in names[source]), strict=False)
    return replace(located, values=values)
