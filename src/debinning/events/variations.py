"""Systematic variations: the same result again, with one source of error moved up or down."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, Self, TypeVar

from debinning.support.errors import errors_in

_T = TypeVar("_T")
_U = TypeVar("_U")
Varied = Mapping[str, tuple[_T, ...]]  # By name: up and down, or only up if it is one-sided.
SIDES = ("up", "down")


class Varying:
    """A result that may have variations."""

    _varied: Varied[Any]

    @property
    def variations(self) -> dict[str, tuple[Self, Self]]:
        """By name, the result with that source of error up, and with it down.

        The down side of a one-sided variation is the nominal result.
        """
        return {name: (sides[0], (*sides, self)[1]) for name, sides in self._varied.items()}


def varied_of(result: Any) -> Varied[Any]:
    """The sides that were stated; none for what cannot have any."""
    return result._varied if isinstance(result, Varying) else {}


def with_variations(result: _T, varied: Varied[_T]) -> _T:
    """A sample or a summary with these in place of its own."""
    return replace(result, _varied=varied)  # type: ignore[type-var]


def in_variation(name: str, side: int) -> AbstractContextManager[None]:
    """Lead errors in the block with the variation that they are about."""
    return errors_in("variation", name, SIDES[side])


def each_side(function: Callable[[_T], _U], varied: Varied[_T]) -> dict[str, tuple[_U, ...]]:
    """`function` of each side of each variation."""

    def named(name: str, side: int, item: _T) -> _U:
        with in_variation(name, side):
            return function(item)

    return {
        name: tuple(named(name, side, item) for side, item in enumerate(sides))
        for name, sides in varied.items()
    }


def correlated(*parts: tuple[_T, Varied[_T]]) -> dict[str, tuple[tuple[_T, ...], ...]]:
    """For each name and side, that side of every part. A part that lacks it stays nominal."""
    names = dict.fromkeys(name for _, varied in parts for name in varied)
    found = {}
    for name in names:
        count = max(len(varied.get(name, ())) for _, varied in parts)
        padded = [(*varied.get(name, ()), nominal, nominal)[:count] for nominal, varied in parts]
        found[name] = tuple(zip(*padded, strict=True))
    return found
