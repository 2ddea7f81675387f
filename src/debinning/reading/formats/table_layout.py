"""Working out from its first lines how a text table was saved."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from debinning.reading.formats.table_headers import (
    Declared,
    geant4_header,
    is_row_names,
    leaf_list_header,
    without_leaf_type,
)
from debinning.support.errors import DebinningError

MISSING = frozenset({"", "na", "n/a", "#n/a", "null", "none", "nan"})
BOOLEANS = {"true": "1", "false": "0"}
WHITESPACE = " "
MOST_COLUMNS = 200_000
_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)
_NO_DELIMITER = "\x1f"  # For a table of one column.
_NUMBER = re.compile(
    r"[-+−]?((\d[\d.,]*(?<!,)|[.,]\d+)([eEdD][-+−]?\d+)?|inf(inity)?)|true|false", re.I
)
_DECIMAL_COMMA = re.compile(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*")
_COMMENT = re.compile(r"\s*(#(?!N/A)|//|%)")


@dataclass(frozen=True)
class Layout:
    """`names` gives each column's place, or None for a name that several columns have."""

    delimiter: str
    decimal_comma: bool | None  # None where a comma could be either that or a thousands mark.
    first_line: int
    width: int
    filled: int  # The columns up to the last that has anything in it.
    names: dict[str, int | None]
    headers: list[list[str]]
    starts_with_text: bool  # Then a row may start as a comment does.
    booleans: frozenset[int]
    lists: frozenset[int]
    list_separator: str


def is_comment(line: str) -> bool:
    """Whether it starts as comments do."""
    return _COMMENT.match(line) is not None


def rows(
    lines: Iterable[str], delimiter: str, comments_until: float = math.inf, first_line: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """The fields of each row that has any, with its first line, less comments up to a line."""
    numbers: list[int] = []  # The lines of the row that is being read.

    def content() -> Iterator[str]:
        for number, line in enumerate(lines, first_line):
            if line.strip() and not (number < comments_until and is_comment(line)):
                numbers.append(number)
                yield line.replace("\t", " ").strip() if delimiter == WHITESPACE else line

    try:
        for fields in csv.reader(content(), delimiter=delimiter, skipinitialspace=True):
            # A lone "" is how a table of one column holds a missing value.
            if len(fields) == 1 or any(field.strip() for field in fields):
                yield numbers[0], fields
            numbers.clear()
    except csv.Error as error:
        raise DebinningError(f"line {numbers[0]}: {error}. Is a quote left open?") from None


def find_layout(lines: list[str]) -> Layout:
    """The layout that the first lines of a file show."""
    if declared := geant4_header(lines):
        return _layout_of(lines, declared)
    if found := leaf_list_header(lines):
        index, declared = found
        with suppress(DebinningError):  # It may be a title that only looks like one.
            layout = _layout_of([*lines[:index], "\n", *lines[index + 1 :]], declared)
            if layout.first_line > index:
                return layout
    return _layout_of(lines, None)


def _layout_of(lines: list[str], declared: Declared | None) -> Layout:
    delimiter = (declared and declared.delimiter) or _find_delimiter(lines)
    table = [(n, [field.strip() for field in fields]) for n, fields in rows(lines, delimiter)]
    if not table:
        raise DebinningError("it has no rows of numbers.")
    cells = [fields for _, fields in table]
    headers: list[list[str]]
    if declared and declared.delimiter:
        start, width, filled, headers = 0, len(declared.names), len(declared.names), []
    else:
        start, width, filled, headers = _find_start(cells)
    first_line, data = table[start][0], cells[start:]
    if declared and (headers or len(declared.names) != filled):
        raise DebinningError("its header does not name its columns.")
    headers = [declared.names] if declared else headers
    headers = headers or _commented_header(lines[: first_line - 1], delimiter, width)
    unnamed = {} if headers else _names([], filled)
    if not headers and start and len(cells[start - 1]) == filled - 1:
        headers = _header_after_row_names(cells[start - 1], data)
    if (
        delimiter == ","
        and not headers
        and all(_DECIMAL_COMMA.fullmatch(",".join(f)) for f in data)
    ):
        raise DebinningError(
            f"line {first_line}, {','.join(data[0])!r}, could be two whole numbers or one with a "
            "decimal comma. Add a header line that names the columns."
        )
    if not headers and _is_pandas_header(data):
        raise DebinningError(
            f"line {first_line} could be an event, or the numbers that pandas writes for columns "
            "with no names. Put a header with names in its place or above it."
        )
    declared = declared or Declared([])
    numbers = [cell for fields in data for cell in fields if _is_number(cell)]
    return Layout(
        delimiter=delimiter,
        decimal_comma=_has_decimal_comma(numbers, delimiter),
        first_line=first_line,
        width=width,
        filled=filled,
        names=_names(headers, filled) | unnamed,
        headers=headers,
        starts_with_text=not any(_is_number(fields[0]) for fields in data),
        booleans=frozenset(n for n, cell in enumerate(data[0]) if cell.lower() in BOOLEANS),
        lists=declared.lists,
        list_separator=declared.list_separator,
    )


def _header_after_row_names(fields: list[str], data: list[list[str]]) -> list[list[str]]:
    is_header = not any(map(_is_number, fields)) and is_row_names([row[0] for row in data])
    return [["", *fields]] if is_header else []


def _is_pandas_header(data: list[list[str]]) -> bool:
    first = data[0][1:] if data[0][0] == "" else data[0]
    has_fractions = any("." in cell for fields in data[1:] for cell in fields)
    return has_fractions and first == [str(column) for column in range(len(first))] != []


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip()) is not None


