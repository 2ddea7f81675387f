"""Records of any format to results. Only the classes named here can come out."""

from collections.abc import Callable
from functools import partial
from typing import Any

from debinning.estimators.band_edges import Errors, Reach
from debinning.estimators.estimate import Estimate, estimate_from
from debinning.estimators.method import Curve
from debinning.estimators.ratios.bands import Share
from debinning.estimators.ratios.parts import Part
from debinning.estimators.ratios.result import Ratio, ratio_from
from debinning.estimators.tuning.background import SampleSize, Scan
from debinning.estimators.varying import on_bins_of
from debinning.estimators.workings import Estimator, Workings
from debinning.events.cells import NO_EXTENT, Cells
from debinning.events.points import NO_MASSES, Points
from debinning.events.sample import Sample
from debinning.events.siblings import Siblings
from debinning.events.summary import Summary
from debinning.events.tally import Tally
from debinning.events.trials import Trials
from debinning.events.variations import each_side
from debinning.fitting.result import Fit
from debinning.fitting.searching.result import Search
from debinning.fitting.variations import Stability
from debinning.reading.listing import Listing, Tree
from debinning.storage.analysis import (
    Analyses,
    Analysis,
    RatioAnalyses,
    RatioAnalysis,
    as_analysis,
    as_ratio_analysis,
    with_observed,
)
from debinning.storage.format.encoding import unpacked
from debinning.storage.format.limits import Damage
from debinning.storage.format.migrations import migrated
from debinning.storage.format.schema import RESULTS

Fields = dict[str, Any]


def result_of(number: int, kind: Any, record: Any) -> Any:
    """The result in a record of the format with this number."""
    kind, record = migrated(number, kind, record)
    if kind not in RESULTS:
        raise Damage(f"it holds the unknown kind {str(kind)[:40]!r}")
    # Shapes are checked while the arrays are still packed, and their numbers after.
    RESULTS[kind].check(record, kind, {})
    record = unpacked(record)
    RESULTS[kind].check(record, kind, {})
    return _READERS[kind](record)


def _tally(record: Fields) -> Tally:
    return Tally(
        entries_read=record["entries_read"],
        kept=record["kept"],
        dropped=record["dropped"],
        origin=record["origin"],
        skipped=record["skipped"],
        notes=record["notes"],
        siblings=_siblings(record["siblings"]) if "siblings" in record else None,
    )


def _siblings(record: Fields) -> Siblings:
    return Siblings(sizes=record["sizes"], values=record["values"], weights=record["weights"])


def _sample(record: Fields) -> Sample:
    return Sample(
        values=record["values"],
        weights=record["weights"],
        range=record["range"],
        range_given=record["range_given"],
        _tally=_tally(record["tally"]),
        counts=record.get("counts"),
        _varied=each_side(_sample, record.get("variations", {})),
    )


def _summary(record: Fields) -> Summary:
    cells = Cells(
        given=record["given_range"],
        extent=record["extent"],
        sums=record["sums"],
        listed=record.get("listed", NO_EXTENT),
    )
    return Summary(
        cells, _tally(record["tally"]), each_side(_summary, record.get("variations", {}))
    )


def _points(record: Fields) -> Points:
    return Points(
        x=record["x"],
        counts=record["counts"],
        weights=record["weights"],
        variances=record["variances"],
        range=record["range"],
        step=record["step"],
        cell=record["cell"],
        repeats=record["repeats"],
        tally=_tally(record["tally"]),
        edges=record.get("edges"),
        masses=record.get("masses", NO_MASSES),
        varied=each_side(_points, record.get("variations", {})),
    )


def _band(record: Fields) -> Errors:
    return Errors(
        sigma=record["sigma"],
        one_event=record["one_event"],
        extremes=record["extremes"],
        reach=_reach(record["reach"]) if "reach" in record else None,
    )


def _reach(record: Fields) -> Reach:
    return Reach(x=record["x"], low_ratio=record["low_ratio"], above=record["above"])


def _estimate(record: Fields) -> Estimate:
    estimator = Estimator(_points(record["points"]), record["settings"])
    curve = Curve(
        x=record["x"],
        density=record["density"],
        diagnostics=record["diagnostics"],
        variances=record["variances"],
        edges=record.get("edges"),
    )
    errors = _band(record["band"]) if record["band"] else None
    varied = each_side(partial(_varied_curve, curve), record.get("variations", {}))
    workings = Workings(estimator, record["smoothing"], curve, errors, varied)
    return estimate_from(workings, record["notes"])


def _varied_curve(nominal: Curve, record: Fields) -> Curve:
    return on_bins_of(nominal, Curve(record["x"], record["density"]))


def _trials(record: Fields, are_independent: bool) -> Trials:
    return Trials(
        x=record["x"],
        passed=record["passed"],
        failed=record["failed"],
        range=record["range"],
        edges=record.get("edges"),
        are_independent=are_independent,
    )


