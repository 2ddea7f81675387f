"""The read-only containers that results are made of."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from debinning.support.checks import Array

_Value = TypeVar("_Value")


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

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __getstate__(self) -> dict[str, Any]:
        # Only the fields: what is cached may hold closures, as a minimiser does.
        names = self.__dataclass_fields__  # type: ignore[attr-defined]
        return {name: None if name == "minuit" else getattr(self, name) for name in names}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        vars(self).update({name: _frozen(value) for name, value in state.items()})
