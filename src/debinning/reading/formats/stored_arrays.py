"""Arrays on disk as columns, read a slice at a time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from debinning.reading.formats.arrays import common_length, plain
from debinning.reading.formats.columns import CHUNK_BYTES, CHUNK_ENTRIES, steps, with_short_names


@dataclass(frozen=True)
class StoredColumn:
    """What `key` picks from the rows of `array`, which has a shape and a dtype and takes slices."""

    array: Any
    key: Any = ...

    @property
    def ndim(self) -> int:
        return len(self.array.shape or ())

    @property
    def row_bytes(self) -> int:
        return int(math.prod(self.array.shape[1:]) * self.array.dtype.itemsize)

    @property
    def type(self) -> str:
        dtype = self.array.dtype
        sizes = self.array.shape[1:] if self.key is ... and self.ndim else ()
        kind = dtype[self.key] if isinstance(self.key, str) else dtype
        return f"{kind.name}{''.join(f'[{size}]' for size in sizes)}"

    def __len__(self) -> int:
        return int(self.array.shape[0])


class StoredColumns:
    """A column goes by its dotted name, or by the last part of it where that is unique."""

    random_access = False  # Columns that are not used may have other lengths.

    def __init__(self, kind: str, columns: Mapping[str, StoredColumn]) -> None:
        self.kind = kind
        self.types: Mapping[str, str] = {name: column.type for name, column in columns.items()}
        self._columns = {name: columns[full] for name, full in with_short_names(columns).items()}

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def entries(self) -> int:
        return max((len(column) for column in self._columns.values() if column.ndim), default=0)

    def chunks(
        self, names: list[str], start: int, stop: int | None
    ) -> Iterator[tuple[int, Mapping[str, Any]]]:
        columns = {name: self._columns[name] for name in names}
        entries = common_length(columns) if columns else self.entries()
        distinct = {id(column.array): column for column in columns.values()}
        row_bytes = sum(column.row_bytes for column in distinct.values())
        for first, last in steps(
            0, entries, min(CHUNK_ENTRIES, CHUNK_BYTES // (row_bytes + 1) + 1)
        ):
            rows = {key: column.array[first:last] for key, column in distinct.items()}
            picked = {name: rows[id(column.array)][column.key] for name, column in columns.items()}
            yield last - first, {name: plain(column, name) for name, column in picked.items()}
