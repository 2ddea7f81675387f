"""The kinds of value that the schema is written in. Each checks a value, and describes itself.

`where` is the value's path, for messages. `lengths` holds the named lengths of arrays met so far.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np

from debinning.storage.format.encoding import Packed
from debinning.storage.format.limits import Damage

Lengths = dict[str, int]
_LONGEST_FREE_ARRAY = 2**20


class Kind(Protocol):
    """Its `str` is how the manual names it."""

    def check(self, value: Any, where: str, lengths: Lengths) -> None:
        """Raise `Damage` unless the value is of this kind."""


def _require(holds: Any, where: str, kind: Any) -> None:
    if not holds:
        raise Damage(f"{where} must be {kind}")


@dataclass(frozen=True)
class Simple:
    """A value with no parts."""

    name: str
    test: Callable[[Any], Any]

    def check(self, value: Any, where: str, lengths: Lengths) -> None:
        _require(self.test(value), where, self)

    def __str__(self) -> str:
        return self.name


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_pair(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 2 and all(map(_is_number, value))


def _is_free(value: Any) -> bool:
    if isinstance(value, dict):
        return all(isinstance(key, str) and _is_free(item) for key, item in value.items())
    if isinstance(value, Packed | np.ndarray):
        return math.prod(value.shape) <= _LONGEST_FREE_ARRAY
    return all(map(_is_free, value)) if isinstance(value, list) else True


TEXT = Simple("text", lambda value: isinstance(value, str))
FLAG = Simple("true or false", lambda value: isinstance(value, bool))
NUMBER = Simple("a number", _is_number)
POSITIVE = Simple("a positive number", lambda value: _is_number(value) and 0 < value < math.inf)
COUNT = Simple("a count", lambda value: isinstance(value, Integral) and int(value) >= 0)
PAIR = Simple("two numbers", _is_pair)
RANGE = Simple("a range", lambda value: _is_pair(value) and 0 <= value[1] - value[0] < math.inf)
TABLE = Simple("a table", lambda value: isinstance(value, dict) and _is_free(value))


def one_of(*words: str) -> Simple:
    """One of a few words."""
    return Simple(" or ".join(f'"{word}"' for word in words), lambda value: value in words)


def either(*kinds: Simple) -> Simple:
    """A value of any of these kinds."""
    return Simple(" or ".join(map(str, kinds)), lambda value: any(k.test(value) for k in kinds))


@dataclass(frozen=True)
class Numbers:
    """An array. In its shape, a name stands for one length throughout a record."""

    shape: tuple[str | int, ...]
    finite: bool = True
    rising: bool = False

    def check(self, value: Any, where: str, lengths: Lengths) -> None:
        _require(isinstance(value, Packed | np.ndarray), where, self)
        _require(len(value.shape) == len(self.shape), where, self)
        for wanted, found in zip(self.shape, value.shape, strict=True):
            length = lengths.setdefault(wanted, found) if isinstance(wanted, str) else wanted
            _require(found == length, where, f"{length:,} long, not {found:,}")
        if isinstance(value, np.ndarray):
            _require(not self.finite or np.isfinite(value).all(), where, "finite")
            _require(not self.rising or (np.diff(value) >= 0).all(), where, "in rising order")

    def __str__(self) -> str:
        return f"an array [{', '.join(map(str, self.shape))}]"


@dataclass(frozen=True)
class OrNull:
    """A value that may be null."""

    kind: Kind

    def check(self, value: Any, where: str, lengths: Lengths) -> None:
        if value is not None:
            self.kind.check(value, where, lengths)

    def __str__(self) -> str:
        return f"{self.kind}, or null"


@dataclass(frozen=True)
class ListOf:
    """Any number of values."""

    kind: Kind

    def check(self, value: Any, where: str, lengths: Lengths) -> None:
        _require(isinstance(value, list), where, "a list")
        for number, item in enumerate(value):
            self.kind.check(item, f"{where}[{number}]", lengths)

    def __str__(self) -> str:
        return f"a list, each {self.kind}"


@dataclass(frozen=True)
class ByName:
    """Any number of values, in order, under names that are data."""

    kind: Kind

    def check(self, value: Any, where: str, lengths: Lengths) -> None:
        _require(isinstance(value, dict) and all(map(TEXT.test, value)), where, "a table")
        for name, item in value.items():
            self.kind.check(item, f"{where}[{name[:40]!r}]", lengths)

    def __str__(self) -> str:
        return f"by name, each {self.kind}"


@dataclass(frozen=True)
class Apart:
    """A value whose arrays need not be as long as those around it."""

    kind: Kind

    def check(self, value: Any, where: str, lengths: Lengths) -> None:
        self.kind.check(value, where, {})

    def __str__(self) -> str:
        return str(self.kind)


@dataclass(frozen=True)
class Record:
    """Fixed keys, of which the `optional` may be left out.

    `rules` maps a statement about several keys to its test.
    """

    name: str
    keys: Mapping[str, Kind]
    optional: Mapping[str, Kind] = field(default_factory=dict)
    rules: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)

    def check(self, value: Any, where: str, lengths: Lengths) -> None:
        _require(isinstance(value, dict), where, self)
        kinds = {**self.keys, **self.optional}
        for key in self.keys.keys() - value.keys():
            raise Damage(f"{where} lacks {key!r}")
        for key in value.keys() - kinds.keys():
            raise Damage(f"{where} has the unknown key {str(key)[:40]!r}")
        own_lengths = dict(lengths)
        for key, kind in kinds.items():
            if key in value:
                kind.check(value[key], f"{where}.{key}", own_lengths)
        for statement, test in self.rules.items():
            _require(test(value), where, f"such that {statement}")

    def __str__(self) -> str:
        return f"a `{self.name}` record"
