"""Named arrays, in memory or in NumPy's files, as columns."""

from collections.abc import Iterator, Mapping
from typing import Any

import awkward as ak
import numpy as np
from numpy.lib.npyio import NpzFile

from debinning.events.mistakes import unaligned
from debinning.reading.formats.columns import steps
from debinning.support.errors import DebinningError, warn


def field_paths(fields: Any, get: Any) -> dict[str, tuple[str, ...]]:
    """Each field and, by dotted names, each field inside it."""
    paths: dict[str, tuple[str, ...]] = {}
    for field in fields:
        paths[str(field)] = (field,)
        if isinstance(inner := get(field), ak.Array):
            below = field_paths(inner.fields, inner.__getitem__)
            paths |= {f"{field}.{name}": (field, *path) for name, path in below.items()}
    return paths


def follow(table: Any, path: tuple[str, ...]) -> Any:
    """The field at the end of a path."""
    for field in path:
        table = table[field]
    return table


class ArrayColumns:
    """A record array, a data frame, or a mapping of names to arrays."""

    kind = "arrays"
    random_access = False  # A worker would need all of it for any part.

    def __init__(self, table: Any) -> None:
        if isinstance(table, np.ndarray):
            table = _named_columns(table)
        if isinstance(table, ak.Array) and not table.fields:
            raise DebinningError("it has no fields; pass plain values straight to an estimator.")
        self._table = table
        fields = table.fields if isinstance(table, ak.Array) else list(table.keys())
        # Looking into an .npz member would read it, and it cannot hold Awkward records anyway.
        self._paths = field_paths(fields, str if isinstance(table, NpzFile) else table.__getitem__)
        self.types: Mapping[str, str] = dict.fromkeys(self._paths, "array")

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def _column(self, name: str) -> Any:
        column = follow(self._table, self._paths[name])
        if hasattr(column, "iloc"):
            column = column.to_numpy()
        if not hasattr(column, "__len__") or getattr(column, "ndim", 1) == 0:
            raise DebinningError(f"{name!r} is a single value, not a column.")
        if isinstance(column, np.ndarray) and column.dtype == object:
            return column.tolist()
        return column

    def entries(self) -> int:
        columns = (follow(self._table, path) for path in self._paths.values())
        return max((len(column) for column in columns if getattr(column, "ndim", 1)), default=0)

    def chunks(
        self, names: list[str], start: int, stop: int | None
    ) -> Iterator[tuple[int, Mapping[str, Any]]]:
        columns = {name: self._column(name) for name in names}
        lengths = {name: len(column) for name, column in columns.items()}
        if len(set(lengths.values())) > 1:
            raise DebinningError(f"the columns differ in length: {lengths}.")
        if not isinstance(self._table, NpzFile):
            for message in unaligned(*(follow(self._table, self._paths[n]) for n in names)):
                warn(message)
        entries = max(lengths.values()) if lengths else self.entries()
        for first, last in steps(start, entries if stop is None else stop):
            yield (
                last - first,
                {name: _native(column[first:last]) for name, column in columns.items()},
            )


def _native(column: Any) -> Any:
    if isinstance(column, np.ndarray) and not column.dtype.isnative:
        return column.astype(column.dtype.newbyteorder("="))
    return np.asarray(column) if isinstance(column, np.memmap) else column


def _named_columns(array: Any) -> dict[str, Any]:
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}
    if array.ndim not in (1, 2):
        raise DebinningError(f"an array of shape {array.shape} is not a table.")
    return {f"col{n}": column for n, column in enumerate(np.atleast_2d(array.T))}
