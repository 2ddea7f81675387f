"""Closing in on features, until the cells are finer than any detail of the fit."""

from collections.abc import Sequence

import numpy as np

from debinning.fitting.minimising.counts import Counts, Focus
from debinning.fitting.minimising.covariance import spread_of
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.marquardt import minimise
from debinning.fitting.minimising.profile import survey
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.model import Model
from debinning.support.checks import Array

_MOST_ROUNDS = 10
_COARSEST = 0.1  # Of the range.
_SLACK = 2.5  # A focus serves for features this much finer than it was made for, or this far off.


def fineness_for(model: Model) -> float:
    """The least. Where a function or a template has its detail is not known."""
    return 4.0 if any(feature.kind == "other" for feature in model.features) else 1.0


def foci_of(likelihood: Likelihood, values: Array) -> list[Focus]:
    """For each feature its width or, if it is sharper, what the events can tell apart."""
    model = likelihood.model
    errors = np.sqrt(spread_of(likelihood, values[None]).variances[0])
    length = max(cells.nodes.length for cells in likelihood.counts.categories)
    foci = []
    for feature in model.features:
        column = model.index[feature.position]
        size = max(model.width_of(feature, values), 2 * errors[column]) or length / 100
        if feature.kind != "other":
            foci.append(
                (float(values[column]), float(np.clip(size, 1e-10 * length, _COARSEST * length)))
            )
    return foci


def serves(made_for: Sequence[Focus], needed: Sequence[Focus], slack: float = _SLACK) -> bool:
    """Whether cells that close in on the first are fine enough for the second."""
    return all(
        any(np.hypot(size, position - at) < slack * wanted for position, size in made_for)
        for at, wanted in needed
    )


def focused(
    model: Model, spectra: Sequence[Spectrum], values: Array, foci: list[Focus]
) -> tuple[Array, list[Focus]]:
    """The minimum near these values, and the foci that it needs."""
    for _ in range(_MOST_ROUNDS):
        likelihood = Likelihood.of(model, Counts.around(spectra, foci, fineness_for(model)))
        values = _near(likelihood, values, foci)
        needed = foci_of(likelihood, values)
        if serves(foci, needed):
            break
        foci = needed
    return values, needed


def _near(likelihood: Likelihood, values: Array, foci: Sequence[Focus]) -> Array:
    model = likelihood.model
    first = model.features[0] if model.features else None
    is_sharp = (
        first and foci and first.kind == "fall" and model.width_of(first, values) < foci[0][1] / 2
    )
    if not (is_sharp and model.free[0]):
        return np.asarray(minimise(likelihood, values[None], 0.01)[0][0])
    # A sharp step feels only the cell that it is in, so it is tried in several.
    starts = np.tile(values, (9, 1))
    starts[:, 0] += np.linspace(-2, 2, 9) * foci[0][1]
    return survey(likelihood, np.clip(starts, *model.limits)).best