def _share(record: Fields) -> Share:
    return Share(
        x=record["x"],
        values=record["values"],
        sigma=record["sigma"],
        doubt=record["doubt"],
        near=record["near"],
    )


def _part(record: Fields) -> Part:
    first, second = map(_tally, record["tallies"])
    return Part(
        trials=_trials(record["trials"], are_independent=record["factor"] is not None),
        tallies=(first, second),
        share=_share(record["share"]),
        smoothing=record["smoothing"],
        freedom=record["freedom"],
        factor=record["factor"],
    )


def _ratio(record: Fields) -> Ratio:
    parts = tuple(map(_part, record["parts"]))
    varied = each_side(_ratio, record.get("variations", {}))
    return ratio_from(parts, record["p_value"], record["notes"], varied)


def _scan(record: Fields) -> Scan:
    return Scan(
        best=record["best"],
        values=record["values"],
        scores=record["scores"],
        at_limit=record["at_limit"],
        estimator=record["estimator"],
        settings=record["settings"],
        _size=SampleSize(record["total"], record["effective"]),
    )


def _fit(record: Fields) -> Fit:
    return Fit(
        model=record["model"],
        target=record["target"],
        value=record["value"],
        interval=record["interval"],
        systematic=record["systematic"],
        choices={
            topic: (choice["taken"], choice["total_if_known"])
            for topic, choice in record["choices"].items()
        },
        at_limit=record["at_limit"],
        problems=record["problems"],
        parameters=record["parameters"],
        errors=record["errors"],
        range=record["range"],
        x=record["x"],
        density=record["density"],
        components=record["components"],
        profile=(record["profile_positions"], record["profile_costs"]),
        goodness=record["goodness"],
        p_value=record["p_value"],
        settings=record["settings"],
        _covariance=record["covariance"],
        _details=record["details"] or {},
        shifts=record.get("shifts", {}),
    )


def _stability(record: Fields) -> Stability:
    return Stability(
        fit=_fit(record["fit"]),
        binnings=record["binnings"],
        smoothings=record["smoothings"],
        ranges=record["ranges"],
    )


def _search(record: Fields) -> Search:
    return Search(
        model=record["model"],
        range=record["range"],
        positions=record["positions"],
        observed=record["observed"],
        significance=record["significance"],
        problems=record["problems"],
        settings=record["settings"],
        _sigmas=record["sigmas"],
        _expected=record["expected"],
    )


def _analysis(record: Fields) -> Analysis:
    analysis = as_analysis(
        _estimate(record["estimate"]),
        fits=tuple(_fit(fit) for fit in record["fits"]),
        stability=tuple(_stability(report) for report in record["stability"]),
        background=_estimate(record["background"]) if record["background"] else None,
        stack={label: _estimate(part) for label, part in record["stack"].items()},
        signals={label: _estimate(part) for label, part in record.get("signals", {}).items()},
        overlays={label: _estimate(other) for label, other in record["overlays"].items()},
        search=_search(record["search"]) if "search" in record else None,
        scan=_scan(record["scan"]) if record["scan"] else None,
        config=record["config"],
    )
    return with_observed(analysis, **record["observed"]) if "observed" in record else analysis


def _analyses(record: Fields) -> Analyses:
    variables = {name: _analysis(analysis) for name, analysis in record["variables"].items()}
    return Analyses(variables=variables, config=record["config"])


def _ratio_analysis(record: Fields) -> RatioAnalysis:
    return as_ratio_analysis(
        _ratio(record["ratio"]),
        fits=tuple(_fit(fit) for fit in record["fits"]),
        overlays={label: _ratio(other) for label, other in record["overlays"].items()},
        scale_factor=_ratio(record["scale_factor"]) if record["scale_factor"] else None,
        config=record["config"],
    )


def _ratio_analyses(record: Fields) -> RatioAnalyses:
    variables = {name: _ratio_analysis(each) for name, each in record["variables"].items()}
    return RatioAnalyses(variables=variables, config=record["config"])


def _listing(record: Fields) -> Listing:
    trees = {
        name: Tree(kind=tree["kind"], entries=tree["entries"], branches=tree["branches"])
        for name, tree in record["trees"].items()
    }
    return Listing(file=record["file"], trees=trees, others=record["others"])


_READERS: dict[str, Callable[[Fields], Any]] = {
    "sample": _sample,
    "summary": _summary,
    "estimate": _estimate,
    "ratio": _ratio,
    "scan": _scan,
    "fit": _fit,
    "stability": _stability,
    "search": _search,
    "analysis": _analysis,
    "analyses": _analyses,
    "ratio_analysis": _ratio_analysis,
    "ratio_analyses": _ratio_analyses,
    "listing": _listing,
}
