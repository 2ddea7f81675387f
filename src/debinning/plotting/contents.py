"""What the main figure draws, checked and labelled."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from debinning.estimators.estimate import Estimate
from debinning.estimators.settings import variant_of
from debinning.fitting.result import Fit
from debinning.plotting import text
from debinning.plotting.look import Look
from debinning.support.checks import checked_choice
from debinning.support.errors import DebinningError


class Series(NamedTuple):
    """An estimate with its label, as the user wrote it."""

    name: str
    estimate: Estimate

    @property
    def label(self) -> str:
        """Ready for matplotlib."""
        return text.label(self.name)

    @property
    def is_named_after_method(self) -> bool:
        """Whether the name says how the curve was made, and not whose events it shows."""
        return self.name.lower().startswith(self.estimate.estimator)


@dataclass(frozen=True)
class Contents:
    """The first estimate, if there is one, is the data."""

    estimates: Sequence[Series]
    backgrounds: Sequence[Series]
    signals: Sequence[Series]
    fits: Sequence[Fit]
    truth: Any

    @property
    def series(self) -> list[Series]:
        """In the order of a list of colours."""
        return [*self.estimates, *self.backgrounds, *self.signals]

    @property
    def data_label(self) -> str:
        """That of the first estimate's events."""
        first = self.estimates[0]
        return "Data" if first.is_named_after_method else first.label


def contents_of(
    estimates: Any,
    label: str | None,
    backgrounds: Any,
    signals: Any,
    fits: Any,
    truth: Any,
    look: Look,
) -> Contents:
    """From the arguments of `plot`."""
    contents = Contents(
        estimates=[] if estimates is None else _labelled(estimates, label),
        backgrounds=_named(backgrounds, "backgrounds"),
        signals=_named(signals, "signals"),
        fits=all_of(Fit, [] if fits is None else fits, "fit"),
        truth=truth,
    )
    if not contents.series:
        raise DebinningError("There is nothing to plot.")
    if any(fit.target == "efficiency" for fit in contents.fits):
        raise DebinningError("The fit of an efficiency is drawn over it, not over a spectrum.")
    if not contents.estimates and (look.panel or contents.fits or truth is not None):
        raise DebinningError("A panel, a fit or a truth needs an estimate of the data.")
    check_labels(look.colors, "colors", [series.name for series in contents.series])
    if look.signal_scale not in (None, 1, {}) and not contents.signals:
        raise DebinningError("signal_scale is given, but there are no signals.")
    check_labels(look.signal_scale, "signal_scale", [signal.name for signal in contents.signals])
    return contents


def check_labels(option: Any, name: str, known: Collection[str]) -> None:
    """An option that is given by label may have only known ones."""
    if isinstance(option, Mapping):
        for label in option:
            checked_choice(str(label), f"label in {name}", known)


def all_of(kind: type, items: Any, name: str) -> list[Any]:
    """One result or several as a list, if all are of this kind."""
    found = list(items) if isinstance(items, list | tuple) else [items]
    for item in found:
        if not isinstance(item, kind):
            raise DebinningError(
                f"{name} takes {kind.__name__} results, not a {type(item).__name__}."
            )
    return found


def _named(estimates: Any, name: str) -> list[Series]:
    if estimates is None:
        return []
    if not isinstance(estimates, Mapping):
        raise DebinningError(f"{name} must map labels to estimates.")
    all_of(Estimate, list(estimates.values()), name)
    return [Series(str(label), estimate) for label, estimate in estimates.items()]


def _labelled(estimates: Any, label: str | None) -> list[Series]:
    if isinstance(estimates, Mapping):
        return _named(estimates, "plot")
    found = all_of(Estimate, estimates, "plot")
    names = [estimate.estimator.capitalize() for estimate in found]
    if len(set(names)) < len(names):
        names = [f"{name} ({variant_of(e.settings)})" for name, e in zip(names, found, strict=True)]
    if label and names:
        names[0] = str(label)
    names = [name if names.count(name) == 1 else f"{name} {n}" for n, name in enumerate(names, 1)]
    return list(map(Series, names, found))
