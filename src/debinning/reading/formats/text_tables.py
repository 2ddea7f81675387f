"""CSV, TSV and whitespace tables as columns. A cell that is in doubt stops the job."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import IO, Any

import numpy as np

from debinning.reading.formats.table_bodies import tidy_columns
from debinning.reading.formats.table_layout import BOOLEANS, MISSING, find_layout, is_comment, rows
from debinning.reading.formats.table_lines import BLOCK_BYTES, Block, blocks_of, count_of
from debinning.support.errors import DebinningError

_HEAD_BYTES = 2**18  # The layout is judged on about this much,
_HEAD_LINES = (6, 400)  # within these numbers of lines that are not comments.
_LONGEST_PREAMBLE = 2**25
_WORTH_PYARROW = 2**16  # A smaller block is read before pyarrow is imported.
_CHUNK_ROWS = 2**16
_SUMMARY_ROWS = frozenset({"totals", "sum", "mean", "average"})
_GROUPED = {False: r"[-+]?\d{1,3}(,\d{3})+\.\d*", True: r"[-+]?\d{1,3}(\.\d{3})+,\d*"}


class TextColumns:
    """With no header, the columns are col0, col1 and so on."""

    kind = "table"
    random_access = False

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        lines = _head_lines(stream)
        if any("\0" in line for line in lines):
            raise DebinningError("it is neither a ROOT file nor a table that can be read.")
        self._layout = find_layout(lines)
        self.types: Mapping[str, str] = dict.fromkeys(self._layout.names, "column")

    def __contains__(self, name: object) -> bool:
        return name in self.types

    def entries(self) -> int:
        return sum(entries for entries, _ in self.chunks([], 0, None))

    def _rows(self, lines: Iterable[str], first_line: int) -> Iterator[tuple[int, list[str]]]:
        layout = self._layout
        titles = {fields[0] for fields in layout.headers}
        comments_until = layout.first_line if layout.starts_with_text else np.inf
        for number, fields in rows(lines, layout.delimiter, comments_until, first_line):
            first = fields[0].strip()
            if len(fields) != layout.width and is_comment(first):
                continue
            # Files joined end to end repeat their header.
            if first in titles and [f.strip() for f in fields] in layout.headers:
                continue
            if len(fields) != layout.width and (
                len(fields) < layout.filled or any(fields[layout.width :])
            ):
                raise DebinningError(f"line {number} has {len(fields)} fields, not {layout.width}.")
            word = first.lower().rstrip(":")
            if word == "total" or (word in _SUMMARY_ROWS and not layout.starts_with_text):
                raise DebinningError(f"line {number} is a {first!r} row, not an event; remove it.")
            yield number, fields

    def chunks(
        self, names: list[str], start: int, stop: int | None
    ) -> Iterator[tuple[int, Mapping[str, Any]]]:
        places = []
        for name in names:
            if (place := self._layout.names[name]) is None or place >= self._layout.filled:
                fault = "several columns are named" if place is None else "there are no values in"
                raise DebinningError(f"{fault} {name!r}.")
            places.append(place)
        blocks = (
            block.from_line(self._layout.first_line)
            for block in blocks_of(self._stream, BLOCK_BYTES)
        )
        for block in blocks:
            if b'"' in block.raw and count_of(b'"', block.raw) % 2:
                # A quoted text may run on into the next block.
                lines = chain.from_iterable(each.lines() for each in chain([block], blocks))
            elif len(block.raw) > _WORTH_PYARROW and (
                tidy := tidy_columns(block.raw, self._layout, places)
            ):
                yield tidy[0], dict(zip(names, tidy[1], strict=True))
                continue
            else:
                lines = chain(block.lines())
            yield from self._row_by_row(self._rows(lines, block.first_line), names, places)

    def _row_by_row(
        self, table: Iterator[tuple[int, list[str]]], names: list[str], places: list[int]
    ) -> Iterator[tuple[int, Mapping[str, Any]]]:
        wanted = ((number, *(fields[p] for p in places)) for number, fields in table)
        while chunk := list(islice(wanted, _CHUNK_ROWS)):
            lines, *columns = zip(*chunk, strict=True)
            found = {}
            for name, place, cells in zip(names, places, columns, strict=True):
                convert = self._lists if place in self._layout.lists else self._numbers
                found[name] = convert(name, cells, lines)
            yield len(lines), found

    def _lists(self, name: str, cells: Any, lines: Any) -> Any:
        separator = self._layout.list_separator
        return [
            [self._number(name, item, line) for item in cell.split(separator) if cell.strip()]
            for cell, line in zip(cells, lines, strict=True)
        ]

    def _numbers(self, name: str, cells: Any, lines: Any) -> Any:
        try:
            if self._layout.decimal_comma or "_" in "".join(cells):
                raise ValueError
            values = np.array(cells, dtype=np.float64)
        except ValueError:
            values = np.array(
                [self._number(name, *cell) for cell in zip(cells, lines, strict=True)]
            )
        if (np.abs(values) >= 2**53).any() and all(
            re.fullmatch(r"\s*\d{1,19}\s*", c) for c in cells
        ):
            return np.array([int(cell) for cell in cells], dtype=np.uint64)  # Event numbers.
        return values

    def _number(self, name: str, cell: str, line: int) -> float:
        text = cell.strip().lower().replace("−", "-")
        if text in MISSING:
            return np.nan
        comma = self._layout.decimal_comma
        thousands, decimal = ".," if comma else ",."
        if comma is not None and re.fullmatch(_GROUPED[comma], text):
            text = text.replace(thousands, "")
        where = f"line {line}: {cell.strip()!r} in the column {name!r}"
        if thousands in text and re.fullmatch(r"[-+\d.,e]+", text):
            raise DebinningError(
                f"{where} could have a decimal mark or a thousands separator. Save the table "
                "with decimal points and no separators."
            )
        try:
            plain = BOOLEANS.get(text, text.replace(decimal, ".").replace("d", "e"))
            return float(plain.replace("_", " "))
        except ValueError:
            raise DebinningError(f"{where} is text, not a number.") from None


def _head_lines(stream: IO[bytes]) -> list[str]:
    least, most = _HEAD_LINES
    lines: list[str] = []
    content = content_size = size = 0
    for line in chain.from_iterable(map(Block.lines, blocks_of(stream, _HEAD_BYTES))):
        lines.append(line)
        size += len(line)
        if line.strip() and not is_comment(line):
            content += 1
            content_size += len(line)
        is_enough = content >= least and content_size > _HEAD_BYTES
        if is_enough or content >= most or size > _LONGEST_PREAMBLE:
            break
    return lines
