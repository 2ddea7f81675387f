"""A histogram's axis title as the default label of a job's figure."""

import re

from debinning.app.keys import Table

_UNIT = re.compile(r"(.+?)\s*\[([^\[\]]+)\]\s*")
_MARKED_WORD = re.compile(r"\S*(?:#[a-zA-Z]|[_^]\{)\S*")


def with_title(plot: Table, title: str) -> Table:
    """The [plot] table, with the label and the unit of "Mass [GeV]" where it has none."""
    if "xlabel" in plot or not title.strip():
        return plot
    if split := _UNIT.fullmatch(title):
        return {"xlabel": _as_math(split[1]), "unit": _as_math(split[2]), **plot}
    return {"xlabel": _as_math(title), **plot}


def _as_math(text: str) -> str:
    """ROOT's markup is LaTeX's, with # for the backslash and no dollars."""
    return _MARKED_WORD.sub(lambda word: "$" + word[0].replace("#", "\\") + "$", text)
