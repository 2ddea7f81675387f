"""Choosing the form to report: find the features, then compare their forms there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from debinning.fitting.minimising.candidate import Choice
from debinning.fitting.minimising.comparing import Comparison
from debinning.fitting.minimising.counts import Counts, Focus
from debinning.fitting.minimising.event_fit import wide_look
from debinning.fitting.minimising.focusing import fineness_for, foci_of, focused, serves
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.locating import Located, handicap_of, locate
from debinning.fitting.minimising.profile import Profile
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.menu import Axis, Menu, joined
from debinning.fitting.models.model import Model
from debinning.support.errors import DebinningError

_MOST_COMPARISONS = 4
_BETTER_ELSEWHERE = 1.0  # In −2 log L.
_AS_GOOD = 4.0  # Likewise, for a feature on the other side.
_FOR_STRENGTH = 6.0  # For each factor e in clear events: the user means the prominent feature.
_SLACK = 6  # Cells may be this much too coarse for a form, and still serve to compare it.


@dataclass(frozen=True)
class Chosen:
    """A comparison, with the foci and the profile over the whole range of the form that it reports.

    `rival` is the position of a feature on the other side that fits about as well, if one does.
    """

    comparison: Comparison
    foci: list[Focus]
    wide: Profile
    rival: float | None = None


def choose(menu: Menu, spectra: Sequence[Spectrum]) -> Chosen:
    """The comparison on the side that fits better."""
    sightings = locate(menu, spectra)
    chosen = [_around(located, menu, spectra) for located in sightings]
    if len(chosen) == 1:
        return chosen[0]
    counts = Counts.around(spectra, [focus for each in chosen for focus in each.foci], 1)
    inflation = min(each.comparison.misfit.inflation for each in chosen)
    scores = [
        _score(each.comparison, counts, inflation)
        + handicap_of(located, spectra)
        - _FOR_STRENGTH * np.log(located.sighting(1, spectra).strength)
        for each, located in zip(chosen, sightings, strict=True)
    ]
    best, other = chosen if scores[0] <= scores[1] else chosen[::-1]
    if abs(scores[0] - scores[1]) > _AS_GOOD:
        return best
    return replace(best, rival=float(other.comparison.best.values[0]))


def _score(comparison: Comparison, counts: Counts, inflation: float) -> float:
    best = comparison.best
    (cost,) = Likelihood.of(best.model, counts)(best.values[None])
    return float(cost / inflation + best.occam(inflation) + best.rarity)


def _around(located: Located, menu: Menu, spectra: Sequence[Spectrum]) -> Chosen:
    signals = [menu.options(n, located.sighting(n, spectra)) for n in sorted(located.probes)]
    plainest = joined([axis[0] for axis in (*signals, *menu.backgrounds)])
    menu.require_wishes_known(plainest)
    _require_enough_events(plainest, spectra)
    first = (
        *(min(axis, key=lambda option: option.stage) for axis in signals),
        *located.backgrounds,
    )
    return _compared([*signals, *menu.backgrounds], spectra, first, _blunted(located), located.foci)


def _require_enough_events(model: Model, spectra: Sequence[Spectrum]) -> None:
    free = int((model.free & (model.priors[1] == 0)).sum())  # A constraint stands in for an event.
    events = sum(spectrum.entries for spectrum in spectra)
    cells = int(Counts.around(spectra, [], 1).used.sum())
    if free >= min(events, cells):
        held = f"{events:.0f} events" if events <= cells else f"{cells} whole bins or steps"
        low, high = spectra[0].range
        raise DebinningError(
            f"The fit range ({low:g}, {high:g}) holds {held}, too few for {free} parameters."
        )


def _blunted(located: Located) -> dict[str, float]:
    """A fitted resolution that starts at nothing has no slope to leave by."""
    values = dict(located.values)
    for feature in located.model.features:
        if feature.kind in ("fall", "kink"):
            _, size = min(located.foci, key=lambda focus: abs(focus[0] - values[feature.position]))
            values |= {name: max(values[name], size) for name in feature.widths}
    return values


def _compared(
    axes: list[Axis],
    spectra: Sequence[Spectrum],
    first: Choice,
    known: dict[str, float],
    foci: list[Focus],
) -> Chosen:
    """The comparison starts anew if its reported form needs other cells or lies elsewhere."""
    for _ in range(_MOST_COMPARISONS):
        counts = Counts.around(spectra, foci, fineness_for(joined(first)))
        comparison = Comparison(axes, len(axes) - len(spectra), counts, first, known)
        reported = comparison.reported
        likelihood = Likelihood.of(reported.model, counts)
        wide = wide_look(likelihood, reported.values, spectra)
        needed = foci_of(likelihood, reported.values)
        gain = (reported.cost - wide.costs.min()) / comparison.misfit.inflation
        is_near = any(abs(wide.best[0] - position) < 2 * size for position, size in needed[:1])
        is_elsewhere = gain > _BETTER_ELSEWHERE and not is_near
        if not is_elsewhere and serves(foci, needed, _SLACK):
            break
        start = wide.best if is_elsewhere else reported.values
        values, foci = focused(reported.model, spectra, start, foci_of(likelihood, start))
        first, known = reported.choice, reported.model.named(values)
    return Chosen(comparison, needed, wide)
