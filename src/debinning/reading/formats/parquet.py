"""Parquet files as columns."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import IO, Any

import awkward as ak

from debinning.reading.formats.arrays import field_paths, follow
from debinning.reading.formats.columns import CHUNK_ENTRIES


class ParquetColumns:
    """Only the columns and row groups that are asked for are read."""

    kind = "Parquet"
    random_access = True

    def __init__(self, stream: IO[bytes]) -> None:
        from pyarrow import parquet  # Slow to import, and seldom needed.

        self._file = parquet.ParquetFile(stream)
        self._empty = ak.from_arrow(self._file.schema_arrow.empty_table())
        self._paths = field_paths(self._empty.fields, self._empty.__getitem__)

    @cached_property
    def types(self) -> Mapping[str, str]:
        return {n: str(follow(self._empty, path).type.content) for n, path in self._paths.items()}

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def entries(self) -> int:
        return int(self._file.metadata.num_rows)

    def chunks(
        self, names: list[str], start: int, stop: int | None
    ) -> Iterator[tuple[int, Mapping[str, Any]]]:
        import pyarrow

        stop = self.entries() if stop is None else stop
        needed = list({self._paths[name][0] for name in names})
        first = 0
        for group in range(self._file.num_row_groups):
            size = self._file.metadata.row_group(group).num_rows
            # A row group belongs to the range that holds its first entry.
            if start <= first < stop:
                for batch in self._file.iter_batches(CHUNK_ENTRIES, [group], needed):
                    table = ak.from_arrow(pyarrow.Table.from_batches([batch])) if names else None
                    yield len(batch), {name: follow(table, self._paths[name]) for name in names}
            first += size
