""".npy and .npz files as columns. `numpy.load` would read, or map, all of an array at once."""

import math
import zipfile
from contextlib import ExitStack
from functools import cached_property
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from debinning.reading.formats.arrays import table_columns
from debinning.reading.formats.failures import reading_the_index
from debinning.reading.formats.stored_arrays import StoredColumn, StoredColumns
from debinning.support.errors import DebinningError


class _NpyArray:
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        with reading_the_index():
            version = npy.read_magic(stream)
            read = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
            self.shape, self._is_by_column, self.dtype = read(stream)
        if version >= (3, 0):  # Only its names are UTF-8, and NumPy has no reader of that header.
            self.dtype = self._whole.dtype
        self._start = stream.tell()
        self._is_sliced = version < (3, 0) and not (self._is_by_column and len(self.shape) > 2)

    @cached_property
    def _whole(self) -> Any:
        self._stream.seek(0)
        return npy.read_array(self._stream)

    def __getitem__(self, rows: slice) -> Any:
        if self.dtype.hasobject:
            raise DebinningError("it holds Python objects, which only a pickle could load.")
        if not self._is_sliced:
            return self._whole[rows]
        count, width = rows.stop - rows.start, math.prod(self.shape[1:])
        if self._is_by_column:
            firsts = (column * self.shape[0] + rows.start for column in range(width))
            items = np.transpose([self._items(first, count) for first in firsts])
        else:
            items = self._items(rows.start * width, count * width)
        return items.reshape(count, *self.shape[1:])

    def _items(self, first: int, count: int) -> Any:
        self._stream.seek(self._start + first * self.dtype.itemsize)
        raw = self._stream.read(count * self.dtype.itemsize)
        if len(raw) < count * self.dtype.itemsize:
            raise EOFError("the array ends early")
        return np.frombuffer(raw, self.dtype)


def npy_columns(stream: IO[bytes]) -> StoredColumns:
    """The fields or the columns of one array."""
    array = _NpyArray(stream)
    keys = table_columns(array.shape, array.dtype)
    return StoredColumns("arrays", {name: StoredColumn(array, key) for name, key in keys.items()})


def npz_columns(stream: IO[bytes], stack: ExitStack) -> StoredColumns:
    """Each array of an archive."""
    archive = stack.enter_context(zipfile.ZipFile(stream))
    if not all(name.endswith(".npy") for name in archive.namelist()):
        raise DebinningError("it is a zip archive or a workbook; save the table as CSV.")
    columns = {}
    for member in archive.namelist():
        array = _NpyArray(stack.enter_context(archive.open(member)))
        name = member.removesuffix(".npy")
        columns[name] = StoredColumn(array)
        columns |= {f"{name}.{f}": StoredColumn(array, f) for f in array.dtype.names or ()}
    return StoredColumns("arrays", columns)
