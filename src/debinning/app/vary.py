"""The `vary` table of a config, and the `--vary` flag."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from debinning.app.paths import anchored
from debinning.support.errors import DebinningError

_SOURCE_KEYS = {"source": str | list | tuple, "tree": str, "scale": int | float | list | tuple}
_FORMS = (
    'a relative error such as 0.016, a table such as { pt = ["pt * 1.02", "pt * 0.98"] }, or '
    'other sources such as ["up.root", "down.root"]'
)


def _sides(stated: Any) -> list[Any]:
    return list(stated) if isinstance(stated, list | tuple) else [stated]


def _is_source(side: Any) -> bool:
    return isinstance(side, str) or (isinstance(side, Mapping) and "source" in side)


def _is_number(side: Any) -> bool:
    return isinstance(side, int | float) and not isinstance(side, bool)


def _is_replacement(stated: Any) -> bool:
    if not isinstance(stated, Mapping):
        return False
    return all(isinstance(text, str) for texts in stated.values() for text in _sides(texts))


def stand_ins(vary: Mapping[str, Any]) -> dict[str, list[Mapping[str, Any]]]:
    """The variations that are other sources, with each side as a table."""
    return {
        name: [{"source": side} if isinstance(side, str) else side for side in _sides(stated)]
        for name, stated in vary.items()
        if all(map(_is_source, _sides(stated)))
    }


def anchored_variations(vary: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The table with its forms checked, and with absolute paths."""
    found, others = dict(vary), stand_ins(vary)
    for name, stated in vary.items():
        if others.get(name):
            found[name] = [_anchored_side(name, side, folder) for side in others[name]]
        elif name in others or not (
            _is_replacement(stated) or all(map(_is_number, _sides(stated)))
        ):
            raise DebinningError(f"the variation {name!r} must be {_FORMS}; not {stated!r}.")
    return found


def _anchored_side(name: str, side: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    for key, value in side.items():
        if key not in _SOURCE_KEYS or not isinstance(value, _SOURCE_KEYS[key]):
            raise DebinningError(
                f"the variation {name!r} takes a source, a tree and a scale, not {key} = {value!r}."
            )
    return {**side, "source": anchored(side["source"], folder)}


def variations_from(flags: Iterable[str]) -> dict[str, Any]:
    """The table for flags of the form NAME=UP,DOWN or NAME:BRANCH=UP,DOWN."""
    vary: dict[str, Any] = {}
    for text in flags:
        target, _, value = text.partition("=")
        name, _, branch = (word.strip() for word in target.partition(":"))
        sides = _split(value)
        if not (name and all(sides)):
            raise DebinningError(f"--vary takes NAME=UP,DOWN or NAME:BRANCH=UP,DOWN, not {text!r}.")
        is_another_branch = branch and isinstance(vary.get(name), dict) and branch not in vary[name]
        if name in vary and not is_another_branch:
            raise DebinningError(f"--vary gives {target!r} twice.")
        vary[name] = {**vary.get(name, {}), branch: sides} if branch else _numbers_or_paths(sides)
    return vary


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets."""
    sides, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            sides.append("")
        else:
            sides[-1] += character
    return [side.strip() for side in sides]


def _numbers_or_paths(sides: list[str]) -> Any:
    try:
        numbers = [float(side) for side in sides]
    except ValueError:
        return sides
    return numbers[0] if len(numbers) == 1 else numbers
