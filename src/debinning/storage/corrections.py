"""An efficiency or a ratio as a CorrectionSet, in version 2 of correctionlib's schema."""

from itertools import pairwise
from typing import Any

import numpy as np

from debinning.estimators.ratios.result import Ratio, tallies_of
from debinning.events.variations import varied_of
from debinning.support.checks import Array

Node = dict[str, Any]

_TOLERANCE = 1e-3  # Of the 68% band's width, or of the value if that is less.
# correctionlib may misread a number's last bits, and it refuses edges that are then out of order.
_LEAST_GAP_ULPS = 8
_MARGIN = 1e-3  # Of the step from a finite point to an infinite one, that counts as finite.

# The line from ([0], [2]) to ([1], [3]). It is level beyond them, since the flow "clamp" only picks
# the nearest bin, whose formula still sees the true x.
_LINE = "[2]+([3]-[2])*min(max((x-[0])/([1]-[0]),0),1)"
_INFINITY = "1/0"  # JSON has no such number.


def correction_set(name: str, ratio: Ratio) -> Node:
    """One correction, of x and the name of a curve."""
    low, high = ratio.band()
    curves = {"nominal": ratio.values, "up": high, "down": low}
    # With these endings, no two keys can be the same, whatever the names are.
    for source, (up, down) in varied_curves(ratio).items():
        curves |= {f"{source}_up": up, f"{source}_down": down}
    content = [
        {"key": key, "value": _binning(*_knots_of(ratio.x, y, high - low))}
        for key, y in curves.items()
    ]
    systematic = "nominal; up, down: the 68% statistical band; NAME_up, NAME_down: a variation"
    correction = {
        "name": name,
        "description": _description(ratio, is_bounded=bool(np.isfinite(high).all())),
        "version": 1,
        "inputs": [
            {"name": "x", "type": "real", "description": variable_of(ratio)},
            {"name": "systematic", "type": "string", "description": systematic},
        ],
        "output": {"name": ratio.kind, "type": "real"},
        "generic_formulas": [_formula(_LINE)],
        "data": {"nodetype": "category", "input": "systematic", "content": content},
    }
    return {"schema_version": 2, "corrections": [correction]}


def variable_of(ratio: Ratio) -> str:
    """The expression that x was read with; both, if the two inputs differ in it."""
    expressions = (tally.origin.get("expression") for tally in tallies_of(ratio))
    return " or ".join(dict.fromkeys(map(str, filter(None, expressions)))) or "x"


def varied_curves(ratio: Ratio) -> dict[str, tuple[Array, Array]]:
    """By variation, the curves up and down. A one-sided one counts both ways, within bounds."""
    most = 1 if ratio.kind == "efficiency" else np.inf
    curves = {}
    for name, sides in varied_of(ratio).items():
        up, *down = (np.interp(ratio.x, side.x, side.values) for side in sides)
        curves[name] = (up, down[0] if down else np.clip(2 * ratio.values - up, 0, most))
    return curves


def _description(ratio: Ratio, is_bounded: bool) -> str:
    sentences = [
        f"An unbinned {ratio.kind.replace('_', ' ')}, from debinning.",
        "Outside {!r} to {!r} it is the value at the nearer end.".format(*map(float, ratio.range)),
    ]
    if not is_bounded:
        sentences.append("Where the denominator may be 0, up is infinite.")
    return " ".join([*sentences, *ratio.notes])


def _formula(expression: str) -> Node:
    return {
        "nodetype": "formula",
        "parser": "TFormula",
        "expression": expression,
        "variables": ["x"],
    }


def _binning(x: Array, y: Array) -> Node:
    pieces = [
        {"nodetype": "formularef", "index": 0, "parameters": [*ends, *values]}
        if np.isfinite(values).all()
        else _formula(_INFINITY)
        for ends, values in zip(pairwise(x.tolist()), pairwise(y.tolist()), strict=True)
    ]
    edges = x.tolist()
    return {"nodetype": "binning", "input": "x", "edges": edges, "content": pieces, "flow": "clamp"}


def _knots_of(x: Array, y: Array, widths: Array) -> tuple[Array, Array]:
    """Few points whose straight lines follow a curve, given the widths of its band."""
    needed = _needed(x, y, _TOLERANCE * np.fmin(widths, y))
    x, y = _with_margins(x[needed], y[needed])
    apart = np.diff(x, prepend=-np.inf) > _LEAST_GAP_ULPS * np.spacing(np.abs(x))
    return x[apart], y[apart]


def _needed(x: Array, y: Array, tolerances: Array) -> np.ndarray:
    """A mask, by Douglas and Peucker's method: split each line at the point that it misses most."""
    finite = np.isfinite(y)
    needed = np.zeros(len(x), dtype=bool)
    changes = np.flatnonzero(np.diff(finite))
    needed[[0, -1, *changes, *(changes + 1)]] = True
    lines = [ends for ends in pairwise(np.flatnonzero(needed)) if finite[list(ends)].all()]
    while lines:
        first, last = lines.pop()
        inner = slice(first + 1, last)
        line = np.interp(x[inner], x[[first, last]], y[[first, last]])
        excess = np.abs(line - y[inner]) - tolerances[inner]
        if (excess > 0).any():
            worst = first + 1 + excess.argmax()
            needed[worst] = True
            lines += [(first, worst), (worst, last)]
    return needed


def _with_margins(x: Array, y: Array) -> tuple[Array, Array]:
    """A bin with an infinite end is infinite, so a finite point beside one needs its own bin."""
    finite = np.isfinite(y)
    changes = np.flatnonzero(np.diff(finite))
    bounded, unbounded = changes + finite[changes + 1], changes + finite[changes]
    margins = x[bounded] + _MARGIN * (x[unbounded] - x[bounded])
    return np.insert(x, changes + 1, margins), np.insert(y, changes + 1, y[bounded])
