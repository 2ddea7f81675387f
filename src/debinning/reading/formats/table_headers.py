"""Headers that are no row of the table: Geant4's, `TTree::ReadFile`'s, and R's."""

import re
from dataclasses import dataclass

_GEANT4_COLUMN = re.compile(
    r"#column ((?:std::)?(?:vector|double|float|int|short|char|string|bool)\S*) (\S+)\s*"
)
_GEANT4_SEPARATOR = re.compile(r"#(vector_)?separator (\d{1,3})\s*")
_LEAF = r"([^\W\d]\w*)(?:/[CBbSsIiFfDdLlGgO])?"
_LEAF_LIST = re.compile(rf"\s*#?\s*{_LEAF}(?::{_LEAF})+\s*")


@dataclass(frozen=True)
class Declared:
    """What such a header says. `lists` has the places of the columns that hold lists."""

    names: list[str]
    delimiter: str | None = None
    lists: frozenset[int] = frozenset()
    list_separator: str = ";"


def geant4_header(lines: list[str]) -> Declared | None:
    """As in `#separator 44` and `#column double Edep`."""
    columns = [found for line in lines if (found := _GEANT4_COLUMN.fullmatch(line))]
    if not columns:
        return None
    stated = (found for line in lines if (found := _GEANT4_SEPARATOR.fullmatch(line)))
    separators = {bool(found[1]): chr(int(found[2])) for found in stated}
    lists = (n for n, found in enumerate(columns) if re.search(r"vector|\[\]", found[1]))
    names = [found[2] for found in columns]
    return Declared(names, separators.get(False, ","), frozenset(lists), separators.get(True, ";"))


def leaf_list_header(lines: list[str]) -> tuple[int, Declared] | None:
    """As in `pt/F:eta/F`, with the index of its line."""
    for index, line in enumerate(lines):
        if _LEAF_LIST.fullmatch(line):
            return index, Declared([name[1] for name in re.finditer(_LEAF, line)])
    return None


def without_leaf_type(name: str) -> str:
    """`pt` for `pt/F`."""
    return found[1] if (found := re.fullmatch(_LEAF, name)) else name


def is_row_names(cells: list[str]) -> bool:
    """Whether a first column can be R's names of rows, which its header leaves out."""
    is_fraction = (re.fullmatch(r"[-+]?\d*[.,]\d+([eE][-+]?\d+)?", cell) for cell in cells)
    return len(set(cells)) == len(cells) and not any(is_fraction)
