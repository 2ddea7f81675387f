"""Progress of long loops. The library is silent; the command line installs a display."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

_Item = TypeVar("_Item")
Display = Callable[[Iterable[Any], str, int], Iterable[Any]]
_display: ContextVar[Display | None] = ContextVar("display", default=None)


def track(items: Iterable[_Item], task: str, total: int) -> Iterable[_Item]:
    """The items, passed through the display if one is installed."""
    display = _display.get()
    return items if display is None else display(items, task, total)


@contextmanager
def shown_by(display: Display) -> Iterator[None]:
    """Send every tracked loop inside the block to `display`."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
