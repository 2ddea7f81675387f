"""From the best fit of a search's model to what is scanned: the forms, and the positions."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from debinning.fitting.judging.significance import without_first
from debinning.fitting.measurement import Measurement
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.marquardt import minimise
from debinning.fitting.models.menu import joined
from debinning.fitting.models.model import SIGNAL, Model
from debinning.fitting.models.options import evenly
from debinning.fitting.searching.nuisances import Nuisances
from debinning.fitting.searching.scanning import Form
from debinning.support.checks import Array, checked_count
from debinning.support.errors import DebinningError

_CLOSE, _MOST_FORMS = 6.0, 4  # Backgrounds this near the best, in −2 log L, are profiled too.
_MARGIN = 2.0  # In widths: a signal needs background on both sides.
_MOST_POSITIONS = 10**5


def shape_of(best: Measurement) -> dict[str, float]:
    """The signal's parameters that the user left open, at the values that the scan holds.

    A constrained one is at its centre, since an absent signal cannot tell it.
    """
    model, values = best.model, best.events.values
    names = {name for term in model.terms if term.feature == 1 for name in term.arguments}
    free = (n for n, p in model.parameters.items() if n in names and not p.fixed and model.index[n])
    priors = {name: model.parameters[name].prior for name in free}
    return {
        n: centre if np.isfinite(width) else float(values[model.index[n]])
        for n, (centre, width) in priors.items()
    }


def assumptions_of(best: Measurement) -> dict[str, float]:
    """What the user must be told of. A signal with no stated bends is taken to have none."""
    fitted = {name: value for name, value in shape_of(best).items() if not name.startswith("bend")}
    named = best.model.named(best.events.values)
    chosen = (t for t in ("power", "resolution") if best.comparison.is_open(t) and t in named)
    return {topic: named[topic] for topic in chosen} | fitted


def forms_of(best: Measurement, nuisances: Nuisances) -> tuple[list[Form], list[str]]:
    """The reported signal over each background that is in the running, and their names."""
    comparison, shape = best.comparison, shape_of(best)
    nulls = best.nulls
    if not nulls:
        raise DebinningError("A search needs a background beside its signal.")
    close = [null for null in nulls[:_MOST_FORMS] if null.score < nulls[0].score + _CLOSE]
    close += [
        null
        for null in nulls
        if null.others == comparison.reported.choice[1:] and null not in close
    ]
    forms, names = [], []
    for null in close:
        model = nuisances.added_to(joined((comparison.reported.choice[0], *null.others)))
        values = model.row_from({**null.model.named(null.values), **shape, SIGNAL: 0.0})
        model = model.holding(shape, values)
        alone = without_first(model, values)
        alone = replace(alone, parameters={**alone.parameters, **_pulls(model, null.model)})
        (values,), _ = minimise(Likelihood.of(alone, comparison.counts), values[None], 1e-4)
        forms.append(Form(model, values, null.handicap))
        names.append(
            " and ".join(words for option in null.others for words in option.says.values())
        )
    return forms, names


def _pulls(model: Model, plain: Model) -> dict[str, Any]:
    """A variation that the signal shares with the background stays free without the signal."""
    return {
        name: p
        for name, p in model.parameters.items()
        if name not in plain.parameters and p.prior[1] == 1
    }


def positions_for(stated: Any, form: Form) -> Array:
    """Those that are stated, or so many over the range, less a margin at each end."""
    model = form.model
    low, high = model.limits[:, 0]
    if low == high:
        raise DebinningError(
            "A search moves the position, so give positions= in place of fixing it."
        )
    if isinstance(stated, Integral):
        widths = (
            model.width_of(model.features[0], np.r_[end, form.values[1:]]) for end in (low, high)
        )
        below, above = np.minimum(_MARGIN * np.array(list(widths)), (high - low) / 4)
        return evenly(
            (low + below, high - above), checked_count(stated, "positions", 2, _MOST_POSITIONS)
        )
    try:
        positions = np.unique(np.asarray(stated, dtype=float))
    except (TypeError, ValueError):
        positions = np.empty(0)
    if not 0 < len(positions) <= _MOST_POSITIONS:
        raise DebinningError(f"positions must be a number of them, or a list, not {stated!r}.")
    if not low <= positions[0] <= positions[-1] <= high:
        raise DebinningError(
            f"The positions must lie within ({low:g}, {high:g}), which leaves some of the range "
            f"on both sides; these run from {positions[0]:g} to {positions[-1]:g}."
        )
    return positions


def spacing_of(positions: Array, form: Form) -> float:
    """The longest step between positions, in widths of a peak; 0 for any other signal."""
    model, feature = form.model, form.model.features[0]
    if feature.kind != "peak":
        return 0.0
    widths = [model.width_of(feature, np.r_[x, form.values[1:]]) for x in positions[1:]]
    return float(np.max(np.diff(positions) / widths))
