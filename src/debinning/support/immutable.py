"""The read-only containers that results are made of."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from importlib import import_module
from typing import Any, ClassVar, TypeVar

import numpy as np

from debinning.support.checks import Array

_Value = TypeVar("_Value")
_PICKLES = "debinning.storage.pickles"


def _read_only(array: Any) -> Array:
    """A float64 view that cannot be written to."""
    view = np.asarray(array, dtype=np.float64).view()
    view.flags.writeable = False
    return view


class FrozenDict(Mapping[str, _Value]):
    """A mapping that cannot change and, unlike a mapping proxy, can be pickled."""

    def __init__(self, items: Mapping[str, _Value]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> _Value:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


def _frozen(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _read_only(value)
    if isinstance(value, Mapping):
        return FrozenDict({key: _frozen(item) for key, item in value.items()})
    if isinstance(value, list | tuple):
        return tuple(_frozen(item) for item in value)
    return value


class Immutable:
    """Base of the frozen dataclasses: it locks their arrays, lists and mappings too."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, _frozen(getattr(self, field.name)))


class Stored(Immutable):
    """A result that users keep. Its pickle holds the saved format, never the class's fields.

    pickle asks the object itself, so this is the one place that calls on a later part.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple(import_module(_PICKLES).reduced(self))

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        """Only pickles of format 1 come this way."""
        restored = import_module(_PICKLES).from_old_state(self, state)
        for field in fields(restored):
            object.__setattr__(self, field.name, getattr(restored, field.name))
