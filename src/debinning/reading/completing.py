"""The variations that need no columns: errors of the yield, and samples that stand in."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from debinning.events.sample import Sample, make_sample
from debinning.events.summary import Summary, cells_of, summary_of
from debinning.events.tally import tally_of
from debinning.events.variations import SIDES, each_side, varied_of, with_variations
from debinning.reading.ledger import Ledger
from debinning.reading.plan import Plan, in_variable
from debinning.reading.variations import Variations
from debinning.support.errors import DebinningError, warn

_Events = TypeVar("_Events", Sample, Summary)


def completed(
    results: dict[str, _Events], ledger: Ledger, read: Callable[[Ledger], dict[str, _Events]]
) -> dict[str, _Events]:
    """The results with all the plan's variations, checked. `read` is how they were read."""
    plan, stated = ledger.plan, ledger.plan.variations

    def stand_in(other: Any) -> Any:
        if isinstance(other, Mapping):
            return other
        return read(Ledger(other, Plan(plan.variables, Variations()), ledger.skip_bad))

    stand_ins = each_side(stand_in, stated.stand_ins)
    whole = {}
    for name, nominal in results.items():
        with in_variable(name):
            varied = {
                **varied_of(nominal),
                **each_side(partial(_scaled, nominal, plan.varied_cells), stated.factors),
                **each_side(partial(_like, nominal, name), stand_ins),
            }
            whole[name] = with_variations(nominal, {n: varied[n] for n in stated.names})
            if plan.variables[name].subset_of is None:
                _check_sums(whole[name])
    return whole


def _scaled(nominal: Any, cells: int, factor: float) -> Any:
    tally = replace(tally_of(nominal), siblings=None)
    if isinstance(nominal, Summary):
        return Summary(cells_of(nominal).coarsened(cells).scaled(factor), tally)
    weights = np.full(len(nominal), factor) * (1 if nominal.weights is None else nominal.weights)
    return replace(nominal, weights=weights, _tally=tally, _varied={})


def _like(nominal: Any, variable: str, others: Mapping[str, Any]) -> Any:
    """The stand-in for a variable, of the nominal one's kind and range."""
    if variable not in others:
        raise DebinningError("the other sample must have the same variables as the nominal one.")
    other, limits = others[variable], nominal.range if nominal.range_given else None
    is_summary = isinstance(other, Summary)
    if is_summary and not (isinstance(nominal, Summary) and cells_of(other).given == limits):
        raise DebinningError("a summary can stand in only for a summary with the same range.")
    if other.range_given and not (
        limits and other.range[0] <= limits[0] < limits[1] <= other.range[1]
    ):
        raise DebinningError(
            f"the other sample was cut to {other.range}, inside the nominal range."
        )
    if is_summary or not len(other):
        return with_variations(other, {})
    make = summary_of if isinstance(nominal, Summary) else make_sample
    return make(other.values, other.weights, limits, tally_of(other), other.counts)


def _total_of(events: Sample | Summary) -> float:
    if isinstance(events, Summary):
        sums = cells_of(events).sums
        return float(sums[min(1, len(sums) - 1)].sum())
    factors = [column for column in (events.weights, events.counts) if column is not None]
    return float(np.prod(factors, axis=0).sum()) if factors else len(events)


def _check_sums(nominal: Sample | Summary) -> None:
    """A summary gets only a warning, since it may be one part of a sum."""
    if not varied_of(nominal) or _total_of(nominal) <= 0:
        return
    for name, sides in varied_of(nominal).items():
        for side, events in zip(SIDES, sides, strict=False):
            if (total := _total_of(events)) <= 0:
                fault = f"the weights sum to {total:g}" if events.entries else "no events are left"
                message = f"In the variation {name!r} ({side}): {fault}."
                if isinstance(nominal, Sample):
                    raise DebinningError(message)
                warn(message)
