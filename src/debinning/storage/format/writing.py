"""Results to records of the current format."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from debinning.estimators.band_edges import Errors
from debinning.estimators.estimate import Estimate, workings_of
from debinning.estimators.method import Curve
from debinning.estimators.ratios.bands import Share
from debinning.estimators.ratios.parts import Part
from debinning.estimators.ratios.result import Ratio, parts_of
from debinning.estimators.tuning.background import Scan, size_tuned_on
from debinning.events.cells import NO_EXTENT
from debinning.events.points import Points
from debinning.events.sample import Sample
from debinning.events.siblings import Siblings
from debinning.events.summary import Summary, cells_of
from debinning.events.tally import Tally, tally_of
from debinning.events.trials import Trials
from debinning.events.variations import Varied, each_side, varied_of
from debinning.fitting.result import Fit, details_of
from debinning.fitting.searching.result import Search, arrays_of
from debinning.fitting.variations import Stability
from debinning.reading.listing import Listing
from debinning.storage.analysis import Analyses, Analysis, RatioAnalyses, RatioAnalysis, observed_of
from debinning.support.errors import DebinningError

Fields = dict[str, Any]


def record_of(result: Any) -> tuple[str, Fields]:
    """The name of a result's kind, and its record."""
    if type(result) not in _WRITERS:
        raise DebinningError(
            "Only a result can be saved (a sample, summary, estimate, efficiency, ratio, scan, "
            f"fit, stability report, search or job), not a {type(result).__name__}."
        )
    kind, write = _WRITERS[type(result)]
    return kind, plain(write(result))