def _usual_width(table: list[list[str]]) -> int:
    return Counter(map(len, table[len(table) // 2 :][::-1])).most_common(1)[0][0]


def _find_delimiter(lines: list[str]) -> str:
    """The one that turns most of the text into numbers, in rows of equal length."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        return declared[1]
    scores: dict[str, tuple[bool, int, int]] = {}
    for delimiter in (*_DELIMITERS, _NO_DELIMITER):
        try:
            table = [fields for _, fields in rows(lines, delimiter)]
        except DebinningError:
            continue
        if not table or ((width := _usual_width(table)) == 1) != (delimiter == _NO_DELIMITER):
            continue
        if width > MOST_COLUMNS:
            raise DebinningError(f"it has {width:,} columns; a table may have {MOST_COLUMNS:,}.")
        body = table[len(table) // 2 :]
        numbers = sum(
            len(c.strip()) + 1 for f in body if len(f) == width for c in f if _is_number(c)
        )
        if numbers and (delimiter != "," or not _is_one_column(table)):
            # A tab or a semicolon is seldom there by chance, unlike a comma or a space.
            scores[delimiter] = (delimiter in "\t;|", numbers, -len(scores))
    if not scores:
        raise DebinningError("it is neither a ROOT file nor a table with numbers in it.")
    return max(scores, key=scores.__getitem__)


def _is_one_column(table: list[list[str]]) -> bool:
    """Whether rows split at commas are really numbers with a decimal comma, under one name."""
    texts = [fields for fields in table if not _DECIMAL_COMMA.fullmatch(",".join(fields))]
    return bool(texts) and len(texts[-1]) == 1 and table.index(texts[-1]) < len(table) / 2


def _find_start(table: list[list[str]]) -> tuple[int, int, int, list[list[str]]]:
    """The first row of data, the two widths of `Layout`, and the rows that could be headers."""
    width = _usual_width(table)
    body = [fields for fields in table[len(table) // 2 :] if len(fields) == width]
    numeric = [c for c in range(width) if any(_is_number(fields[c]) for fields in body)]
    # Rows may end in a delimiter that the header lacks.
    filled = 1 + max(
        c for c in range(width) if any(fields[c] for fields in table if len(fields) == width)
    )
    start, headers = None, []
    for row, fields in enumerate(table):
        cells = [fields[c] for c in numeric if c < len(fields) and fields[c].lower() not in MISSING]
        numbers = sum(map(_is_number, cells))
        if 2 * sum(not cell.lstrip("+-.")[:1].isdigit() for cell in cells) > len(cells) > numbers:
            # A title, or with enough fields a header. Whatever came before it was no data.
            if not any(fields[width:]) and len(fields) >= filled and 2 * len(cells) > len(numeric):
                start = None
                headers.append(fields)
        elif start is None and (headers or numbers or width == 1):
            start = row
        if start is not None and len(fields) >= width and numbers == len(cells) > 0:
            return start, width, filled, headers
    raise DebinningError("it has no rows of numbers.")


def _commented_header(lines: list[str], delimiter: str, width: int) -> list[list[str]]:
    """As numpy.savetxt writes it: the last comment, if it has a name for each column."""
    comments = [line[found.end() :] for line in lines if (found := _COMMENT.match(line))]
    table = [[field.strip() for field in fields] for _, fields in rows(comments[-1:], delimiter)]
    return [f for f in table if len(f) == width and not any(map(_is_number, f))]


def _names(headers: list[list[str]], width: int) -> dict[str, int | None]:
    """Every header row counts, so that a row of units does not hide the names above it."""
    names: dict[str, int | None] = {}
    for fields in headers:
        uses = Counter(fields)
        for column, name in enumerate(fields):
            names[name] = column if uses[name] == 1 else None
    typed = {name: without_leaf_type(name) for name in names}
    uses = Counter(typed.values())
    names |= {short: names[name] for name, short in typed.items() if uses[short] == 1}
    names.pop("", None)
    return names or {f"col{column}": column for column in range(width)}


def _has_decimal_comma(numbers: list[str], delimiter: str) -> bool | None:
    commas = [cell for cell in numbers if "," in cell]
    if not commas:
        return False
    if any(not re.fullmatch(r"[-+−]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", cell) for cell in commas):
        return True
    if any("." in cell for cell in numbers):
        return False
    return True if delimiter == ";" else None
