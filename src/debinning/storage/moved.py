"""Modules that have moved since a release. Its pickles import them by their old names."""

import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_NEW_NAMES = {
    "debinning.errors": "debinning.support.errors",
    "debinning.immutable": "debinning.support.immutable",
    "debinning.points": "debinning.events.points",
    "debinning.sample": "debinning.events.sample",
    "debinning.smoothing": "debinning.estimators.tuning",
    "debinning.smoothing.background": "debinning.estimators.tuning.background",
    "debinning.summary": "debinning.events.summary",
    "debinning.tally": "debinning.events.tally",
}


class _OldNames:
    """An import finder and loader, whose modules hand each name on to the new module."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if name in _NEW_NAMES else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(_NEW_NAMES[module.__name__])
        module.__getattr__ = partial(getattr, home)  # type: ignore[method-assign]


def answer_to_old_names() -> None:
    """Python asks this finder last, and only about modules that it has not found."""
    sys.meta_path.append(_OldNames())
