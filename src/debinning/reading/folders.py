"""The files that a folder holds, or that a text file lists."""

import re
from collections.abc import Iterator
from pathlib import Path

from debinning.reading.remote import URL
from debinning.support.errors import DebinningError, warn
from debinning.support.text_files import encoding_of

_KINDS = {
    "ROOT": "root",
    "Parquet": "parquet|pq|parq",
    "Arrow": "feather|arrows?|ipc",
    "HDF5": "h5|hdf5?",
    "LHE": "lhe",
    "NumPy": "np[yz]",
    "CSV": "csv|tsv",
    "text": "txt|dat",
}
_ENDING = r"\.(?:{})(?:\.\d+|\.gz|\.xz|\.bz2)?"
_NAMES_A_FILE = re.compile(_ENDING.format("|".join(_KINDS.values())) + r"(:[^:]+)?$", re.I)
_PARTITION = re.compile(r"[^=]+=.*")
_HEAD_BYTES = 2**12
_LONGEST_LIST = 2**26


def _kind_of(path: Path) -> str | None:
    kinds = (
        k for k, ends in _KINDS.items() if re.search(_ENDING.format(ends) + "$", path.name, re.I)
    )
    return next(kinds, None)


def _visible(folder: Path) -> list[Path]:
    """Tools keep their own files under names such as .crc and _SUCCESS."""
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "_")))


def _files_below(folder: Path, seen: frozenset[Path] = frozenset()) -> Iterator[Path]:
    seen |= {folder.resolve()}
    for path in _visible(folder):
        if path.is_dir() and path.resolve() not in seen:
            yield from _files_below(path, seen)
        elif _kind_of(path) and not path.is_dir():
            yield path


def data_files(folder: Path) -> list[Path]:
    """The files of one kind that it holds; if it holds none itself, those of its subfolders."""
    found = list(_files_below(folder))
    # Notes and logs are text files too.
    found = [path for path in found if _kind_of(path) != "text"] or found
    own = [path for path in found if path.parent == folder]
    kinds = sorted({str(_kind_of(path)) for path in own or found})
    if not kinds:
        raise DebinningError("it is a folder with no files whose names show a known format.")
    if len(kinds) > 1:
        example = folder / f"*{(own or found)[0].suffix}"
        raise DebinningError(
            f"it is a folder of {' and '.join(kinds)} files; pick one kind, as in {example}."
        )
    if own and (deeper := [p for p in found if p.parent != folder and _kind_of(p) in kinds]):
        warn(
            f"{folder}: {len(deeper)} files in its subfolders, such as {deeper[0]}, are left out. "
            f"To read them too, use the pattern {folder / '**' / ('*' + deeper[0].suffix)}."
        )
    return own or found


def is_partitioned(folder: Path, files: list[Path]) -> bool:
    """Whether they are Parquet files in subfolders named key=value."""
    parents = (part for path in files for part in path.relative_to(folder).parts[:-1])
    return _kind_of(files[0]) == "Parquet" and any(map(_PARTITION.fullmatch, parents))


def listed_sources(path: Path) -> list[str] | None:
    """The lines of a text file that has a file, a pattern or a URL on each; else None."""
    if _kind_of(path) not in ("text", None):
        return None
    try:
        with path.open("rb") as stream:
            raw = stream.read(_HEAD_BYTES)
            first = _lines_of(raw)[:1]
            if first and not _names_source(first[0]):
                return None
            lines = _lines_of(raw + stream.read(_LONGEST_LIST))
            is_whole = not stream.read(1)
    except OSError:
        return None  # Reading it will say why.
    # A name that is not understood is reported later, as a missing file.
    is_list = is_whole and 2 * sum(map(_names_source, lines)) > len(lines)
    return lines if is_list else None


def _lines_of(raw: bytes) -> list[str]:
    lines = (
        line.strip().strip('"') for line in raw.decode(encoding_of(raw), "replace").splitlines()
    )
    return [line for line in lines if line and not line.startswith("#")]


def _names_source(line: str) -> bool:
    """A row of a table may end in a file's name too."""
    is_row = re.search(r"[\t\0]|^[-+]?[\d.]+([eE][-+]?\d+)?[,; ]|[,;][-+]?[\d.]+([,;]|$)", line)
    return bool(URL.match(line) or _NAMES_A_FILE.search(line)) and not is_row
