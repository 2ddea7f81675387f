"""CSV, TSV and whitespace tables as columns. A cell that is in doubt stops the job."""

import io
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import IO, Any

import numpy as np

from debinning.reading.formats.table_layout import BOOLEANS, MISSING, find_layout, is_comment, rows
from debinning.support.errors import DebinningError
from debinning.support.text_files import encoding_of

_HEAD_BYTES = 2**18
_HEAD_LINES = 400
_CHUNK_ROWS = 2**16
_SUMMARY_ROWS = frozenset({"totals", "sum", "mean", "average"})
_GROUPED = {False: r"[-+]?\d{1,3}(,\d{3})+\.\d*", True: r"[-+]?\d{1,3}(\.\d{3})+,\d*"}


class TextColumns:
    """With no header, the columns are col0, col1 and so on."""

    kind = "table"
    random_access = False

    def __init__(self, stream: IO[bytes]) -> None:
        head = stream.read(_HEAD_BYTES)
        encoding = encoding_of(head)
        if encoding == "utf-8-sig" and "\ufffd" in head.decode(encoding, "replace")[:-4]:
            encoding = "cp1252"  # Only names can differ between code pages, never numbers.
        stream.seek(0)
        self._text = io.TextIOWrapper(stream, encoding, errors="replace")
        lines = list(islice(self._text, _HEAD_LINES))
        if any("\0" in line for line in lines):
            raise DebinningError("it is neither a ROOT file nor a table that can be read.")
        self._layout = find_layout(lines)
        self.types: Mapping[str, str] = dict.fromkeys(self._layout.names, "column")

    def __contains__(self, name: object) -> bool:
        return name in self.types

    def entries(self) -> int:
        return sum(1 for _ in self._rows())

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        layout = self._layout
        self._text.seek(0)
        titles = {fields[0] for fields in layout.headers}
        comments_until = layout.first_line if layout.starts_with_text else np.inf
        for number, fields in rows(self._text, layout.delimiter, comments_until):
            first = fields[0].strip()
            if len(fields) != layout.width and is_comment(first):
                continue
            # Files joined end to end repeat their header.
            if number < layout.first_line or (
                first in titles and [f.strip() for f in fields] in layout.headers
            ):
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
        wanted = ((number, *(fields[p] for p in places)) for number, fields in self._rows())
        in_range = islice(wanted, start, stop)
        while chunk := list(islice(in_range, _CHUNK_ROWS)):
            lines, *columns = zip(*chunk, strict=True)
            yield (
                len(lines),
                {n: self._numbers(n, c, lines) for n, c in zip(names, columns, strict=True)},
            )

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
