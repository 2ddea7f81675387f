"""The one error and the one warning of the package."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class DebinningError(ValueError):
    """Bad input. The message names the cause. It is a ``ValueError``."""


class DebinningWarning(UserWarning):
    """A result was made, but something about it needs a look."""


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("debinning."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DebinningWarning, stacklevel=level)


@contextmanager
def errors_in(kind: str, name: str | None, detail: str = "") -> Iterator[None]:
    """Lead errors in the block with what they are about, if that has a name."""
    try:
        yield
    except DebinningError as error:
        if not name:
            raise
        place = f"{kind} {name!r} ({detail})" if detail else f"{kind} {name!r}"
        raise DebinningError(f"In the {place}: {error}") from None


def in_brief(error: Exception) -> str:
    """A library's error on one short line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence, led by a space, with the near matches of a misspelt word; empty if none."""
    spellings = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), spellings, n=3)
    return f" Did you mean {' or '.join(repr(spellings[c]) for c in close)}?" if close else ""