def plain(value: Any) -> Any:
    """The same in built-in types and arrays only."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _tally(tally: Tally) -> Fields:
    return {
        "entries_read": tally.entries_read,
        "kept": tally.kept,
        "dropped": tally.dropped,
        "origin": tally.origin,
        "skipped": tally.skipped,
        "notes": tally.notes,
        **({"siblings": _siblings(tally.siblings)} if tally.siblings else {}),
    }


def _siblings(siblings: Siblings) -> Fields:
    return {"sizes": siblings.sizes, "values": siblings.values, "weights": siblings.weights}


def _variations(write: Callable[[Any], Fields], varied: Varied[Any]) -> Fields:
    return {"variations": each_side(write, varied)} if varied else {}


def _sample(sample: Sample) -> Fields:
    return {
        "values": sample.values,
        "weights": sample.weights,
        "range": sample.range,
        "range_given": sample.range_given,
        "tally": _tally(tally_of(sample)),
        **({} if sample.counts is None else {"counts": sample.counts}),
        **_variations(_sample, varied_of(sample)),
    }


def _summary(summary: Summary) -> Fields:
    cells = cells_of(summary)
    return {
        "given_range": cells.given,
        "extent": cells.extent,
        "sums": cells.sums,
        "tally": _tally(tally_of(summary)),
        **({} if cells.listed == NO_EXTENT else {"listed": cells.listed}),
        **_variations(_summary, varied_of(summary)),
    }


def _points(points: Points) -> Fields:
    return {
        "x": points.x,
        "counts": points.counts,
        "weights": points.weights,
        "variances": points.variances,
        "range": points.range,
        "step": points.step,
        "cell": points.cell,
        "repeats": points.repeats,
        "tally": _tally(points.tally),
        **({} if points.edges is None else {"edges": points.edges}),
        **({"masses": points.masses} if points.masses.size else {}),
        **_variations(_points, points.varied),
    }


def _band(errors: Errors) -> Fields:
    record: Fields = {"sigma": errors.sigma, "one_event": errors.one_event}
    if reach := errors.reach:
        record["reach"] = {"x": reach.x, "low_ratio": reach.low_ratio, "above": reach.above}
    return {**record, "extremes": errors.extremes}


def _curve(curve: Curve) -> Fields:
    return {"x": curve.x, "density": curve.density}


def _estimate(estimate: Estimate) -> Fields:
    workings = workings_of(estimate)
    return {
        "x": estimate.x,
        "density": estimate.density,
        "variances": workings.curve.variances,
        "smoothing": estimate.smoothing,
        "settings": estimate.settings,
        "diagnostics": estimate.diagnostics,
        "notes": estimate.notes,
        "points": _points(workings.estimator.points),
        "band": _band(workings.known_errors) if workings.known_errors else None,
        **({} if workings.curve.edges is None else {"edges": workings.curve.edges}),
        **_variations(_curve, workings.varied()),
    }


def _trials(trials: Trials) -> Fields:
    return {
        "x": trials.x,
        "passed": trials.passed,
        "failed": trials.failed,
        "range": trials.range,
        **({} if trials.edges is None else {"edges": trials.edges}),
    }


def _share(share: Share) -> Fields:
    return {
        "x": share.x,
        "values": share.values,
        "sigma": share.sigma,
        "doubt": share.doubt,
        "near": share.near,
    }


def _part(part: Part) -> Fields:
    return {
        "trials": _trials(part.trials),
        "tallies": [_tally(tally) for tally in part.tallies],
        "share": _share(part.share),
        "smoothing": part.smoothing,
        "freedom": part.freedom,
        "factor": part.factor,
    }


def _ratio(ratio: Ratio) -> Fields:
    return {
        "parts": [_part(part) for part in parts_of(ratio)],
        "p_value": ratio.p_value,
        "notes": ratio.notes,
        **_variations(_ratio, varied_of(ratio)),
    }


def _scan(scan: Scan) -> Fields:
    size = size_tuned_on(scan)
    return {
        "best": scan.best,
        "values": scan.values,
        "scores": scan.scores,
        "at_limit": scan.at_limit,
        "estimator": scan.estimator,
        "settings": scan.settings,
        "total": size.total,
        "effective": size.effective,
    }


def _fit(fit: Fit) -> Fields:
    return {
        "model": fit.model,
        "target": fit.target,
        "value": fit.value,
        "interval": fit.interval,
        "systematic": fit.systematic,
        "choices": {
            topic: {"taken": taken, "total_if_known": error}
            for topic, (taken, error) in fit.choices.items()
        },
        "problems": fit.problems,
        "parameters": fit.parameters,
        "errors": fit.errors,
        "at_limit": fit.at_limit,
        "covariance": None if fit.covariance is None else np.asarray(fit.covariance),
        "range": fit.range,
        "x": fit.x,
        "density": fit.density,
        "components": fit.components,
        "profile_positions": fit.profile[0],
        "profile_costs": fit.profile[1],
        "goodness": fit.goodness,
        "p_value": fit.p_value,
        "settings": fit.settings,
        "details": details_of(fit) or None,
        **({"shifts": fit.shifts} if fit.shifts else {}),
    }


def _stability(report: Stability) -> Fields:
    return {
        "fit": _fit(report.fit),
        "binnings": report.binnings,
        "smoothings": report.smoothings,
        "ranges": report.ranges,
    }


def _search(search: Search) -> Fields:
    sigmas, expected = arrays_of(search)
    return {
        "model": search.model,
        "range": search.range,
        "positions": search.positions,
        "sigmas": sigmas,
        "observed": search.observed,
        "expected": expected,
        "significance": search.significance,
        "problems": search.problems,
        "settings": search.settings,
    }


def _analysis(analysis: Analysis) -> Fields:
    seen = observed_of(analysis)
    signals = {label: _estimate(signal) for label, signal in analysis.signals.items()}
    return {
        "estimate": _estimate(analysis),
        "fits": [_fit(fit) for fit in analysis.fits],
        "stability": [_stability(report) for report in analysis.stability],
        "background": _estimate(analysis.background) if analysis.background else None,
        "stack": {label: _estimate(part) for label, part in analysis.stack.items()},
        "overlays": {label: _estimate(other) for label, other in analysis.overlays.items()},
        "scan": _scan(analysis.scan) if analysis.scan else None,
        "config": analysis.config,
        **({"signals": signals} if signals else {}),
        **({"search": _search(analysis.search)} if analysis.search else {}),
        **({"observed": {"edges": seen.edges, "counts": seen.counts}} if seen else {}),
    }


def _ratio_analysis(analysis: RatioAnalysis) -> Fields:
    return {
        "ratio": _ratio(analysis),
        "fits": [_fit(fit) for fit in analysis.fits],
        "overlays": {label: _ratio(other) for label, other in analysis.overlays.items()},
        "scale_factor": _ratio(analysis.scale_factor) if analysis.scale_factor else None,
        "config": analysis.config,
    }


def _analyses(write: Callable[[Any], Fields], analyses: Analyses) -> Fields:
    variables = {name: write(analysis) for name, analysis in analyses.variables.items()}
    return {"variables": variables, "config": analyses.config}


def _listing(listing: Listing) -> Fields:
    trees = {
        name: {"kind": tree.kind, "entries": tree.entries, "branches": tree.branches}
        for name, tree in listing.trees.items()
    }
    return {"file": listing.file, "trees": trees, "others": listing.others}


_WRITERS: dict[type, tuple[str, Callable[[Any], Fields]]] = {
    Sample: ("sample", _sample),
    Summary: ("summary", _summary),
    Estimate: ("estimate", _estimate),
    Ratio: ("ratio", _ratio),
    Scan: ("scan", _scan),
    Fit: ("fit", _fit),
    Stability: ("stability", _stability),
    Search: ("search", _search),
    Analysis: ("analysis", _analysis),
    Analyses: ("analyses", partial(_analyses, _analysis)),
    RatioAnalysis: ("ratio_analysis", _ratio_analysis),
    RatioAnalyses: ("ratio_analyses", partial(_analyses, _ratio_analysis)),
    Listing: ("listing", _listing),
}
