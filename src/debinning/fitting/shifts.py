"""How far each variation moves a fitted position, or anything else that a fit gives."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from debinning.estimators.estimate import Estimate
from debinning.events.points import Points
from debinning.events.variations import varied_of
from debinning.fitting.measurement import Measurement
from debinning.fitting.request import Request
from debinning.fitting.targets import Target
from debinning.support.errors import DebinningError
from debinning.support.parallel import run_all

Shifts = dict[str, tuple[float, float]]
_UNRESOLVED = 1e-4  # Of the interval. A smaller shift is the minimiser's rounding.


def as_reported(nominal: Measurement) -> Request:
    """The choice of form is in the fit's own systematic error, so it is not made again."""
    return replace(nominal.request, forms=nominal.comparison.reported.says)


def position_in(case: tuple[Target, Request]) -> float:
    """NaN if the fit cannot be made."""
    try:
        with np.errstate(all="ignore"):
            return float(Measurement(*case).values[0])
    except DebinningError:
        return np.nan


def shifts_of(nominal: Measurement, client: Any) -> Shifts:
    """Of the position."""
    if not (nominal.model.features and nominal.model.free[0]):
        return {}
    least = _UNRESOLVED * np.ptp(nominal.events.interval)
    shifts = {}
    for name, sides in changes_of(position_in, nominal, client).items():
        up, down, *_ = (0.0 if abs(shift) < least else shift for shift in (*sides, 0.0))
        shifts[name] = (up, down)
    return shifts


def changes_of(
    result_in: Callable[[tuple[Target, Request]], Any], nominal: Measurement, client: Any
) -> dict[str, list[Any]]:
    """The fit is repeated with each side of each variation, in events and templates at once."""
    target, request = replace(nominal.target, curve=None), as_reported(nominal)
    counts: dict[str, int] = {}
    for varied in _all_varied(target, request):
        counts |= {name: max(len(sides), counts.get(name, 0)) for name, sides in varied.items()}
    keys = [(name, side) for name, count in counts.items() for side in range(count)]
    if not keys:
        return {}
    # The reference is fitted in just the same way, so that only the variation differs.
    cases = [(target, request), *(_moved(target, request, *key) for key in keys)]
    reference, *results = run_all(result_in, cases, "Varying", client)
    changes: dict[str, list[Any]] = {name: [] for name in counts}
    for (name, _), result in zip(keys, results, strict=True):
        changes[name].append(result - reference)
    return changes


def size_of(shifts: Shifts) -> float:
    """The larger side of each, in quadrature. A fit that failed is a problem, not a size."""
    return float(np.linalg.norm([np.nan_to_num(np.abs(pair)).max() for pair in shifts.values()]))


def failures_in(shifts: Shifts) -> list[str]:
    """As problems of the fit."""
    failed = (name for name, pair in shifts.items() if np.isnan(pair).any())
    return [f"The fit fails in the variation {name!r}, so its error is missing." for name in failed]


def _all_varied(target: Target, request: Request) -> Iterator[Mapping[str, Any]]:
    yield from (points.varied for points in target.points.values())
    yield from map(varied_of, _estimates_in((request.models, request.background)))


def _estimates_in(stated: Any) -> Iterator[Estimate]:
    if isinstance(stated, Estimate):
        yield stated
    elif isinstance(stated, Mapping | tuple):
        for item in stated.values() if isinstance(stated, Mapping) else stated:
            yield from _estimates_in(item)


def _moved(target: Target, request: Request, name: str, side: int) -> tuple[Target, Request]:
    def moved(stated: Any) -> Any:
        if isinstance(stated, Mapping):
            return {label: moved(item) for label, item in stated.items()}
        is_points = isinstance(stated, Points)
        sides = (stated.varied if is_points else varied_of(stated)).get(name, ())
        if side >= len(sides):
            return stated
        return replace(sides[side], range=stated.range) if is_points else sides[side]

    models, background = tuple(map(moved, request.models)), moved(request.background)
    moved_request = replace(request, models=models, background=background)
    return replace(target, points=moved(target.points)), moved_request
