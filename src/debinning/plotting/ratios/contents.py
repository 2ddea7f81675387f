"""What a figure of ratios draws, checked and labelled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from debinning.estimators.ratios.result import Ratio
from debinning.fitting.result import Fit
from debinning.plotting import text
from debinning.plotting.contents import all_of, check_labels
from debinning.plotting.look import Look
from debinning.support.errors import DebinningError

TITLES = {"efficiency": "Efficiency", "ratio": "Ratio", "scale_factor": "Scale factor"}


@dataclass(frozen=True)
class Ratios:
    """Results with their names, which are the user's own if `is_labelled`."""

    names: Sequence[str]
    results: Sequence[Ratio]
    is_labelled: bool
    fits: Sequence[Fit]
    truth: Any

    @property
    def are_efficiencies(self) -> bool:
        return all(result.kind == "efficiency" for result in self.results)

    @property
    def title(self) -> str:
        """Of the y axis."""
        kinds = {result.kind for result in self.results}
        return TITLES[kinds.pop() if len(kinds) == 1 else "ratio"]

    def title_of(self, fit: Fit) -> str:
        """It says whose fit it is, unless that is plain."""
        entries = tuple(fit.settings.get("entries", self.results[0].entries))
        owners = [n for n, r in zip(self.names, self.results, strict=True) if r.entries == entries]
        if not owners:
            return "Turn-on fit of other events"
        return f"Fit to {text.label(owners[0])}" if len(self.results) > 1 else "Turn-on fit"


def has_ratios(given: Any) -> bool:
    """Whether the first argument of `plot` holds any."""
    return any(isinstance(each, Ratio) for each in _listed(given))


def ratios_of(given: Any, label: str | None, fits: Any, truth: Any, look: Look) -> Ratios:
    """From the arguments of `plot`."""
    results = _listed(given)
    if others := [type(each).__name__ for each in results if not isinstance(each, Ratio)]:
        raise DebinningError(
            f"An efficiency or a ratio cannot share a figure with anything else ({others[0]})."
        )
    if truth is not None and not callable(truth):
        raise DebinningError("The truth must be a function of x.")
    if look.blind:
        raise DebinningError(
            "A figure cannot blind an efficiency or a ratio; give blind to read, before it is made."
        )
    is_labelled = isinstance(given, Mapping) or bool(label)
    fits = all_of(Fit, [] if fits is None else fits, "fit")
    contents = Ratios(_names(given, label), results, is_labelled, fits, truth)
    check_labels(look.colors, "colors", contents.names)
    if fits and (results[0].kind != "efficiency" or any(f.target != "efficiency" for f in fits)):
        raise DebinningError("Here fit takes only the fit of an efficiency, over an efficiency.")
    if look.panel and len(results) > 1 and not contents.are_efficiencies:
        raise DebinningError("A panel compares two efficiencies, or one result with a curve.")
    return contents


def refuse_for_ratios(**is_given: bool) -> None:
    """For the options that only a spectrum has."""
    if given := [name for name in is_given if is_given[name]]:
        raise DebinningError(f"A figure of an efficiency or a ratio takes no {' or '.join(given)}.")


def _listed(given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        return list(given.values())
    return list(given) if isinstance(given, list | tuple) else [given]


def _names(given: Any, label: str | None) -> list[str]:
    if isinstance(given, Mapping):
        return [str(name) for name in given]
    names = [TITLES[result.kind] for result in _listed(given)]
    if label:
        names[0] = str(label)
    return [name if names.count(name) == 1 else f"{name} {n}" for n, name in enumerate(names, 1)]
