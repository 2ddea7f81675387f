"""HDF5 files as columns, through h5py: datasets, their fields, and pandas's frames."""

import pickletools
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from typing import IO, Any

import numpy as np

from debinning.reading.formats.arrays import table_columns
from debinning.reading.formats.failures import extra_module, reading_the_index
from debinning.reading.formats.stored_arrays import StoredColumn, StoredColumns
from debinning.support.errors import DebinningError, suggestion

_Named = Iterator[tuple[str, StoredColumn]]
_DEEPEST = 16  # Links can make a group hold itself.


def hdf5_columns(stream: IO[bytes], group: str | None, stack: ExitStack) -> StoredColumns:
    """The columns of the whole file, or of one group or dataset."""
    h5py = extra_module("h5py", "hdf5", "HDF5")
    with reading_the_index():
        file = stack.enter_context(h5py.File(stream, "r"))
    if group is not None and group not in file:
        hint = suggestion(group, file) or f" It holds: {', '.join(file)}."
        raise DebinningError(f"there is no group or dataset {group!r}.{hint}")
    top = file[group or "/"]
    if isinstance(top, h5py.Group):
        return StoredColumns("HDF5", dict(_in_group(top, 0)))
    keys = table_columns(top.shape, top.dtype)
    return StoredColumns("HDF5", {name: StoredColumn(top, key) for name, key in keys.items()})


def _in_group(group: Any, depth: int) -> _Named:
    if reader := _PANDAS.get(_text(group.attrs.get("pandas_type", ""))):
        yield from reader(group)
        return
    for name, item in group.items():
        if hasattr(item, "keys") and depth < _DEEPEST:
            with suppress(OSError, KeyError):  # Naming that group as the source says what is wrong.
                below = _in_group(item, depth + 1)
                yield from ((f"{name}.{inner}", column) for inner, column in below)
        elif fields := getattr(getattr(item, "dtype", None), "names", None):
            yield from ((f"{name}.{field}", StoredColumn(item, field)) for field in fields)
        elif hasattr(item, "shape"):
            yield name, StoredColumn(item)


def _text(name: Any) -> str:
    return name.decode(errors="replace") if isinstance(name, bytes) else str(name)


def _in_fixed_frame(group: Any) -> _Named:
    """A block holds the columns of one type. That of text is a pickle, and is left alone."""
    for block in range(int(group.attrs["nblocks"])):
        values = group[f"block{block}_values"]
        if values.ndim != 2:
            continue
        names = group[f"block{block}_items"]
        if "shape" in values.attrs:  # The frame has no rows, and this is one arbitrary number.
            values = np.empty((0, len(names)))
        for place, name in enumerate(names):
            yield _text(name), StoredColumn(values, np.s_[:, place])


class _Block:
    """One field of a table, which holds several columns."""

    def __init__(self, table: Any, field: str) -> None:
        self._rows = table.fields(field)
        self.dtype = table.dtype[field].base
        self.shape = (len(table), *table.dtype[field].shape)

    def __getitem__(self, rows: slice) -> Any:
        return self._rows[rows]


def _in_table_frame(group: Any) -> _Named:
    table = group["table"]
    for field in table.dtype.names:
        # A category is stored as its code, which would pass for its value.
        if _text(table.attrs.get(f"{field}_meta", "")) == "category":
            continue
        if not field.startswith("values_block_"):
            yield field, StoredColumn(table, field)
            continue
        # The names are a pickled list, which is taken apart without running it.
        steps = pickletools.genops(bytes(table.attrs[f"{field}_kind"]))
        names = [str(value) for step, value, _ in steps if step.name in ("UNICODE", "INT")]
        block = _Block(table, field)
        if block.shape[1:] == (len(names),):
            yield from ((name, StoredColumn(block, np.s_[:, n])) for n, name in enumerate(names))


_PANDAS = {"frame": _in_fixed_frame, "frame_table": _in_table_frame}
