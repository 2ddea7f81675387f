"""Arrow's columns as Awkward arrays, one at a time, so that an odd one stops no other."""

from collections.abc import Iterable
from typing import Any

import awkward as ak
import numpy as np

from debinning.reading.formats.columns import group_of_columns, not_numbers

Path = tuple[str, ...]


def leaves_of(fields: Iterable[Any], above: Path = ()) -> dict[Path, str]:
    """The type of each field, and of each field inside it."""
    from pyarrow import types  # Slow to import, and seldom needed.

    found = {}
    for field in fields:
        path, inner = (*above, field.name), _stored(field.type)
        found[path] = str(inner)
        while _is_list(inner):
            inner = _stored(inner.value_type)
        if types.is_struct(inner):
            found |= leaves_of(inner, path)
    return found


def _stored(kind: Any) -> Any:
    return getattr(kind, "storage_type", kind)


def _is_list(kind: Any) -> bool:
    return "List" in type(kind).__name__


def from_arrow(array: Any, name: str, members: Path = ()) -> ak.Array:
    """The numbers at the end of `members`. A level may hold None only if it has a null."""
    import pyarrow
    from pyarrow import compute, types

    if isinstance(array, pyarrow.ChunkedArray):
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    array = getattr(array, "storage", array)
    if types.is_dictionary(array.type):
        return from_arrow(array.dictionary_decode(), name, members)
    if types.is_struct(array.type):
        names = [field.name for field in array.type]
        if not members:
            raise group_of_columns(name, [f"{name}.{member}" for member in names])
        return from_arrow(array.flatten()[names.index(members[0])], name, members[1:])
    if _is_list(array.type):
        lengths = compute.list_value_length(array).fill_null(0).to_numpy()
        offsets = ak.index.Index64(np.r_[0, np.cumsum(lengths, dtype=np.int64)])
        inner = from_arrow(array.flatten(), name, members)
        values = ak.Array(ak.contents.ListOffsetArray(offsets, inner.layout))
    else:
        values = ak.Array(_plain(array, name))
    if not array.null_count:
        return values
    return ak.mask(values, array.is_valid().to_numpy(zero_copy_only=False))


def _plain(array: Any, name: str) -> Any:
    from pyarrow import types

    kind = array.type
    if types.is_decimal(kind) or types.is_null(kind) or types.is_float16(kind):
        array = array.cast("float64")
    elif not (types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind)):
        raise not_numbers(name, str(kind))
    if array.null_count:
        array = array.fill_null(False if types.is_boolean(kind) else 0)
    return array.to_numpy(zero_copy_only=False)
