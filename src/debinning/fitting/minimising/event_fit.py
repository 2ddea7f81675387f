"""The final fit of one form to the events, with the position's interval."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from debinning.fitting.minimising.counts import Counts, Focus
from debinning.fitting.minimising.covariance import Spread, spread_of
from debinning.fitting.minimising.focusing import fineness_for, focused
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.locating import SURVEY_POSITIONS, search_limits
from debinning.fitting.minimising.marquardt import minimise
from debinning.fitting.minimising.profile import (
    VALLEY,
    Profile,
    centred,
    close_up,
    profile_at,
    survey,
)
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.model import Model
from debinning.fitting.models.options import evenly
from debinning.support.checks import Array, Range
from debinning.support.grids import centres

# Cells this much finer than a search's move the result by a few hundredths of its error.
_FINENESS = {"peak": 4.0, "fall": 2.5, "kink": 2.5, "other": 6.0}
_ONE_SIGMA = (0.1587, 0.8413)
_STEP_POWER = 0.25  # Below this power, a fall is a step rather than a corner.
_CUSP_POWER = 0.75
_FLANKS = (2.6, 3.4)  # In errors.
_SMOOTH = 2.0  # A corner that is smeared by this many errors leaves no ripples in the profile.


@dataclass(frozen=True)
class EventFit:
    """The costs in `profile` are above the minimum, in units of `rise`.

    That is how far −2 log L rises over a 68% interval: 1, unless weights or constraints change it.
    A fit that `is_centred` has its `values` at the middle of the profile, not at its lowest point.
    """

    likelihood: Likelihood
    foci: list[Focus]
    values: Array
    spread: Spread
    interval: Range
    profile: Profile
    rise: float
    is_centred: bool = False


def wide_look(likelihood: Likelihood, values: Array, spectra: Sequence[Spectrum]) -> Profile:
    """The profile over the whole range, with the signal's shape as it is but for its width."""
    model = likelihood.model
    if not (model.features and model.free[0]):
        return Profile(values[None], likelihood(values[None]))
    feature = model.features[0]
    starts = np.tile(values, (SURVEY_POSITIONS + 1, 1))
    starts[1:, 0] = evenly(search_limits(model, spectra), SURVEY_POSITIONS)
    arguments = {name for term in model.terms if term.feature == 1 for name in term.arguments}
    held = (
        arguments - {feature.position, *feature.widths} if feature.kind in ("peak", "fall") else ()
    )
    plainer = model.holding(held, values)
    rows = survey(Likelihood.of(plainer, likelihood.counts), starts, 0.1).values
    return Profile(rows, likelihood(rows))


def fit_events(
    model: Model, spectra: Sequence[Spectrum], start: Array, foci: list[Focus], wide: Profile
) -> EventFit:
    """Refine the minimum at `start`, and find its interval."""
    start, foci = focused(model, spectra, start, foci)
    kind = model.features[0].kind if model.features else "peak"
    fineness = max(_FINENESS[kind], fineness_for(model))
    likelihood = Likelihood.of(model, Counts.around(spectra, foci, fineness))
    best, cost = minimise(likelihood, start[None], 1e-4)
    spread = spread_of(likelihood, best)
    if not (model.features and model.free[0]):
        position = best[0, 0] if model.features else np.nan
        return EventFit(
            likelihood, foci, best[0], spread, (position, position), Profile(best, 0 * cost), 1.0
        )
    plain = spread.covariance[0, 0, 0]
    rise = float(spread.scatter[0, 0] / plain) if spread.scatter[0, 0] > 0 else 1.0
    span = np.ptp(model.limits[:, 0])
    error = float(np.clip(np.sqrt(plain * rise) or np.inf, 1e-12 * span, span / 10))
    is_step, is_corner = _roughness(model, best[0], error)
    close = close_up(likelihood, best[0], error, rise, VALLEY if is_step or is_corner else 2)
    values, interval = close.best, close.interval(rise)
    if is_corner:
        values = centred(likelihood, close, rise)
        interval = _corner_interval(close, rise, values[0], _power_of(model, values) < _CUSP_POWER)
    elif is_step:
        interval = _step_interval(likelihood, close, rise)
    else:
        close = _with_flanks(likelihood, close, interval)
    # Far from the minimum the wide look is good enough, but its costs have another zero.
    far = wide.values[
        (wide.positions < close.positions[0]) | (wide.positions > close.positions[-1])
    ]
    whole = (
        close + Profile(far, np.maximum(likelihood(far), close.costs.min())) if len(far) else close
    )
    profile = Profile(whole.values, (whole.costs - close.costs.min()) / rise)
    spread = spread_of(likelihood, values[None])
    return EventFit(likelihood, foci, values, spread, interval, profile, rise, is_corner)


def _with_flanks(likelihood: Likelihood, profile: Profile, interval: Range) -> Profile:
    """A smooth profile's interval needs only its middle, but its figure shows more."""
    centre = profile.best[0]
    flanks = centre + np.outer(np.array(interval) - centre, _FLANKS).ravel()
    flanks = flanks[(flanks < profile.positions[0]) | (flanks > profile.positions[-1])]
    if not len(flanks):
        return profile
    more = profile_at(likelihood, np.clip(profile.at(flanks), *likelihood.model.limits), 0.05)
    return profile + Profile(more.values, np.maximum(more.costs, profile.costs.min() + 1e-6))


def _roughness(model: Model, values: Array, error: float) -> tuple[bool, bool]:
    """Whether the feature is a step, and whether a corner, sharp enough to feel each event."""
    feature = model.features[0]
    if feature.kind not in ("fall", "kink"):
        return False, False
    width = model.width_of(feature, values)
    if _power_of(model, values) < _STEP_POWER:
        is_fitted = any(model.free[model.index[name]] for name in feature.widths)
        return width < (5 * _SMOOTH if is_fitted else _SMOOTH) * error, False
    return False, width < _SMOOTH * error


def _power_of(model: Model, values: Array) -> float:
    power = model.features[0].power
    return float(values[model.index[power]]) if power else 1.0


def _corner_interval(profile: Profile, rise: float, value: float, is_cusp: bool) -> Range:
    """On a jagged profile the rise by 1 covers too seldom, and the quantiles too often.

    A cusp's profile is so jagged that only the wider of the two will do.
    """
    both = np.array([profile.quantiles(_ONE_SIGMA, rise), profile.interval(rise)])
    low, high = (both.min(), both.max()) if is_cusp else both.mean(axis=0)
    margin = (high - low) / 10
    return min(low, value - margin), max(high, value + margin)


def _step_interval(likelihood: Likelihood, profile: Profile, rise: float) -> Range:
    """Wilks's theorem fails for a step that is sharper than the gap between events.

    There −2 log L is exponential, and 68% needs a rise of 2.3 in place of 1. A chance gap can also
    fake a sharp step, whose dip is narrow but holds little of the likelihood.
    """
    model, counts = likelihood.model, likelihood.counts
    signal = counts.expected(model.signal(1), profile.best[None])[0]
    x = np.concatenate([centres(cells.edges) for cells in counts.categories])
    is_near = np.abs(x - profile.best[0]) < model.width_of(model.features[0], profile.best)
    events_in_width = signal[is_near] @ counts.per_weight[is_near]
    factor = 1 + 1.3 / (1 + events_in_width / 1.5)
    ends = np.r_[profile.interval(rise * factor), profile.quantiles(_ONE_SIGMA, rise)]
    return float(ends.min()), float(ends.max())
