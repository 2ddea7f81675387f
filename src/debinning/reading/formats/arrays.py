"""Named arrays in memory as columns."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import awkward as ak
import numpy as np

from debinning.events.mistakes import unaligned
from debinning.reading.formats.arrow_arrays import from_arrow
from debinning.reading.formats.columns import steps
from debinning.support.errors import DebinningError, warn


def _field_paths(fields: Any, get: Any) -> dict[str, tuple[str, ...]]:
    """Each field and, by dotted names, each field inside it."""
    paths: dict[str, tuple[str, ...]] = {}
    for field in fields:
        paths[str(field)] = (field,)
        if isinstance(inner := get(field), ak.Array):
            below = _field_paths(inner.fields, inner.__getitem__)
            paths |= {f"{field}.{name}": (field, *path) for name, path in below.items()}
    return paths


def common_length(columns: Mapping[str, Any]) -> int:
    """That of the columns, of which there is at least one."""
    for name, column in columns.items():
        if not hasattr(column, "__len__") or getattr(column, "ndim", 1) == 0:
            raise DebinningError(f"{name!r} is a single value, not a column.")
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        raise DebinningError(f"the columns differ in length: {lengths}.")
    return max(lengths.values())


class ArrayColumns:
    """A record array, a data frame, or a mapping of names to arrays."""

    kind = "arrays"
    random_access = False  # A worker would need all of it for any part.

    def __init__(self, table: Any) -> None:
        if isinstance(table, np.ndarray):
            table = {n: table[key] for n, key in table_columns(table.shape, table.dtype).items()}
        if isinstance(table, ak.Array) and not table.fields:
            raise DebinningError("it has no fields; pass plain values straight to an estimator.")
        self._table = table
        fields = table.fields if isinstance(table, ak.Array) else list(table.keys())
        # Looking into an .npz member would read it, and it cannot hold Awkward records anyway.
        is_archive = isinstance(table, np.lib.npyio.NpzFile)
        self._paths = _field_paths(fields, str if is_archive else table.__getitem__)
        self.types: Mapping[str, str] = dict.fromkeys(self._paths, "array")

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def _column(self, name: str) -> Any:
        column = self._table
        for field in self._paths[name]:
            column = column[field]
        return column

    def entries(self) -> int:
        columns = map(self._column, self._paths)
        return max((len(column) for column in columns if getattr(column, "ndim", 1)), default=0)

    def chunks(
        self, names: list[str], start: int, stop: int | None
    ) -> Iterator[tuple[int, Mapping[str, Any]]]:
        columns = {name: self._column(name) for name in names}
        entries = common_length(columns) if columns else self.entries()
        for message in unaligned(*columns.values()):
            warn(message)
        for first, last in steps(start, entries if stop is None else stop):
            rows = {name: _by_position(column)[first:last] for name, column in columns.items()}
            yield last - first, {name: plain(column, name) for name, column in rows.items()}


def _by_position(column: Any) -> Any:
    return column.iloc if hasattr(type(column), "iloc") else column


def plain(column: Any, name: str) -> Any:
    """Something that Awkward takes, with None for each kind of missing value."""
    if hasattr(type(column), "to_numpy") and not isinstance(column, ak.Array):
        if not isinstance(getattr(column, "dtype", None), np.dtype):
            return from_arrow(_as_arrow(column), name)
        column = column.to_numpy()
    if not isinstance(column, np.ndarray):
        return column
    if column.dtype == object:
        return [_plain_item(item) for item in column.tolist()]
    if not column.dtype.isnative:
        return column.astype(column.dtype.newbyteorder("="))
    return np.asarray(column) if isinstance(column, np.memmap) else column


def _as_arrow(column: Any) -> Any:
    """pandas's own types, such as Int64 and category, know how to become Arrow's."""
    import pyarrow  # Slow to import, and seldom needed.

    return column if isinstance(column, pyarrow.ChunkedArray) else pyarrow.array(column)


def _plain_item(item: Any) -> Any:
    if isinstance(item, Decimal):
        return float(item)
    return None if type(item).__name__ == "NAType" else item


def table_columns(shape: tuple[int, ...], dtype: np.dtype[Any]) -> dict[str, Any]:
    """The name of each column of an array that is a table, and the index that picks it."""
    if dtype.names:
        return {name: name for name in dtype.names}
    if len(shape) not in (1, 2):
        raise DebinningError(f"an array of shape {shape} is not a table.")
    return {f"col{n}": np.s_[:, n] for n in range(shape[1])} if shape[1:] else {"col0": ...}
