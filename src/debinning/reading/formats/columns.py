"""What every kind of source offers: named columns of numbers, read by entry range."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import Any, Protocol

import awkward as ak

from debinning.support.errors import DebinningError, in_brief, suggestion

CHUNK_ENTRIES = 2**20
CHUNK_BYTES = 2**25
UNREADABLE = " (cannot be read)"  # It ends the type of such a column.


class Columns(Protocol):
    """A tree, a table or a record array."""

    @property
    def kind(self) -> str:
        """What it is, in a word."""

    @property
    def random_access(self) -> bool:
        """Whether an entry range can be read without what comes before it."""

    @property
    def types(self) -> Mapping[str, str]:
        """The type of each column, by the name that expressions use."""

    def __contains__(self, name: object) -> bool:
        """Whether there is such a column."""

    def entries(self) -> int:
        """How many entries there are."""

    def chunks(
        self, names: list[str], start: int, stop: int | None
    ) -> Iterator[tuple[int, Mapping[str, Any]]]:
        """The number of entries and the named columns, a bounded piece at a time."""


def steps(start: int, stop: int, size: int = CHUNK_ENTRIES) -> Iterator[tuple[int, int]]:
    """Consecutive entry ranges."""
    return ((first, min(first + size, stop)) for first in range(start, stop, size))


def missing_column(name: str, known: Collection[str]) -> DebinningError:
    """The error for a name that a source does not have."""
    listed = ", ".join(list(known)[:12]) + (", ..." if len(known) > 12 else "")
    hint = suggestion(name, known) or f" It has: {listed}."
    return DebinningError(f"there is no branch or column {name!r}.{hint}")


def group_of_columns(name: str, members: list[str]) -> DebinningError:
    """The error for a name that stands for several columns."""
    return DebinningError(f"{name!r} is a group of branches; pick one: {', '.join(members[:12])}.")


def with_short_names(dotted: Collection[str]) -> dict[str, str]:
    """Each dotted name under itself, and under its last part where that is unique."""
    last_parts = {name: name.rpartition(".")[2] for name in dotted}
    uses = Counter(last_parts.values())
    short = {last: name for name, last in last_parts.items() if uses[last] == 1}
    return short | {name: name for name in dotted}


def not_numbers(name: str, kind: str) -> DebinningError:
    """The error for a column of another kind."""
    if re.match(r"(large_)?(string|binary)|bytes", kind):
        return DebinningError(f"{name!r} holds text, not numbers.")
    if re.match("date|time|duration", kind):
        span = name if re.match("timedelta|duration", kind) else f"({name} - {name}.min())"
        return DebinningError(
            f"{name!r} holds times ({kind}), which need a unit. In NumPy or pandas, convert them "
            f'to seconds with {span} / np.timedelta64(1, "s").'
        )
    return DebinningError(f"{name!r} holds {kind}, not real numbers.")


def numeric(name: str, column: Any) -> ak.Array:
    """The column as an Awkward array of numbers."""
    try:
        array = ak.Array(column)
    except (TypeError, ValueError) as error:
        raise DebinningError(f"{name!r} does not hold numbers ({in_brief(error)}).") from None
    inner = array.type.content
    if array.fields:
        raise group_of_columns(name, [f"{name}.{field}" for field in array.fields])
    while hasattr(inner, "content") and not inner.parameter("__array__"):
        inner = inner.content
    is_real = getattr(inner, "primitive", "").startswith(("bool", "int", "uint", "float"))
    if not (is_real or isinstance(inner, ak.types.UnknownType)):
        raise not_numbers(name, str(inner))
    return array
