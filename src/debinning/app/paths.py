"""The paths in a config, and the names of a job's files."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

EXPORTS = {
    "csv": "curve.csv",
    "uhi": "histogram.json",
    "hepdata": "hepdata.tar.gz",
    "pyhf": "workspace.json",
    "correctionlib": "correction.json",
}
DENSITY_EXPORTS = ("csv", "uhi", "hepdata", "pyhf")
RATIO_ENDINGS = {"csv": ".csv", "hepdata": ".tar.gz", "correctionlib": ".json"}
LIMIT_ENDINGS = {"csv": ".csv", "hepdata": ".tar.gz"}
INDEX = "index.html"
_LONGEST_TAG = 60
_TAG = re.compile(r"-[\w-]+(?=\.)")  # Of a variable.
_FIGURE = re.compile(r"(plot|limits|p_value|(scan|profile|stability)\d*)\.(pdf|png|svg)")


def anchored(path: Any, folder: Path) -> Any:
    """A path or a list of them, with those that are relative starting from `folder`."""
    if isinstance(path, list | tuple):
        return [anchored(item, folder) for item in path]
    if not isinstance(path, str) or re.match(r"~|-(:|$)|\w+cache::|.*://", path):
        return path
    return str(folder / path)


def tags_of(names: Iterable[str]) -> dict[str, str]:
    """For each variable, what its files' names end in. The only variable of a job is "".

    Tags are plain, and differ even on a file system that ignores case.
    """
    tags: dict[str, str] = {}
    for name in names:
        plain = re.sub(r"\W+", "_", name, flags=re.ASCII)[:_LONGEST_TAG]
        taken = {tag.lower() for tag in tags.values()}
        # Only a number can follow a second hyphen, so no other name leads to these.
        choices = (f"-{plain}", *(f"-{plain}-{n}" for n in range(2, len(tags) + 2)))
        tags[name] = next(tag for tag in choices if tag.lower() not in taken) if name else ""
    return tags


def export_name(kind: str, tag: str) -> str:
    """Such as curve-met.csv."""
    return EXPORTS[kind].replace(".", f"{tag}.", 1)


def limits_name(kind: str, tag: str) -> str:
    """That of a search's export."""
    return f"limits{tag}{LIMIT_ENDINGS[kind]}"


def scale_factor_name(kind: str, tag: str) -> str:
    """That of a scale factor's export."""
    return f"scale_factor{tag}{RATIO_ENDINGS[kind]}"


def looks_like_output(name: str) -> bool:
    """Whether some job would give a figure or an export that name."""
    plain = _TAG.sub("", name, count=1)
    exports = [
        *EXPORTS.values(),
        *(limits_name(kind, "") for kind in LIMIT_ENDINGS),
        *(scale_factor_name(kind, "") for kind in RATIO_ENDINGS),
    ]
    return plain in exports or bool(_FIGURE.fullmatch(plain))
