"""What every kind of source offers: named columns of numbers, read by entry range."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, Protocol

import awkward as ak

from debinning.support.errors import DebinningError, suggestion

CHUNK_ENTRIES = 2**20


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


def numeric(name: str, column: Any) -> ak.Array:
    """The column as an Awkward array of numbers whose lists may differ in length."""
    array = ak.Array(column)
    inner = array.type.content
    if array.fields:
        raise group_of_columns(name, [f"{name}.{field}" for field in array.fields])
    while hasattr(inner, "content") and not inner.parameter("__array__"):
        inner = inner.content
    if inner.parameter("__array__") in ("string", "bytestring"):
        raise DebinningError(f"{name!r} holds text, not numbers.")
    if not isinstance(inner, ak.types.UnknownType) and not getattr(
        inner, "primitive", ""
    ).startswith(("bool", "int", "uint", "float")):
        raise DebinningError(f"{name!r} holds {inner}, not real numbers.")
    # Lists of a fixed size would broadcast as in NumPy, across events instead of within them.
    return ak.from_regular(array, axis=None) if array.ndim > 1 else array
