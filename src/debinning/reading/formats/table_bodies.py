"""pyarrow's parser on a block of a table. It answers only where the block is tidy."""

import re
from typing import Any

import numpy as np

from debinning.reading.formats.table_layout import MISSING, WHITESPACE, Layout

_NULLS = sorted({form for word in MISSING for form in (word, word.upper(), word.title())})
_PYARROW_BLOCK = 2**20


def tidy_columns(raw: bytes, layout: Layout, places: list[int]) -> tuple[int, list[Any]] | None:
    """The number of rows and the columns at `places`; None if any row needs a closer look."""
    needs_care = layout.lists | ({0} if layout.starts_with_text else set())
    if needs_care & set(places) or not layout.delimiter.isascii():
        return None
    if b'"' in raw and _has_space_before_quote(raw, layout.delimiter):
        return None
    if layout.delimiter == WHITESPACE:
        raw = b"\n".join([b" ".join(line.split()) for line in raw.split(b"\n")])
    table = _parsed(raw, layout, places)
    if table is None or (layout.starts_with_text and _has_titles(table["0"], layout)):
        return None
    may_be_blank = all(table[str(place)].null_count for place in places)
    if may_be_blank and _has_blank_row(raw, layout):
        return None
    columns = [table[str(place)].cast("float64").to_numpy() for place in places]
    # Larger whole numbers, such as event numbers, have lost digits.
    if any((np.abs(column) >= 2**53).any() for column in columns):
        return None
    return len(table), columns


def _has_space_before_quote(raw: bytes, delimiter: str) -> bool:
    """pyarrow does not take such a quote for the start of a text."""
    return delimiter != WHITESPACE and b' "' in raw


def _parsed(raw: bytes, layout: Layout, places: list[int]) -> Any:
    import pyarrow  # Slow to import, and not needed for a short table.
    from pyarrow import csv

    # The first column is always read: text in it marks a comment, a header or a total.
    types = {
        str(place): "bool" if place in layout.booleans else "float64" for place in (0, *places)
    }
    if layout.starts_with_text:
        types["0"] = "binary"
    try:
        return csv.read_csv(
            pyarrow.py_buffer(raw),
            csv.ReadOptions(
                column_names=list(map(str, range(layout.width))), block_size=_PYARROW_BLOCK
            ),
            csv.ParseOptions(delimiter=layout.delimiter, newlines_in_values=b'"' in raw),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=_NULLS,
                decimal_point="," if layout.decimal_comma else ".",
            ),
        )
    except (pyarrow.ArrowException, ValueError):
        return None


def _has_titles(first_column: Any, layout: Layout) -> bool:
    from pyarrow import compute

    titles = {
        "total:*",
        *(re.escape(fields[0]) for fields in layout.headers if fields[0].isascii()),
    }
    pattern = rf"(?i)^\s*({'|'.join(titles)})\s*$"
    return bool(compute.any(compute.match_substring_regex(first_column, pattern)).as_py())


def _has_blank_row(raw: bytes, layout: Layout) -> bool:
    delimiter = re.escape(layout.delimiter.encode())
    return re.search(rb'\n[ \t"%s]+\r?\n' % delimiter, b"\n" + raw) is not None
