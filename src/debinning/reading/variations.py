"""The `vary` argument, checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from debinning.events.sample import Sample
from debinning.events.summary import Summary
from debinning.events.variations import SIDES, each_side, in_variation
from debinning.reading.expressions.expression import Expression
from debinning.reading.locating import find_sources
from debinning.reading.sources import Source
from debinning.support.errors import DebinningError

Replacements = Mapping[str, Expression]


@dataclass(frozen=True)
class OtherSource:
    """A source that stands in for the nominal one, with a tree and a scale of its own."""

    source: Any
    tree: str | None = None
    scale: Any = None


@dataclass(frozen=True)
class Variations:
    """Each name is in one of the three tables, with one side or two.

    A stand-in is a list of sources, or by variable the events that were read already.
    """

    names: tuple[str, ...] = ()
    replacements: dict[str, tuple[Replacements, ...]] = field(default_factory=dict)
    factors: dict[str, tuple[float, ...]] = field(default_factory=dict)
    stand_ins: dict[str, tuple[Any, ...]] = field(default_factory=dict)


def checked_variations(vary: Any, tree: str | None, scale: Any) -> Variations:
    """`tree` and `scale` are those of the nominal sources."""
    if vary is None:
        return Variations()
    if not isinstance(vary, Mapping) or not all(isinstance(n, str) and n.strip() for n in vary):
        raise DebinningError(
            'vary must map names to variations, as in {"jes": {"pt": ("pt * 1.02", "pt * 0.98")}, '
            f'"lumi": 0.016}}, not {vary!r}.'
        )
    found = Variations(tuple(vary))
    for name, stated in vary.items():
        if _is_number(stated):
            stated = (stated, -stated)
        if isinstance(stated, Mapping) and not _is_events(stated):
            found.replacements[name] = _replacements(name, stated)
        elif all(map(_is_number, sides := _sides(name, stated))):
            found.factors.update(each_side(_factor, {name: sides}))
        else:
            found.stand_ins.update(each_side(lambda s: _stand_in(s, tree, scale), {name: sides}))
    return found


def _is_number(stated: Any) -> bool:
    return isinstance(stated, Real) and not isinstance(stated, bool)


def _is_events(table: Mapping[str, Any]) -> bool:
    """Whether it holds named arrays or samples, and not expressions."""

    def is_text(item: Any) -> bool:
        first = item[0] if isinstance(item, list | tuple) and item else item
        return isinstance(first, str)

    return bool(table) and not any(map(is_text, table.values()))


def _sides(name: str, stated: Any) -> tuple[Any, ...]:
    sides = tuple(stated) if isinstance(stated, list | tuple) else (stated,)
    sides = sides[:1] if len(sides) == 2 and sides[1] is None else sides
    if len(sides) not in (1, 2):
        raise DebinningError(
            f"The variation {name!r} has {len(sides)} sides; it needs up and down, or only up."
        )
    return sides


def _replacements(name: str, table: Mapping[str, Any]) -> tuple[Replacements, ...]:
    by_branch = {str(branch): _sides(name, texts) for branch, texts in table.items()}
    if not by_branch:
        raise DebinningError(f"The variation {name!r} replaces no branch.")
    found = []
    for side in range(max(map(len, by_branch.values()))):
        texts = {branch: both[side] for branch, both in by_branch.items() if side < len(both)}
        with in_variation(name, side):
            found.append({b: Expression(text, f"replacement of {b}") for b, text in texts.items()})
    return tuple(found)


def _factor(change: Any) -> float:
    if not (math.isfinite(change) and change > -1):
        raise DebinningError(
            f"the yield changes by {change:g} of itself, so its weights would sum to zero or less. "
            "An error of 2% is 0.02."
        )
    return 1 + float(change)


def _stand_in(stated: Any, tree: str | None, scale: Any) -> list[Source] | Mapping[str, Any]:
    if isinstance(stated, Sample | Summary):
        return {"": stated}
    if isinstance(stated, Mapping) and all(
        isinstance(s, Sample | Summary) for s in stated.values()
    ):
        return stated
    other = stated if isinstance(stated, OtherSource) else OtherSource(stated)
    if other.scale is None and not (scale is None or _is_number(scale)):
        raise DebinningError(
            "the nominal sources have several scale factors, so read the other sample with its "
            "own, and pass that."
        )
    sources = find_sources(
        other.source, other.tree or tree, scale if other.scale is None else other.scale
    )
    for source in sources:
        if source.problem:  # An expression that lacks its branch comes here too.
            raise DebinningError(
                f"{source}: {source.problem} To replace a branch, write {{branch: {SIDES}}}."
            )
    return sources
