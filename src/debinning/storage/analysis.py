"""What a command-line job produces."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np

from debinning.estimators.estimate import Estimate
from debinning.estimators.ratios.result import Ratio
from debinning.estimators.tuning.background import Scan
from debinning.fitting.result import Fit
from debinning.fitting.searching.result import Search
from debinning.fitting.variations import Stability
from debinning.support.checks import Array
from debinning.support.immutable import Immutable, Stored
from debinning.support.printing import Printable, Rows

_NO_EXTRAS: dict[str, Any] = {
    "fits": (),
    "stability": (),
    "background": None,
    "stack": {},
    "signals": {},
    "overlays": {},
    "scan": None,
    "search": None,
    "_observed": None,
}


@dataclass(frozen=True, eq=False)
class Observed(Immutable):
    """The data's events, counted in the bins of a workspace."""

    edges: Array
    counts: Array


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Estimate):
    """The estimate of one variable, with everything else that its job made.

    Attributes
    ----------
    fits : tuple of Fit
    stability : tuple of Stability
        For the fits that asked for it.
    background : Estimate or None
        The debinned background sample.
    stack, signals, overlays : mappings of label to Estimate
        The backgrounds, the signals and the other estimates of the figure.
    scan : Scan or None
    search : Search or None
    config : mapping
        The job, laid out as a config file is.
    """

    fits: tuple[Fit, ...]
    stability: tuple[Stability, ...]
    background: Estimate | None
    stack: Mapping[str, Estimate]
    signals: Mapping[str, Estimate]
    overlays: Mapping[str, Estimate]
    scan: Scan | None
    search: Search | None
    config: Mapping[str, Any]
    _observed: Observed | None


def as_analysis(estimate: Estimate, **extras: Any) -> Analysis:
    """An estimate with these parts of a job. It keeps those that it has, and needs a `config`."""
    own = {field.name: getattr(estimate, field.name) for field in fields(estimate)}
    return Analysis(**{**_NO_EXTRAS, **own, **extras})


def with_observed(analysis: Analysis, edges: Any, counts: Any) -> Analysis:
    """The analysis with exact counts, which its points cannot give if they are cells."""
    observed = Observed(np.asarray(edges, dtype=float), np.asarray(counts, dtype=float))
    return as_analysis(analysis, _observed=observed)


def observed_of(result: object) -> Observed | None:
    """The exact counts, if it is an analysis that has them."""
    return result._observed if isinstance(result, Analysis) else None


@dataclass(frozen=True, eq=False, repr=False)
class RatioAnalysis(Ratio):
    """The efficiency or the ratio in one variable, with everything else that its job made.

    Attributes
    ----------
    fits : tuple of Fit
    overlays : mapping of label to Ratio
        The efficiencies of other samples.
    scale_factor : Ratio or None
        This efficiency over the first overlay's, if the job asked for a ratio panel.
    config : mapping
        The job, laid out as a config file is.
    """

    fits: tuple[Fit, ...]
    overlays: Mapping[str, Ratio]
    scale_factor: Ratio | None
    config: Mapping[str, Any]


def as_ratio_analysis(ratio: Ratio, **extras: Any) -> RatioAnalysis:
    """As `as_analysis`, for an efficiency or a ratio."""
    own = {field.name: getattr(ratio, field.name) for field in fields(ratio)}
    return RatioAnalysis(**{"fits": (), "overlays": {}, "scale_factor": None, **own, **extras})


OneAnalysis: TypeAlias = Analysis | RatioAnalysis


@dataclass(frozen=True, eq=False, repr=False)
class Analyses(Stored, Printable, Mapping[str, OneAnalysis]):
    """A job with several variables: it maps each one's name to its analysis.

    Attributes
    ----------
    variables : mapping of name to Analysis
    config : mapping
        The whole job. Each analysis has the config of its own variable.
    """

    variables: Mapping[str, OneAnalysis]
    config: Mapping[str, Any]

    def __getitem__(self, name: str) -> OneAnalysis:
        return self.variables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.variables)

    def __len__(self) -> int:
        return len(self.variables)

    def _rows(self) -> Rows:
        return [
            (name, f"{_contents_of(part)} from {part.range[0]:g} to {part.range[1]:g}")
            for name, part in self.items()
        ]


class RatioAnalyses(Analyses):
    """The same where each variable has an efficiency or a ratio."""


JobResult: TypeAlias = OneAnalysis | Analyses


def _contents_of(analysis: OneAnalysis) -> str:
    if isinstance(analysis, Analysis):
        return f"{analysis.entries} values"
    return "{} of {} and {} values".format(analysis.kind, *analysis.entries)


def by_variable(result: JobResult) -> Mapping[str, OneAnalysis]:
    """A job's analyses by name. That of a job with no named variables has an empty one."""
    return result if isinstance(result, Analyses) else {"": result}


def estimates_in(result: Any) -> Iterator[Estimate]:
    """Every estimate that a result is or holds."""
    if isinstance(result, Estimate):
        yield result
    if isinstance(result, Analysis):
        yield from filter(None, (result.background, *result.stack.values()))
        yield from result.signals.values()
        yield from result.overlays.values()
    if isinstance(result, Analyses):
        for analysis in result.values():
            yield from estimates_in(analysis)
