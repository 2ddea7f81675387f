"""A pyhf workspace: smooth templates of the simulation, and the observed events as counted."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from debinning.estimators.estimate import Estimate, points_of
from debinning.events.intake import merged
from debinning.events.points import Points
from debinning.events.sample import Sample
from debinning.events.tally import tally_of
from debinning.events.ties import with_ties_explained
from debinning.events.variations import varied_of
from debinning.storage.analysis import observed_of
from debinning.storage.templates import additive_variances, events_in, shifts_in
from debinning.support.checks import Array, Range, checked_edges
from debinning.support.errors import DebinningError, warn
from debinning.support.grids import centres

WEIGHTED_DATA = (
    "A workspace holds the observed events as plain counts, but these have weights or a scale. "
    "Read the data without them; for a table of counts, use counts."
)
_LEAST_SHARE = 1e-9  # Of a template in any bin: an event where none is expected has no likelihood.
_LEAST_VARIED = 1e-3  # Of the nominal bin, which the mirror of a one-sided variation could pass.
# Of the highest bin. A smaller change is the rounding of a pure change of yield.
_SAME_SHAPE = 1e-4
# Of the narrowest bin. Data in cells that narrow need not line up with the edges.
_FINE_CELL = 0.01
_WITHIN_CELL = 0.5 - 1e-6  # Of a cell, from its centre. An edge on its border splits nothing.
_STRENGTH_LIMIT = 10.0  # pyhf's own.


def write_workspace(path: Path, data: Any, edges: Any, backgrounds: Any, signals: Any) -> None:
    """One channel, named after the file, and a measurement of each signal's strength."""
    templates = _checked_templates(backgrounds, signals)
    if not isinstance(data, Estimate | Sample):
        raise DebinningError(
            f"The observed events must be an estimate or a sample, not a {type(data).__name__}."
        )
    edges = edges_within(edges, data.range, "the data")
    observed, true_edges = observed_counts(data, edges), _true_edges(data, edges)
    if tally_of(data).siblings:
        warn("Events have several values each, but a workspace takes all counts as independent.")
    channel = path.name.removesuffix(".json")
    strengths = {label: "mu" if len(signals) == 1 else f"mu_{label}" for label in signals}
    statistical = f"staterror_{channel}"
    samples, parameters = [], []
    for label, template in templates.items():
        edges_within(edges, template.range, repr(label))
        _require_free_names(varied_of(template), [*strengths.values(), statistical])
        sample = _sample(label, template, true_edges, statistical)
        if label in strengths:
            name = strengths[label]
            sample["modifiers"].append({"name": name, "type": "normfactor", "data": None})
            most = max(_STRENGTH_LIMIT, 2 * sum(observed) / sum(sample["data"]))
            parameters.append({"name": name, "bounds": [[0, most]], "inits": [1]})
        samples.append(sample)
    workspace = {
        "channels": [{"name": channel, "samples": samples}],
        "observations": [{"name": channel, "data": observed}],
        "measurements": [
            {"name": label, "config": {"poi": name, "parameters": parameters}}
            for label, name in strengths.items()
        ],
        "version": "1.0.0",
    }
    path.write_text(json.dumps(workspace, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def _checked_templates(backgrounds: Any, signals: Any) -> dict[str, Estimate]:
    for name, given in {"backgrounds": backgrounds, "signals": signals}.items():
        is_filled = isinstance(given, Mapping) and len(given) > 0
        if not (is_filled and all(map(_is_template, given.items()))):
            raise DebinningError(f"A workspace needs {name}: a mapping of labels to estimates.")
    for label in backgrounds.keys() & signals.keys():
        raise DebinningError(f"{label!r} is the label of both a background and a signal.")
    return {**backgrounds, **signals}


def _is_template(item: tuple[Any, Any]) -> bool:
    return isinstance(item[0], str) and isinstance(item[1], Estimate)


def _require_free_names(variations: Collection[str], taken: Collection[str]) -> None:
    for name in set(variations) & set(taken):
        raise DebinningError(f"The workspace has a parameter {name!r}; rename that variation.")


def edges_within(edges: Any, limits: Range, owner: str) -> Array:
    """A workspace's edges. Beyond a range, events would be missing from a bin in silence."""
    if edges is None:
        raise DebinningError("A workspace needs edges: a list of them, or a number of bins.")
    found = checked_edges(edges, limits)
    if found[0] < limits[0] or found[-1] > limits[1]:
        raise DebinningError(
            f"The edges run from {found[0]:g} to {found[-1]:g}, beyond the range of {owner}, "
            f"{limits[0]:g} to {limits[1]:g}."
        )
    return found


def observed_counts(data: Estimate | Sample, edges: Array) -> list[int]:
    """The events themselves in each bin, whatever the curve says."""
    require_countable(data, edges)
    if (known := observed_of(data)) and np.array_equal(known.edges, edges):
        return [round(count) for count in known.counts.tolist()]
    x, counts, _ = _rows_of(data)
    if isinstance(data, Estimate):
        points = points_of(data)
        if points.edges is None:
            _check_cells(points, x, counts, edges)
        else:
            _require_whole_bins(points.edges, edges)
    return [round(count) for count in np.histogram(x, edges, weights=counts)[0].tolist()]


def require_countable(data: Estimate | Sample, edges: Array) -> None:
    """Refuse events that are blinded or weighted."""
    if (window := tally_of(data).blind) and window[0] < edges[-1] and edges[0] < window[1]:
        raise DebinningError("Blinded events cannot be counted; give edges beside the window.")
    if veto := tally_of(data).veto:
        raise DebinningError(f"The data lack the blinded events with {veto}, so none are counted.")
    _, counts, weights = _rows_of(data)
    if not np.allclose([weights, counts], np.round(counts), rtol=1e-9, atol=0):
        raise DebinningError(WEIGHTED_DATA)


def _true_edges(data: Estimate | Sample, edges: Array) -> Array:
    """What the bins of rounded data hold: a value takes its whole step to its side of an edge."""
    points = points_of(data) if isinstance(data, Estimate) else merged(data)
    if isinstance(data, Sample) and len(points.x) > 1:
        points = with_ties_explained(points)
    if points.step <= points.cell or points.edges is not None:
        return edges
    nearest = points.x[np.searchsorted(centres(points.x), edges)]
    steps, slack = (edges - nearest) / points.step, points.cell / points.step
    first_above = np.ceil(steps - slack)
    first_above[-1] = np.floor(steps[-1] + slack) + 1  # The last bin is closed.
    moved = nearest + (first_above - 0.5) * points.step
    return np.asarray(np.clip(np.maximum.accumulate(moved), *points.range))


def _rows_of(data: Estimate | Sample) -> tuple[Array, Array, Array]:
    """The values, with the events and the sum of weights of each."""
    if isinstance(data, Sample):
        counts = np.ones(len(data.values)) if data.counts is None else data.counts
        return data.values, counts, counts if data.weights is None else counts * data.weights
    points = points_of(data)
    x, counts, weights = np.hstack([[points.x, points.counts, points.weights], points.masses[:3]])
    return x, counts, weights


def _check_cells(points: Points, x: Array, counts: Array, edges: Array) -> None:
    """A cell goes whole to one side of an edge, though its events may belong on the other."""
    if points.cell > _FINE_CELL * np.diff(edges).min():
        raise DebinningError(
            f"The data are kept in cells of {points.cell:g}, too coarse to count in these "
            "bins. Give the data a narrower range, or use wider bins."
        )
    inner = edges[(edges > points.range[0]) & (edges < points.range[1])]
    is_split = np.zeros(len(x), dtype=bool)
    for edge in inner:
        is_split |= np.abs(x - edge) < _WITHIN_CELL * points.cell
    if doubtful := round(counts[is_split].sum()):
        warn(
            f"The observed counts are not exact: {doubtful:,} events are kept in cells of "
            f"{points.cell:.3g} that an edge splits, and may be in the neighbouring bin. For exact "
            "counts, export a sample from read, or run the job with these edges."
        )


def _require_whole_bins(own: Array, edges: Array) -> None:
    """Events that come in bins cannot be shared out without smoothing them."""
    for edge in edges:
        nearest = own[np.abs(own - edge).argmin()]
        if abs(nearest - edge) > _FINE_CELL * np.diff(edges).min():
            raise DebinningError(
                f"The edge {edge:g} splits a bin of the data, whose events cannot be counted on "
                f"each side. Their nearest edge is {nearest:g}."
            )


def _sample(label: str, template: Estimate, edges: Array, statistical: str) -> dict[str, Any]:
    events = events_in(template, edges)
    if not events.sum() > 0:
        raise DebinningError(f"{label!r} has no events between the edges.")
    nominal = np.maximum(events, _LEAST_SHARE * events.sum())
    errors = np.sqrt(additive_variances(template, edges))
    modifiers = [{"name": statistical, "type": "staterror", "data": errors.tolist()}]
    for name, shifts in shifts_in(template, edges).items():
        sides = np.maximum(nominal + np.array(shifts), _LEAST_VARIED * nominal)
        modifiers += _modifiers(name, nominal, sides)
    return {"name": label, "data": nominal.tolist(), "modifiers": modifiers}


def _modifiers(name: str, nominal: Array, sides: Array) -> list[dict[str, Any]]:
    """The change of yield and that of shape, under one name and so with one parameter."""
    factors = sides.sum(axis=1) / nominal.sum()
    shapes = sides / factors[:, None]
    of_yield = dict(zip(("hi", "lo"), factors.tolist(), strict=True))
    modifiers = [{"name": name, "type": "normsys", "data": of_yield}]
    if np.abs(shapes - nominal).max() > _SAME_SHAPE * nominal.max():
        of_shape = dict(zip(("hi_data", "lo_data"), shapes.tolist(), strict=True))
        modifiers.append({"name": name, "type": "histosys", "data": of_shape})
    return modifiers
