"""What pyarrow reads, as columns: Parquet files and folders, Feather, and tables in memory."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import IO, Any

from debinning.reading.formats.arrow_arrays import from_arrow, leaves_of
from debinning.reading.formats.columns import CHUNK_ENTRIES
from debinning.reading.formats.failures import reading_the_index
from debinning.support.errors import DebinningError

_BATCH_ROWS = 2**16
_ENOUGH_ROWS = 2**18  # Smaller batches are joined, since each chunk has a fixed cost.


class _ArrowColumns:
    """Only the columns that are asked for are read and converted."""

    def __init__(self, schema: Any) -> None:
        self._schema = schema
        leaves = leaves_of(schema)
        self._paths = {".".join(path): path for path in leaves}
        self.types: Mapping[str, str] = {".".join(path): kind for path, kind in leaves.items()}

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def chunks(
        self, names: list[str], start: int, stop: int | None
    ) -> Iterator[tuple[int, Mapping[str, Any]]]:
        import pyarrow  # Slow to import, and seldom needed.

        fields = list(dict.fromkeys(self._paths[name][0] for name in names))
        for field in fields:
            if self._schema.names.count(field) > 1:
                raise DebinningError(f"several columns are named {field!r}.")
        for batches in _grouped(self._batches(fields, start, stop)):
            columns = {}
            for name in names:
                field, *members = self._paths[name]
                column = pyarrow.chunked_array([batch[field] for batch in batches])
                columns[name] = from_arrow(self._typed(field, column), name, tuple(members))
            yield sum(map(len, batches)), columns

    def _batches(self, fields: list[str], start: int, stop: int | None) -> Iterator[Any]:
        raise NotImplementedError

    def _typed(self, field: str, column: Any) -> Any:
        return column


def _grouped(batches: Iterable[Any]) -> Iterator[list[Any]]:
    group, rows = [], 0
    for batch in batches:
        for first in range(0, len(batch), CHUNK_ENTRIES):
            group.append(batch.slice(first, CHUNK_ENTRIES))
            rows += min(len(batch) - first, CHUNK_ENTRIES)
            if rows >= _ENOUGH_ROWS:
                yield group
                group, rows = [], 0
    if group:
        yield group


def _groups_within(sizes: Iterable[int], start: int, stop: int | None) -> Iterator[int]:
    """A row group belongs to the range that holds its first entry."""
    first = 0
    for number, size in enumerate(sizes):
        if size and start <= first and (stop is None or first < stop):
            yield number
        first += size


class ParquetColumns(_ArrowColumns):
    """One file."""

    kind = "Parquet"
    random_access = True

    def __init__(self, stream: IO[bytes]) -> None:
        from pyarrow import parquet

        with reading_the_index():
            # Reading ahead would also fetch the columns between those that are wanted.
            self._file = parquet.ParquetFile(stream, pre_buffer=False)
        super().__init__(self._file.schema_arrow)

    def entries(self) -> int:
        return int(self._file.metadata.num_rows)

    def _batches(self, fields: list[str], start: int, stop: int | None) -> Iterator[Any]:
        described = self._file.metadata
        sizes = (described.row_group(group).num_rows for group in range(described.num_row_groups))
        for group in _groups_within(sizes, start, stop):
            # pyarrow's own threads would call back into the Python file, and can hang the exit.
            yield from self._file.iter_batches(_BATCH_ROWS, [group], fields, use_threads=False)


class PartitionedColumns(_ArrowColumns):
    """Parquet files in folders named key=value. Each key is a column."""

    kind = "Parquet"
    random_access = True

    def __init__(self, folder: str, files: list[str]) -> None:
        import pyarrow
        from pyarrow import dataset

        with reading_the_index():
            found = dataset.dataset(files, partitioning="hive", partition_base_dir=folder)
            self._fragments = list(found.get_fragments())
            schemas = [fragment.physical_schema for fragment in self._fragments]
        # By itself, a dataset takes the first file's types for those of all.
        stored = pyarrow.unify_schemas(schemas, promote_options="permissive")
        keys = [field for field in found.schema if field.name not in stored.names]
        self._keys = [field.name for field in keys]
        super().__init__(pyarrow.schema([*stored, *keys]))

    @cached_property
    def _groups(self) -> list[Any]:
        return [group for fragment in self._fragments for group in fragment.split_by_row_group()]

    def entries(self) -> int:
        return sum(fragment.metadata.num_rows for fragment in self._fragments)

    def _batches(self, fields: list[str], start: int, stop: int | None) -> Iterator[Any]:
        sizes = (group.row_groups[0].num_rows for group in self._groups)
        for number in _groups_within(sizes, start, stop):
            yield from self._groups[number].to_batches(self._schema, columns=fields)

    def _typed(self, field: str, column: Any) -> Any:
        if field in self._keys and column.type == "string":
            with suppress(ValueError):  # pyarrow takes mass=125.5 for text.
                return column.cast("float64")
        return column


class FeatherColumns(_ArrowColumns):
    """Arrow's own format: a file, which is Feather, or a stream."""

    kind = "Arrow"
    random_access = False

    def __init__(self, stream: IO[bytes], has_footer: bool) -> None:
        self._stream, self._has_footer = stream, has_footer
        with reading_the_index():
            schema = self._reader([]).schema
        super().__init__(schema)

    def _reader(self, places: list[int]) -> Any:
        from pyarrow import ipc

        self._stream.seek(0)
        options = ipc.IpcReadOptions(included_fields=places or None, use_threads=False)
        opener = ipc.open_file if self._has_footer else ipc.open_stream
        return opener(self._stream, options=options)

    def entries(self) -> int:
        return sum(map(len, self._batches(self._schema.names[:1], 0, None)))

    def _batches(self, fields: list[str], start: int, stop: int | None) -> Iterator[Any]:
        reader = self._reader(sorted(map(self._schema.names.index, fields)))
        if self._has_footer:
            reader = map(reader.get_batch, range(reader.num_record_batches))
        yield from reader


class ArrowTableColumns(_ArrowColumns):
    """A `pyarrow.Table`, or anything that offers itself as one, such as a Polars frame."""

    kind = "Arrow"
    random_access = False

    def __init__(self, table: Any) -> None:
        import pyarrow

        self._table = pyarrow.table(table)
        super().__init__(self._table.schema)

    def entries(self) -> int:
        return len(self._table)

    def _batches(self, fields: list[str], start: int, stop: int | None) -> Iterator[Any]:
        yield from self._table.select(fields).to_batches()


def is_arrow_table(thing: Any) -> bool:
    """pandas offers that too, but only by converting every column."""
    return hasattr(type(thing), "__arrow_c_stream__") and not hasattr(type(thing), "iloc")
